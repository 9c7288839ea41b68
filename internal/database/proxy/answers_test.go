package proxy

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

type messages = []pgproto3.FrontendMessage

// A turn is what a client sends at once, and the kind of answer that it then waits for.
type turn struct {
	send  messages
	until byte
}

func query(sql string) turn { return turn{messages{&pgproto3.Query{String: sql}}, 'Z'} }

func queries(statements ...string) (turns []turn) {
	for _, sql := range statements {
		turns = append(turns, query(sql))
	}
	return turns
}

func unsynced(statements ...string) (m messages) {
	for _, sql := range statements {
		m = append(m, &pgproto3.Parse{Query: sql}, &pgproto3.Bind{}, &pgproto3.Describe{ObjectType: 'P'}, &pgproto3.Execute{})
	}
	return m
}

func synced(m ...pgproto3.FrontendMessage) turn { return turn{append(m, &pgproto3.Sync{}), 'Z'} }

func pipeline(statements ...string) turn { return synced(unsynced(statements...)...) }

// A wire speaks the protocol itself, and writes down what it hears.
type wire struct{ *pgconn.HijackedConn }

func dial(t *testing.T, u *url.URL) wire {
	conn, err := pgconn.Connect(t.Context(), u.String())
	require.NoError(t, err)
	hijacked, err := conn.Hijack()
	require.NoError(t, err)
	t.Cleanup(func() { hijacked.Conn.Close() })
	return wire{hijacked}
}

func (w wire) say(t *testing.T, turn turn) (heard []string) {
	require.NoError(t, w.Conn.SetDeadline(time.Now().Add(patience)))
	for _, m := range turn.send {
		w.Frontend.Send(m)
	}
	require.NoError(t, w.Frontend.Flush())
	for {
		m, err := w.Frontend.Receive()
		require.NoError(t, err, "after %q", heard)
		switch m := m.(type) {
		case *pgproto3.ErrorResponse:
			heard = append(heard, fmt.Sprintf("error %s %s at %d: %s %s", m.Code, m.Message, m.Position, m.Detail, m.Where))
		case *pgproto3.NoticeResponse:
			heard = append(heard, fmt.Sprintf("notice %s %s", m.Code, m.Message))
		case *pgproto3.NotificationResponse:
			heard = append(heard, "notification "+m.Channel)
		case *pgproto3.RowDescription:
			heard = append(heard, fmt.Sprintf("%d columns", len(m.Fields)))
		default:
			heard = append(heard, fmt.Sprintf("%q", encode(m)))
		}
		if encode(m).kind() == turn.until {
			return heard
		}
	}
}

const (
	contents = "SELECT * FROM gauges ORDER BY 1; SELECT * FROM notes ORDER BY 1, 2"
	bump     = "UPDATE gauges SET level = level + 1 WHERE id = 1"
	orphan   = "INSERT INTO notes VALUES (99, 'no such gauge')"
)

