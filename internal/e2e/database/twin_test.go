package database

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

// habits are each site's client's settings, which change how values are read and written as text.
var habits = []string{
	"SET application_name = plain",
	"SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Kolkata'; SET extra_float_digits = -3; SET IntervalStyle = sql_standard",
	"SET DateStyle = German; SET bytea_output = escape; SET IntervalStyle = iso_8601; SET default_transaction_isolation = 'repeatable read'",
}

// A twin sends each statement to a site and to one plain server, and compares the answers.
type twin struct {
	t        testing.TB
	random   *rand.Rand
	rig      rig
	plainURL string
	// Each site's session has a double at the plain server. At is the pair in use.
	sessions, doubles []*pgconn.PgConn
	at                int
	history           []string
	failed            int
}

// newTwin works in a new schema.
func newTwin(t testing.TB, r rig, plainURL, schema string, seed uint64) *twin {
	w := &twin{t: t, random: rand.New(rand.NewPCG(seed, 0)), rig: r, plainURL: plainURL}
	for i, s := range r {
		require.Equal(t, "ready", s.status().Database.State, "an earlier case broke site %s", s.id)
		session, double := connect(t, s.url()), connect(t, plainURL)
		execute(t, session, habits[i]+"; SET search_path = "+schema)
		execute(t, double, habits[i]+"; SET search_path = "+schema)
		w.sessions, w.doubles = append(w.sessions, session.PgConn()), append(w.doubles, double.PgConn())
	}
	require.NoError(t, w.send("CREATE SCHEMA "+schema))
	return w
}

// state is I between transactions, T in one, and E in one that has failed.
func (w *twin) state() byte { return w.doubles[w.at].TxStatus() }

// send moves on to another site between transactions.
func (w *twin) send(sql string) error {
	if w.state() == 'I' {
		w.at = (w.at + 1 + w.random.IntN(2)) % len(w.sessions)
	}
	return w.sendHere(sql)
}

func (w *twin) sendHere(sql string) error {
	extended := w.random.IntN(2) == 0 && !strings.Contains(sql, ";")
	want, wantErr := w.answer(w.doubles[w.at], sql, extended)
	got, gotErr := w.answer(w.sessions[w.at], sql, extended)
	w.history = append(w.history, fmt.Sprintf("%.400s; -- site %s, extended %t, %v", sql, w.rig[w.at].id, extended, wantErr))
	if wantErr != nil {
		w.failed++
	}
	if got != want {
		return fmt.Errorf("%s\nthe site answers %.3000s %s\na plain server %.3000s %s", sql, got, fmt.Sprint(gotErr), want, fmt.Sprint(wantErr))
	}
	return nil
}

// answer holds what a client may rely on. Rows come in any order, and so does the first of several broken constraints.
func (w *twin) answer(conn *pgconn.PgConn, sql string, extended bool) (text string, err error) {
	var results []*pgconn.Result
	if extended {
		result := conn.ExecParams(bounded(w.t), sql, nil, nil, nil, nil).Read()
		results, err = []*pgconn.Result{result}, result.Err
	} else {
		results, err = conn.Exec(bounded(w.t), sql).ReadAll()
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return fmt.Sprintf("error %s, state %c", refusal.Code[:2], conn.TxStatus()), err
	} else if err != nil {
		return err.Error(), err
	}
	for _, result := range results {
		var rows []string
		for _, row := range result.Rows {
			var cells []string
			for _, cell := range row {
				cells = append(cells, show(cell))
			}
			rows = append(rows, "("+strings.Join(cells, " ")+")")
		}
		slices.Sort(rows)
		text += fmt.Sprintln(result.CommandTag, rows)
	}
	return fmt.Sprintf("%sstate %c", text, conn.TxStatus()), nil
}

// show keeps a long value from hiding the rest of an answer.
func show(cell []byte) string {
	if cell == nil {
		return "NULL"
	} else if len(cell) > 100 {
		return fmt.Sprintf("%.8x", sha256.Sum256(cell))
	}
	return fmt.Sprintf("%q", cell)
}

// compare reads every copy and the plain server. Copies may trail the last answer for a moment.
func (w *twin) compare(patience time.Duration) error {
	urls := []string{w.plainURL}
	for _, s := range w.rig {
		urls = append(urls, s.directURL())
	}
	_, err := awaitSame(patience, urls...)
	return err
}

func (w *twin) require(err error) {
	w.t.Helper()
	if err != nil {
		for _, s := range w.rig {
			_, unlike := awaitSame(time.Second, w.plainURL, s.directURL())
			w.t.Logf("site %s is %+v, and differs from the plain server thus: %v", s.id, s.status().Database, unlike)
		}
		w.t.Fatalf("%v\nafter:\n%s", err, strings.Join(w.history[max(len(w.history)-*recall, 0):], "\n"))
	}
}

// finish drops the schema on both sides, so that the next twin starts from equals.
func (w *twin) finish(schema string) {
	for i := range w.sessions {
		_ = w.sessions[i].Close(bounded(w.t))
		_ = w.doubles[i].Close(bounded(w.t))
	}
	for _, url := range []string{w.plainURL, w.rig[0].url()} {
		execute(w.t, connect(w.t, url), "DROP SCHEMA IF EXISTS "+schema+" CASCADE")
	}
}
