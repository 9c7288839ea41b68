package database

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/proctest"
)

// A site is an alertnode and its server, through any number of starts.
// Peers and clients reach it through proxies, so its addresses last.
type site struct {
	t     testing.TB
	id    string
	dir   string
	flags []string
	// server can Stop, Crash, Start, Freeze and Thaw. Its superuser is "gauges", and so is the replicated database.
	server *dbtest.Server
	// peers has the proxy to each site that it dials. Inbound lead to its peer port, and fronts to its database port.
	peers           map[string]*linkproxy.Proxy
	inbound, fronts []*linkproxy.Proxy

	// runs ends with the latest process.
	runs []*proctest.Process
	// ports is nil while it is down.
	ports atomic.Pointer[proctest.Ports]
}

type status struct {
	Primary  bool
	Active   []string
	Database struct {
		State, Cause, Listen string
		Lag                  uint64
	}
}

func newSite(t testing.TB, id string, with setup) *site {
	s := &site{t: t, id: id, dir: t.TempDir(), server: startServer(t), peers: map[string]*linkproxy.Proxy{}}
	if !with.quick {
		s.flags = []string{"--timing", "wan"}
	}
	s.addProxy(&s.fronts)
	password := filepath.Join(s.dir, "password")
	require.NoError(t, os.WriteFile(password, []byte(dbtest.Password), 0o600))
	lines := append([]string{
		"database:", "postgres: " + strings.Replace(s.server.URL, "/postgres?", "/gauges?", 1),
		fmt.Sprintf("password: {file: %q}", password), "listen: 127.0.0.1:0",
	}, with.config...)
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, "site.yaml"), []byte(strings.Join(lines, "\n  ")), 0o600))
	t.Cleanup(func() {
		if t.Failed() {
			// Links go down whenever a test ends.
			lines := slices.DeleteFunc(strings.Split(s.log(), "\n"), func(line string) bool { return strings.Contains(line, `"peer":`) })
			t.Logf("the log of site %s ends:\n%s", id, strings.Join(lines[max(len(lines)-12, 0):], "\n"))
		}
	})
	return s
}

func startServer(t testing.TB) *dbtest.Server {
	server := dbtest.Postgres(t)
	server.Exec("CREATE DATABASE gauges")
	return server
}

func (s *site) addProxy(to *[]*linkproxy.Proxy) *linkproxy.Proxy {
	proxy, err := linkproxy.Start("")
	require.NoError(s.t, err)
	s.t.Cleanup(proxy.Close)
	*to = append(*to, proxy)
	return proxy
}

func aim(proxies []*linkproxy.Proxy, target string) {
	for _, proxy := range proxies {
		proxy.SetTarget(target)
	}
}

// start returns once the site runs. Its copy may not be ready yet.
func (s *site) start() {
	s.t.Helper()
	args := []string{"run", "--id", s.id, "--port", "0", "--data", filepath.Join(s.dir, "data"), "--config", filepath.Join(s.dir, "site.yaml"), "--log-json"}
	for id, proxy := range s.peers {
		args = append(args, "--peer", id+"="+proxy.Addr())
	}
	s.runs = append(s.runs, proctest.Spawn(s.t, *proctest.Binary, append(args, s.flags...)...))
	s.t.Cleanup(s.withdraw)
	bound := s.process().AwaitSite(s.t, s.id)
	s.ports.Store(&bound)
	aim(s.inbound, bound.Listen)
	aim(s.fronts, s.status().Database.Listen)
}

func (s *site) process() *proctest.Process { return s.runs[len(s.runs)-1] }

// withdraw comes before a site ends, since a stranger may get its ports next.
func (s *site) withdraw() {
	s.ports.Store(nil)
	aim(s.inbound, "")
	aim(s.fronts, "")
}

// kill is kill -9.
func (s *site) kill() {
	s.t.Helper()
	s.withdraw()
	require.NoError(s.t, s.process().Cmd.Process.Kill(), "site %s had ended by itself", s.id)
	<-s.process().Ended
}

func (s *site) log() string {
	var text strings.Builder
	for _, p := range s.runs {
		text.WriteString(p.Stderr.String())
	}
	return text.String()
}

// command runs one that calls this site, and requires an exit status.
func (s *site) command(status int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	return proctest.Run(s.t, *proctest.Binary, status, append(args, "--node", s.ports.Load().HTTP)...)
}

func (s *site) status() (now status) {
	s.t.Helper()
	response, err := (&http.Client{Timeout: proctest.Patience}).Get(s.ports.Load().HTTP + "/v1/status")
	require.NoError(s.t, err)
	defer response.Body.Close()
	require.NoError(s.t, json.NewDecoder(response.Body).Decode(&now))
	return now
}

func (s *site) awaitState(state string) {
	s.t.Helper()
	var last status
	defer func() {
		if last.Database.State != state {
			s.t.Logf("the copy at site %s: %+v", s.id, last.Database)
		}
	}()
	await(s.t, "site "+s.id+"'s copy to be "+state, func() bool {
		last = s.status()
		return last.Database.State == state
	})
}

// url is what the site's clients use.
func (s *site) url() string { return urlAt(s.fronts[0].Addr()) }

// directURL bypasses alertnode.
func (s *site) directURL() string { return urlOf(s.server) }

func urlOf(server *dbtest.Server) string {
	parsed, _ := url.Parse(server.URL)
	return urlAt(parsed.Host)
}

func urlAt(host string) string {
	return (&url.URL{Scheme: "postgres", User: url.UserPassword("gauges", dbtest.Password), Host: host, Path: "gauges"}).String()
}

// bounded is for one call, so that a hang fails its own test.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), proctest.Patience)
	t.Cleanup(cancel)
	return ctx
}

func connect(t testing.TB, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(bounded(t), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func execute(t testing.TB, conn *pgx.Conn, sql string, args ...any) {
	t.Helper()
	_, err := conn.Exec(bounded(t), sql, args...)
	require.NoError(t, err, sql)
}

// value runs a query that returns one.
func value[T any](t testing.TB, conn *pgx.Conn, sql string, args ...any) (v T) {
	t.Helper()
	require.NoError(t, conn.QueryRow(bounded(t), sql, args...).Scan(&v), sql)
	return v
}