func conversations() map[string][]turn {
	rows := &pgproto3.CopyData{Data: []byte("1\tcalm\n2\trising\n")}
	return map[string][]turn{
		"autocommit":   queries(bump, bump+" RETURNING level", "SELECT raise(2)", "SELECT raise(2)", "", "; -- nothing", "SELECT 1/0", orphan, "SELEC"),
		"hidden write": {query("SELECT * FROM raised"), pipeline("SELECT * FROM raised")},
		"schema":       {query("CREATE TABLE a (id int PRIMARY KEY); INSERT INTO a VALUES (1); TRUNCATE a"), pipeline("ALTER TABLE a ADD b int", "DROP TABLE a")},
		"several": queries(bump+"; SELECT 'é'; SELECT nothing", bump+";"+orphan, bump+"; COMMIT; "+bump+"; SELECT 1/0", bump+"; ROLLBACK; "+bump,
			bump+"; BEGIN; "+bump, "ROLLBACK", bump+"; SAVEPOINT a", "SELECT 1; COMMIT AND CHAIN", "SELECT 1; VACUUM", "LOCK gauges; SET LOCAL work_mem = '1MB'"),
		"syntax": queries("SELECT 1/0; SELEC", bump+"; SELEC", bump+"; COMMIT; SELEC", "BEGIN; "+bump+"; SELEC; COMMIT", "BEGIN", bump+"; COMMIT; SELEC", "ROLLBACK; SELEC", "ROLLBACK; SELECT 1"),
		"blocks": queries("BEGIN", "BEGIN", bump, "SAVEPOINT a", "SELECT 1/0", "SELECT 1", "ROLLBACK TO a", "END", "COMMIT", "ROLLBACK",
			"BEGIN", orphan, "COMMIT", "BEGIN", "SELECT 1/0", "COMMIT", "BEGIN READ ONLY", "SELECT 1", "COMMIT"),
		"chains": queries("BEGIN ISOLATION LEVEL REPEATABLE READ", bump, "COMMIT AND CHAIN", "SHOW transaction_isolation", bump,
			"ROLLBACK AND CHAIN", "SHOW transaction_isolation", bump, "COMMIT", "COMMIT AND CHAIN"),
		"outside a block": queries("LOCK gauges", "DECLARE c CURSOR FOR SELECT 1", "SAVEPOINT a", "SET LOCAL work_mem = '1MB'", "SET CONSTRAINTS ALL IMMEDIATE", "VACUUM gauges"),
		"session": queries("SET application_name = 'a'", "BEGIN; SET application_name = 'b'", "ROLLBACK", "LISTEN c", "NOTIFY c", "DISCARD ALL", bump, "DEALLOCATE ALL", bump,
			"SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_cursors", "DO $$BEGIN RAISE NOTICE 'high'; END$$"),
		"pipelines": {pipeline(bump), pipeline(bump, "SELECT 1/0", bump), pipeline(orphan), pipeline("BEGIN", bump), pipeline("COMMIT", bump), pipeline(bump, "BEGIN"),
			pipeline("ROLLBACK"), pipeline(bump, "COMMIT", "SELEC"), pipeline("VACUUM gauges"), pipeline("SELECT raise(3)"), pipeline(""), synced(), pipeline("LOCK gauges")},
		"unnamed statement": {synced(&pgproto3.Parse{Query: bump}, &pgproto3.Describe{ObjectType: 'S'}), synced(&pgproto3.Bind{}, &pgproto3.Execute{}),
			synced(&pgproto3.Bind{}, &pgproto3.Execute{}), query("SELECT 1"), synced(&pgproto3.Bind{})},
		"named statement": {synced(&pgproto3.Parse{Name: "a", Query: bump}), synced(&pgproto3.Parse{Name: "a", Query: "COMMIT"}), query("BEGIN"),
			synced(&pgproto3.Bind{PreparedStatement: "a"}, &pgproto3.Execute{}, &pgproto3.Close{ObjectType: 'S', Name: "a"}, &pgproto3.Parse{Name: "a", Query: "COMMIT"}),
			synced(&pgproto3.Bind{PreparedStatement: "a"}, &pgproto3.Execute{}), query("DEALLOCATE a"), synced(&pgproto3.Bind{PreparedStatement: "a"})},
		"suspended portal": {{messages{&pgproto3.Parse{Query: "SELECT id FROM gauges ORDER BY 1"}, &pgproto3.Bind{}, &pgproto3.Execute{MaxRows: 1}, &pgproto3.Flush{}}, 's'},
			synced(&pgproto3.Execute{MaxRows: 1}), synced(&pgproto3.Execute{})},
		"flush": {{append(unsynced(bump), &pgproto3.Flush{}), 'C'}, synced(), {append(unsynced("SELEC"), &pgproto3.Flush{}), 'E'}, synced(&pgproto3.Query{String: bump})},
		"copy": {{query("COPY notes FROM STDIN; SELECT 1").send, 'G'}, {messages{rows, rows, &pgproto3.CopyDone{}}, 'Z'},
			{query("COPY notes FROM STDIN").send, 'G'}, {messages{rows, &pgproto3.CopyFail{Message: "no"}}, 'Z'},
			{query("COPY notes FROM STDIN").send, 'G'}, {messages{&pgproto3.CopyData{Data: []byte("x\n")}, rows, &pgproto3.CopyDone{}}, 'Z'},
			{pipeline("COPY notes FROM STDIN").send, 'G'}, synced(rows, &pgproto3.CopyDone{}),
			query("COPY (SELECT * FROM notes ORDER BY 1, 2) TO STDOUT"), pipeline("COPY (SELECT 1) TO STDOUT"), pipeline("COPY nothing FROM STDIN")},
		"large": {query("SELECT repeat('x', 1000) FROM generate_series(1, 300)"), pipeline("INSERT INTO notes VALUES (1, '" + strings.Repeat("x", 300_000) + "') RETURNING note")},
	}
}

// testAnswers has every conversation twice: as it comes, and with every commit losing a conflict first.
func testAnswers(t *testing.T, server *testServer) {
	site, plain := server.site(t), server.database(t)
	for _, losing := range []bool{false, true} {
		for name, turns := range conversations() {
			direct, proxied := dial(t, plain), dial(t, site.url)
			for i, turn := range append(turns, query(contents)) {
				if losing {
					site.next(ends(change.ErrConflict), ends(change.ErrConflict))
				}
				require.Equal(t, direct.say(t, turn), proxied.say(t, turn), "%s, turn %d, losing: %v", name, i, losing)
			}
			direct.Conn.Close()
			proxied.Conn.Close()
		}
	}
}

// testRandomConversations also has the session yield at random, which must never show, since nobody else writes.
func testRandomConversations(t *testing.T, server *testServer) {
	site := server.site(t)
	direct, proxied := dial(t, server.database(t)), dial(t, site.url)
	statements := []string{bump, bump, bump + " RETURNING level", "SELECT raise(2)", "SELECT * FROM raised", "SELECT sum(level) FROM gauges", "BEGIN", "BEGIN", "COMMIT", "COMMIT", "ROLLBACK",
		"SAVEPOINT a", "ROLLBACK TO a", "RELEASE a", "SELECT 1/0", "SELECT nothing", orphan, "DELETE FROM notes", "COMMIT AND CHAIN", "ROLLBACK AND CHAIN",
		"SET work_mem = '2MB'", "RESET work_mem", "SHOW work_mem", "SELEC", "SET alertnode.mode = cancel", "SHOW transaction_isolation", "SELECT pg_sleep(0.004)"}
	random := rand.New(rand.NewPCG(1, 2))
	var history []string
	for range 600 {
		var picked []string
		for range 1 + random.IntN(3)*random.IntN(2) {
			picked = append(picked, statements[random.IntN(len(statements))])
		}
		turn, how := query(strings.Join(picked, "; ")), "query"
		if random.IntN(2) == 0 {
			turn, how = pipeline(picked...), "pipeline"
		}
		want := direct.say(t, turn)
		switch random.IntN(4) {
		case 0:
			site.next(ends(change.ErrConflict))
		case 1:
			site.Yield(proxied.PID)
		case 2:
			time.AfterFunc(time.Duration(random.IntN(1000))*time.Microsecond, func() { site.Yield(proxied.PID) })
		}
		history = append(history, fmt.Sprint(how, picked, "\n"))
		require.Equal(t, want, proxied.say(t, turn), "after %s", history[max(0, len(history)-8):])
	}
}
