package proxy

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/dbtest"
)

func testSettings(t *testing.T, server *testServer) {
	site := server.site(t)
	check := func(conn *pgx.Conn, reads, mode string) {
		t.Helper()
		require.Equal(t, reads+mode, value(t, conn, "SHOW alertnode.reads")+value(t, conn, "SHOW alertnode.mode"))
		run(t, conn, bump)
		site.locked(func() {
			require.Equal(t, reads == "strict", site.strict)
			require.Equal(t, mode == "cancel", site.options.Cancel)
		})
	}
	conn := connect(t, site.url)
	check(conn, "local", "delay")
	run(t, conn, "SET alertnode.reads = 'strict'", "SELECT set_config('alertnode.mode', 'cancel', false)")
	check(conn, "strict", "cancel")
	run(t, conn, "BEGIN", "RESET ALL", "ROLLBACK")
	check(conn, "strict", "cancel")
	run(t, conn, "DISCARD ALL")
	check(conn, "local", "delay")
	run(t, conn, "BEGIN", "SET LOCAL alertnode.reads TO strict", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "SELECT 1", "COMMIT")
	site.locked(func() { require.True(t, site.strict) })
	requireCode(t, codeBadValue, try(conn, "SET alertnode.mode = 'never'"))
	requireCode(t, "42704", try(conn, "SET alertnode.read = 'strict'"))
	check(conn, "local", "delay")

	check(connect(t, with(site.url, "sslmode=disable&options=-c alertnode.reads%3Dstrict&alertnode.mode=cancel")), "strict", "cancel")
	_, err := pgx.Connect(t.Context(), with(site.url, "sslmode=disable&alertnode.mode=never").String())
	requireCode(t, codeBadValue, err)
}

func TestParseTimeout(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "1500ms": 1500 * time.Millisecond, "2s": 2 * time.Second, "3min": 3 * time.Minute, "4h": 4 * time.Hour, "2d": 48 * time.Hour} {
		require.Equal(t, want, parseTimeout(text), text)
	}
}

func testRefusals(t *testing.T, server *testServer) {
	site := server.site(t)
	conn := connect(t, site.url)
	run(t, conn, "BEGIN", bump)
	require.NotEmpty(t, requireCode(t, codeUnsupported, try(conn, "PREPARE TRANSACTION 'a'")).Hint)
	run(t, conn, "COMMIT", "BEGIN ISOLATION LEVEL SERIALIZABLE", "SELECT * FROM gauges", "COMMIT AND CHAIN", bump)
	requireCode(t, codeUnsupported, try(conn, "COMMIT"))
	require.NotEmpty(t, requireCode(t, codeHiddenCommit, try(conn, "DO $$BEGIN "+bump+"; COMMIT; END$$")).Hint)
	require.Equal(t, "10", site.level(t, 1))

	requireCode(t, codeUnsupported, try(conn, strings.Repeat("END;", maxStatements+1)))

	w := dial(t, site.url)
	require.Contains(t, w.say(t, turn{messages{&pgproto3.FunctionCall{Function: 957}}, 'Z'})[0], codeUnsupported)
	w.say(t, query("SET log_parameter_max_length_on_error = -1; SET debug_print_plan = on; SET client_min_messages = log"))
	heard := fmt.Sprint(w.say(t, query(orphan)))
	require.Contains(t, heard, "23503")
	require.NotContains(t, heard, "secret")
	heard = fmt.Sprint(w.say(t, query(`CREATE TEMP TABLE mine (v int);
		CREATE FUNCTION pg_temp.peek() RETURNS trigger LANGUAGE plpgsql AS $$ DECLARE stack text; BEGIN
			GET DIAGNOSTICS stack = PG_CONTEXT; RAISE 'saw %', upper(stack); END $$;
		CREATE CONSTRAINT TRIGGER peek AFTER INSERT ON mine INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pg_temp.peek();
		INSERT INTO mine VALUES (1)`)))
	require.Contains(t, heard, "saw PL/PGSQL")
	require.NotContains(t, heard, "SECRET")

	_, err := w.Conn.Write([]byte{'Q', 0x7f, 0, 0, 0})
	require.NoError(t, err)
	require.Contains(t, w.say(t, turn{until: 'E'})[0], codeProtocol)

	site.locked(func() { site.notReady = errors.New("the copy is being filled") })
	requireCode(t, codeNotNow, try(conn, "SELECT 1"))
	_, err = pgx.Connect(t.Context(), site.url.String())
	require.Equal(t, "the copy is being filled", requireCode(t, codeNotNow, err).Message)
}

func testIdle(t *testing.T, server *testServer) {
	site := server.site(t)
	conn := connect(t, site.url)
	pid := conn.PgConn().PID()
	run(t, conn, "LISTEN river")
	run(t, site.applier, "NOTIFY river, 'high'")
	notification, err := conn.WaitForNotification(t.Context())
	require.NoError(t, err)
	require.Equal(t, "high", notification.Payload)

	require.NoError(t, conn.PgConn().CancelRequest(t.Context()))
	run(t, conn, "SELECT pg_sleep(0.02)")
	done := start(conn, "SELECT pg_sleep(600)")
	site.until(t, pid, "wait_event = 'PgSleep' AND query LIKE '%600%'")
	require.NoError(t, conn.PgConn().CancelRequest(t.Context()))
	requireCode(t, codeCanceled, <-done)

	w := dial(t, site.url)
	require.Equal(t, []string{"notice 00000 working"}, w.say(t, turn{query("DO $$BEGIN RAISE NOTICE 'working'; PERFORM pg_sleep(600); END$$").send, 'N'}))

	run(t, site.applier, fmt.Sprintf("SELECT pg_terminate_backend(%d)", pid))
	_, err = conn.WaitForNotification(t.Context())
	requireCode(t, "57P01", err)
}

// BenchmarkProxy shows what the proxy and the recording add, without a network.
func BenchmarkProxy(b *testing.B) {
	server := &testServer{url: dbtest.Postgres(b).URL}
	for way, conn := range map[string]*pgx.Conn{"direct": connect(b, server.database(b)), "proxied": connect(b, server.site(b).url)} {
		for name, sql := range map[string]string{"update": bump, "query": "SELECT level FROM gauges WHERE id = 2"} {
			b.Run(name+"/"+way, func(b *testing.B) {
				for b.Loop() {
					if _, err := conn.PgConn().Exec(b.Context(), sql).ReadAll(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
