package proxy

import (
	"context"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
	"alertnet/internal/refusal"
)

const flood = "UPDATE gauges SET level = 100 WHERE id = 1"

func testReplay(t *testing.T, server *testServer) {
	site := server.site(t)
	conn := connect(t, site.url)
	loses := func(context.Context, change.Open) error {
		return errors.Join(try(site.applier, "UPDATE gauges SET level = level + 100 WHERE id = 1"), change.ErrConflict)
	}

	site.next(loses, loses)
	require.Equal(t, "211", value(t, conn, bump+" RETURNING level"), "an autocommit statement's first answers are never seen")
	site.locked(func() { require.Equal(t, 2, site.options.Losses) })

	site.next(loses)
	run(t, conn, "BEGIN", bump, "COMMIT")
	require.Equal(t, "312", site.level(t, 1))

	site.next(loses)
	run(t, conn, "BEGIN", bump+" RETURNING level")
	requireCode(t, codeSerialization, try(conn, "COMMIT"))
	require.EqualValues(t, 'I', conn.PgConn().TxStatus())
	require.Equal(t, "412", site.level(t, 1))

	// The statement that the failed replay never got to prepare is still there.
	site.next(loses)
	run(t, conn, "BEGIN", bump+" RETURNING level")
	const prepared = "UPDATE gauges SET level = $1 WHERE id = 2"
	require.NoError(t, try(conn, prepared, 21))
	requireCode(t, codeSerialization, try(conn, "COMMIT"))
	require.NoError(t, try(conn, prepared, 22))
	require.Equal(t, "22", site.level(t, 2))

	site.next(ends(change.ErrConflict))
	requireCode(t, codeSerialization, try(conn, "SELECT pg_advisory_lock(1), raise(1)"))
}

func testYield(t *testing.T, server *testServer) {
	site := server.site(t)
	conn := connect(t, site.url)
	pid := conn.PgConn().PID()
	require.False(t, site.Yield(site.applier.PgConn().PID()))

	t.Run("idle after a savepoint", func(t *testing.T) {
		run(t, conn, "BEGIN", bump, "SAVEPOINT a")
		requireCode(t, "22012", try(conn, "SELECT 1/0"))
		site.overtake(t, pid, flood)
		run(t, conn, "ROLLBACK TO a", "COMMIT")
		require.Equal(t, "101", site.level(t, 1))
	})
	t.Run("after a syntax error", func(t *testing.T) {
		run(t, conn, "BEGIN")
		requireCode(t, codeSyntax, try(conn, bump+"; SELEC"))
		requireCode(t, codeNoSavepoint, try(conn, "ROLLBACK TO a"))
		site.Yield(pid)
		requireCode(t, codeAborted, try(conn, "SELECT 1; ROLLBACK"))
		run(t, conn, "ROLLBACK")
	})
	t.Run("having seen the row", func(t *testing.T) {
		for _, next := range []string{"SELECT 1", "COMMIT", "ROLLBACK TO a"} {
			run(t, conn, bump, "BEGIN", bump+" RETURNING level", "SAVEPOINT a")
			site.overtake(t, pid, flood)
			requireCode(t, codeSerialization, try(conn, next))
			if next != "COMMIT" {
				requireCode(t, codeAborted, try(conn, "SELECT 1"))
				run(t, conn, "ROLLBACK")
			}
			require.Equal(t, "100", value(t, conn, "SELECT level FROM gauges WHERE id = 1"))
		}
	})
	t.Run("running", func(t *testing.T) {
		run(t, conn, "UPDATE gauges SET level = 0 WHERE id = 1")
		done := start(conn, bump+" RETURNING pg_sleep(CASE level WHEN 1 THEN 600 ELSE 0 END)")
		site.until(t, pid, "wait_event = 'PgSleep'")
		// The fake network does not make the replay wait for the applier, so that queues for the row first.
		applier := connect(t, site.direct)
		applied := start(applier, "SET session_replication_role = replica; SET alertnode.applier = 'on'; LOCK gauges; "+flood)
		site.until(t, applier.PgConn().PID(), "wait_event_type = 'Lock'")
		site.Yield(pid)
		require.NoError(t, <-applied)
		require.NoError(t, <-done)
		require.Equal(t, "101", site.level(t, 1))
	})
	t.Run("in COPY", func(t *testing.T) {
		w, row := dial(t, site.url), &pgproto3.CopyData{Data: []byte("1\tcalm\n")}
		w.say(t, turn{append(query("COPY notes FROM STDIN").send, row), 'G'})
		applier := connect(t, site.direct)
		applied := start(applier, "BEGIN; LOCK notes; COMMIT")
		site.until(t, applier.PgConn().PID(), "wait_event_type = 'Lock'")
		site.Yield(w.PID)
		require.NoError(t, <-applied)
		require.Contains(t, w.say(t, turn{messages{row, &pgproto3.CopyDone{}}, 'Z'})[0], "COPY 2")
		require.Equal(t, "2", value(t, conn, "SELECT count(*) FROM notes"))
	})
	t.Run("stuck on its client", func(t *testing.T) {
		w := dial(t, site.url)
		w.say(t, query("BEGIN; "+bump))
		w.say(t, turn{query("SELECT repeat('x', 100000), generate_series(1, 1000000)").send, 'T'})
		site.until(t, w.PID, "wait_event = 'ClientWrite'")
		site.overtake(t, w.PID, flood)
	})
}

