package order

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
	"alertnet/internal/testing/dbtest"
)

const testKey = "key"

func dial(t testing.TB, address string) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// startPostgres gives each site a database on one server, and returns their addresses.
func startPostgres(t testing.TB, sites []*testSite, schema string, snapshot func(context.Context, uint64, pgx.Tx, change.Position)) (addresses []string) {
	address, err := url.Parse(dbtest.Postgres(t).URL)
	require.NoError(t, err)
	address.User = url.UserPassword(address.User.Username(), dbtest.Password)
	admin := dial(t, address.String())
	for i, s := range sites {
		require.NoError(t, admin.PgConn().Exec(t.Context(), "create database "+s.id).Close())
		address.Path = s.id
		// Each client here goes on to its commit at once, and yields there.
		c := Copy{URL: address.String(), Yield: func(uint32) bool { return true }, Snapshot: snapshot}
		conn := dial(t, c.URL)
		require.NoError(t, conn.PgConn().Exec(t.Context(), schema).Close())
		require.NoError(t, capture.Install(t.Context(), conn, capture.Options{Key: testKey, Slot: i, AppendOnly: []string{"readings"}}))
		s.keep(func(ctx context.Context) error { return s.Run(ctx, c) })
		t.Cleanup(s.stopCopy)
		s.awaitCopy()
		addresses = append(addresses, c.URL)
	}
	return addresses
}

// A session does the least that a proxy must.
type session struct {
	*pgconn.PgConn
	site *testSite
}

func newSession(t testing.TB, s *testSite, address string) session {
	c := session{dial(t, address).PgConn(), s}
	for name, sql := range map[string]string{"take": capture.TakeSQL, "mark": capture.MarkSQL} {
		_, err := c.Prepare(t.Context(), name, sql, nil)
		require.NoError(t, err)
	}
	return c
}

func (c session) Rollback() { _ = c.Exec(context.Background(), "rollback").Close() }

func (c session) Commit(ctx context.Context, mark []byte) error {
	var batch pgconn.Batch
	batch.ExecPrepared("mark", [][]byte{[]byte(testKey), hex.AppendEncode(nil, mark)}, nil, nil)
	batch.ExecParams("commit", nil, nil, nil, nil)
	return c.ExecBatch(ctx, &batch).Close()
}

func (c session) write(ctx context.Context, sql string) (err error) {
	for losses := 0; losses == 0 || errors.Is(err, change.ErrConflict); losses++ {
		if _, err = c.site.Begin(ctx, false); err != nil {
			return err
		}
		if err = c.Exec(ctx, "begin;"+sql).Close(); err != nil {
			c.Rollback()
			return err
		}
		var taken capture.Taken
		schema := c.site.Schema()
		result := c.ExecPrepared(ctx, "take", [][]byte{[]byte(testKey)}, nil, nil).Read()
		for _, row := range result.Rows {
			err = errors.Join(err, taken.Add(row))
		}
		if err = errors.Join(err, result.Err); err != nil || taken.Transaction() == nil {
			c.Rollback()
			return err
		}
		tx := taken.Transaction()
		tx.Schema = schema
		err = c.site.Commit(ctx, tx, c, change.Options{Losses: losses})
	}
	return err
}

func TestRealCopiesLoseNoUpdate(t *testing.T) {
	t.Parallel()
	sites, sums := startHosts(t, 2), make(chan string, 2)
	addresses := startPostgres(t, sites, `create table gauges (id int primary key, level int); insert into gauges values (1, 0), (2, 0);
		create table "Notes" (gauge int references gauges); create table readings (level int); create table crews (name text);
		-- Any role that may create functions could offer a closer match than the server's own.
		create function unnest(int[]) returns setof int language plpgsql as $$ begin raise 'this ran as %', current_user; end $$`,
		func(ctx context.Context, id uint64, tx pgx.Tx, at change.Position) {
			var sum int
			err := tx.QueryRow(ctx, "select sum(level) from public.gauges").Scan(&sum)
			sums <- fmt.Sprint(id, at.Head >= 60, sum, err)
		})
	var clients sync.WaitGroup
	failures := make([]error, 6)
	for i := range failures {
		c := newSession(t, sites[i%2], addresses[i%2])
		clients.Go(func() {
			for n := range 10 {
				failures[i] = errors.Join(failures[i], c.write(t.Context(), fmt.Sprint("update gauges set level = level + 1 where id = ", 1+n%2)))
			}
		})
	}
	clients.Wait()
	require.NoError(t, errors.Join(failures...))
	require.NoError(t, sites[1].AtOnePosition(t.Context(), 7))
	require.Equal(t, []string{"7 true 60 <nil>", "7 true 60 <nil>"}, []string{<-sums, <-sums})
	eventually(t, func() bool { return sites[0].index.kept() > 0 })
	require.NoError(t, *sites[0].failure.Load())

	db := sites[0].runner.Load().server
	tables, err := db.Tables(t.Context())
	require.NoError(t, err)
	require.Equal(t, tables["public.gauges"], tables[`public."Notes"`])
	require.NotEqual(t, tables["public.gauges"], tables["public.crews"])

	c := newSession(t, sites[0], addresses[0])
	for sql, want := range map[string]bool{"truncate readings": true, "alter table readings add flow int": true, "alter table crews add size int; insert into readings values (1)": false} {
		require.NoError(t, c.Exec(t.Context(), "begin; set local session_replication_role = replica; set local alertnode.applier = on;"+sql).Close())
		reshapes, err := db.Reshapes(t.Context(), c.PID())
		require.NoError(t, err)
		require.Equal(t, want, reshapes, sql)
		c.Rollback()
	}
	_, err = db.Blockers(t.Context(), c.PID())
	require.NoError(t, err)
	name, err := db.Describe(t.Context(), c.PID())
	require.NoError(t, err)
	require.Contains(t, name, fmt.Sprint("backend ", c.PID()))
	require.NoError(t, db.End(t.Context(), c.PID()))
	eventually(t, func() bool { return c.Ping(t.Context()) != nil })
}

// BenchmarkUpdates has 30 clients at three sites update single rows of ten tables.
func BenchmarkUpdates(b *testing.B) {
	sites, schema := startHosts(b, 3), ""
	for table := range 10 {
		schema += fmt.Sprintf("create table t%d (id int primary key, level int); insert into t%[1]d select generate_series(1, 1000), 0;", table)
	}
	addresses := startPostgres(b, sites, schema, nil)
	var sessions []session
	for i := range 30 {
		sessions = append(sessions, newSession(b, sites[i%3], addresses[i%3]))
	}
	var clients sync.WaitGroup
	var done atomic.Int64
	b.ResetTimer()
	for _, c := range sessions {
		clients.Go(func() {
			for done.Add(1) <= int64(b.N) {
				if err := c.write(b.Context(), fmt.Sprintf("update t%d set level = level + 1 where id = %d", rand.IntN(10), 1+rand.IntN(1000))); err != nil {
					b.Error(err)
				}
			}
		})
	}
	clients.Wait()
	b.StopTimer()
}
