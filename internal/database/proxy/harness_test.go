package proxy

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
	"alertnet/internal/testing/dbtest"
)

const (
	testKey  = "the-site's-secret"
	patience = time.Minute
)

// TestProxy has one server for all, since starting one is slow.
func TestProxy(t *testing.T) {
	server := &testServer{url: dbtest.Postgres(t).URL}
	for name, test := range map[string]func(*testing.T, *testServer){
		"AnswersLikeAPlainServer": testAnswers,
		"RandomConversations":     testRandomConversations,
		"Replay":                  testReplay,
		"Yield":                   testYield,
		"Fates":                   testFates,
		"Settings":                testSettings,
		"Refusals":                testRefusals,
		"Idle":                    testIdle,
		"Login":                   testLogin,
		"Clients":                 testClients,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, server)
		})
	}
}

type testServer struct {
	url       string
	databases atomic.Int32
}

const tables = `CREATE TABLE gauges (id int PRIMARY KEY, level int NOT NULL);
	INSERT INTO gauges VALUES (1, 10), (2, 20), (3, 30);
	CREATE TABLE notes (gauge int REFERENCES gauges DEFERRABLE INITIALLY DEFERRED, note text);
	CREATE FUNCTION raise(int) RETURNS int LANGUAGE sql AS 'UPDATE gauges SET level = level + 1 WHERE id = $1 RETURNING level';
	CREATE VIEW raised AS SELECT raise(3)`

// database returns the URL of a new one, with the password.
func (s *testServer) database(t testing.TB) *url.URL {
	u, err := url.Parse(s.url)
	require.NoError(t, err)
	u.User = url.UserPassword("gauges", dbtest.Password)
	name := fmt.Sprint("river", s.databases.Add(1))
	admin := connect(t, u)
	run(t, admin, "CREATE DATABASE "+name)
	require.NoError(t, admin.Close(t.Context()))
	u.Path = "/" + name
	owner := connect(t, u)
	run(t, owner, tables)
	require.NoError(t, owner.Close(t.Context()))
	return u
}

// A testSite is a proxy in front of a database that records its changes.
type testSite struct {
	*Proxy
	*fakeNetwork
	url, direct *url.URL
	// applier writes as the applier does, unrecorded.
	applier *pgx.Conn
}

func (s *testServer) site(t testing.TB) *testSite {
	site := &testSite{fakeNetwork: &fakeNetwork{}, direct: s.database(t)}
	site.applier = connect(t, site.direct)
	require.NoError(t, capture.Install(t.Context(), site.applier, capture.Options{Key: testKey}))
	run(t, site.applier, "SET session_replication_role = replica; SET alertnode.applier = 'on'")
	site.Proxy, site.url = site.serve(t, Config{}, nil)
	return site
}

func (s *testSite) serve(t testing.TB, config Config, disguise func(net.Listener) net.Listener) (*Proxy, *url.URL) {
	config.Server = s.direct.String()
	p, err := New(config, s.fakeNetwork)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	u := *s.direct
	if u.Host = listener.Addr().String(); disguise != nil {
		listener = disguise(listener)
	}
	go func() { _ = p.Serve(listener) }()
	t.Cleanup(func() { _ = p.Close() })
	return p, &u
}

// overtake writes as an ordered transaction does, making the session yield until it gets through.
func (s *testSite) overtake(t *testing.T, pid uint32, sql string) {
	t.Helper()
	require.True(t, s.Yield(pid))
	run(t, s.applier, sql)
}

func (s *testSite) level(t *testing.T, id int) string {
	return value(t, s.applier, fmt.Sprint("SELECT level FROM gauges WHERE id = ", id))
}

// until waits for a condition on a backend's row in pg_stat_activity.
func (s *testSite) until(t *testing.T, pid uint32, condition string) {
	t.Helper()
	eventually(t, func() bool {
		return value(t, s.applier, fmt.Sprintf("SELECT count(*) FROM pg_stat_activity WHERE pid = %d AND %s", pid, condition)) == "1"
	})
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(2 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "it never happened")
	}
}

// A fate decides a commit in place of the fake network.
type fate func(context.Context, change.Open) error

// A fakeNetwork commits everything at once, unless it has been given fates.
type fakeNetwork struct {
	mu       sync.Mutex
	fates    []fate
	notReady error
	strict   bool
	options  change.Options
}

func (n *fakeNetwork) Key() string    { return testKey }
func (n *fakeNetwork) Schema() uint64 { return 7 }

func (n *fakeNetwork) Ready() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.notReady
}

func (n *fakeNetwork) Begin(_ context.Context, strict bool) (uint64, error) {
	n.locked(func() { n.strict = strict })
	return n.Schema(), nil
}

func (n *fakeNetwork) Commit(ctx context.Context, tx *change.Transaction, open change.Open, o change.Options) error {
	var next fate
	n.locked(func() {
		if n.options = o; len(n.fates) > 0 {
			next, n.fates = n.fates[0], n.fates[1:]
		}
	})
	if next == nil && tx.Schema == n.Schema() {
		return open.Commit(ctx, []byte{1})
	}
	open.Rollback()
	return next(ctx, open)
}

func (n *fakeNetwork) locked(f func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	f()
}

func (n *fakeNetwork) next(fates ...fate) { n.locked(func() { n.fates = fates }) }

func ends(err error) fate { return func(context.Context, change.Open) error { return err } }

func connect(t testing.TB, u *url.URL) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), u.String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func run(t testing.TB, conn *pgx.Conn, statements ...string) {
	t.Helper()
	for _, sql := range statements {
		require.NoError(t, try(conn, sql), sql)
	}
}

func try(conn *pgx.Conn, sql string, arguments ...any) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_, err := conn.Exec(ctx, sql, arguments...)
	return err
}

func start(conn *pgx.Conn, sql string) <-chan error {
	done := make(chan error, 1)
	go func() { done <- try(conn, sql) }()
	return done
}

func value(t testing.TB, conn *pgx.Conn, sql string) string {
	t.Helper()
	results, err := conn.PgConn().Exec(t.Context(), sql).ReadAll()
	require.NoError(t, err, sql)
	return string(results[0].Rows[0][0])
}

// A report is a server's error, as a value that need not be checked.
type report struct{ Message, Detail, Hint string }

func requireCode(t *testing.T, code string, err error) report {
	t.Helper()
	var refused *pgconn.PgError
	require.ErrorAs(t, err, &refused)
	require.Equal(t, code, refused.Code, refused.Message)
	return report{refused.Message, refused.Detail, refused.Hint}
}

func with(u *url.URL, query string) *url.URL {
	changed := *u
	changed.RawQuery = strings.ReplaceAll(query, " ", "%20")
	return &changed
}