func testFates(t *testing.T, server *testServer) {
	site := server.site(t)
	conn := connect(t, site.url)
	for err, code := range map[error]string{change.ErrNoMajority: codeReadOnly, change.ErrStopped: codeReadOnly,
		refusal.ErrUnavailable: codeReadOnly, refusal.ErrInvalid: codeLimit, change.ErrUnknown: codeUnknownOutcome, context.Canceled: codeUnknownOutcome} {
		for _, sql := range []string{bump, "BEGIN;" + bump + ";COMMIT"} {
			site.next(ends(err))
			requireCode(t, code, try(conn, sql))
			require.EqualValues(t, 'I', conn.PgConn().TxStatus())
		}
	}

	waiting, ended := make(chan bool, 1), make(chan bool, 1)
	waits := func(err error) fate {
		return func(ctx context.Context, _ change.Open) error {
			waiting <- true
			<-ctx.Done()
			ended <- true
			return err
		}
	}
	site.next(waits(change.ErrNoMajority))
	done := start(conn, bump)
	<-waiting
	require.NoError(t, conn.PgConn().CancelRequest(t.Context()))
	requireCode(t, codeCanceled, <-done)
	<-ended

	hasty := connect(t, site.url)
	site.next(waits(change.ErrUnknown))
	run(t, hasty, "BEGIN", bump, "SET LOCAL statement_timeout = '500ms'")
	require.Contains(t, requireCode(t, codeUnknownOutcome, try(hasty, "COMMIT")).Detail, "statement timeout")
	<-waiting
	<-ended

	w := dial(t, site.url)
	site.next(waits(change.ErrUnknown))
	w.Frontend.Send(&pgproto3.Query{String: bump})
	require.NoError(t, w.Frontend.Flush())
	<-waiting
	w.Conn.Close()
	<-ended
	require.Equal(t, "10", site.level(t, 1))

	// The applier commits it in the session's place.
	site.next(ends(nil))
	run(t, conn, "BEGIN", "SET work_mem = '7MB'", "SAVEPOINT a", "SET work_mem = '8MB'", "ROLLBACK TO a", "SET LOCAL work_mem = '9MB'", bump, "COMMIT")
	require.Equal(t, "7MB", value(t, conn, "SHOW work_mem"))

	// The client hears of a commit even if its backend has died since.
	site.next(func(_ context.Context, open change.Open) error {
		return try(site.applier, "SELECT pg_terminate_backend($1, 60000)", open.PID())
	})
	run(t, conn, "SET work_mem = '6MB'; "+bump)
	require.Error(t, try(conn, "SELECT 1"))
}
