package database

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"alertnet/internal/testing/proctest"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the differential test")
	seeds     = flag.Uint64("seeds", 4, "how many seeds it plays")
	recall    = flag.Int("recall", 12, "how many statements a failure shows")
)

const (
	transactionsInASeed = 60
	// settling is ample for a copy to apply what a site has acknowledged.
	settling = 20 * time.Second
)

func TestRandomTransactionsDoWhatAPlainServerDoes(t *testing.T) {
	t.Parallel()
	r, plain := startRig(t, setup{}), urlOf(startServer(t))
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			a := &author{twin: newTwin(t, r, plain, "play", seed)}
			defer a.finish("play")
			a.say(prelude...)
			for range 4 {
				a.createTable()
			}
			for i := range transactionsInASeed {
				if a.transaction(); i%20 == 19 {
					a.require(a.compare(settling))
				}
			}
			t.Logf("%d statements, of which %d failed at both", len(a.history), a.failed)
			require.Less(t, a.failed, len(a.history)/2, "a seed that mostly fails shows little")
		})
	}

	// A copy that catches up applies in large batches what the others applied one by one.
	t.Run("with a copy that catches up afterwards", func(t *testing.T) {
		r[2].server.Stop()
		a := &author{twin: newTwin(t, r[:2], plain, "play", *firstSeed+*seeds)}
		a.say(prelude...)
		a.say("CREATE TABLE stages (stage stage)", "ALTER TYPE stage ADD VALUE 'record'", "INSERT INTO stages VALUES ('record')", "ALTER TABLE stages SET SCHEMA public")
		for range 4 {
			a.createTable()
		}
		for range transactionsInASeed {
			a.transaction()
		}
		r[2].server.Start()
		a.rig = r
		a.require(a.compare(proctest.Patience))
	})
}

// cases reads a file of paragraphs, each a title in a comment and then one query on each line.
func cases(t *testing.T, path string, play func(t *testing.T, queries []string)) {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	for paragraph := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
		lines := strings.Split(paragraph, "\n")
		t.Run(strings.TrimPrefix(lines[0], "-- "), func(t *testing.T) { play(t, lines[1:]) })
	}
}

func TestWrittenCasesDoWhatAPlainServerDoes(t *testing.T) {
	t.Parallel()
	const roles = "CREATE ROLE clerk"
	r, server := startRig(t, setup{everywhere: roles}), startServer(t)
	server.Exec(roles)
	cases(t, "testdata/same.sql", func(t *testing.T, queries []string) {
		w := newTwin(t, r, urlOf(server), "play", *firstSeed)
		defer w.finish("play")
		for _, line := range queries {
			// A query that begins with a space stays in the session of the one before. One that ends in "-- fails" must fail.
			send, before := w.send, w.failed
			if strings.HasPrefix(line, " ") {
				send = w.sendHere
			}
			w.require(send(line))
			require.Equal(t, strings.HasSuffix(line, "-- fails"), w.failed > before, w.history[len(w.history)-1])
		}
		w.require(w.compare(settling))
	})

	t.Run("the checker can fail", func(t *testing.T) {
		w := newTwin(t, r, urlOf(server), "play", *firstSeed)
		defer w.finish("play")
		w.require(w.send("CREATE TABLE levels (level int CHECK (level < 3)); INSERT INTO levels VALUES (1)"))
		w.require(w.compare(settling))
		execute(t, connect(t, r[1].url()), "UPDATE play.levels SET level = 2")
		require.ErrorContains(t, w.send("TABLE levels"), `"2"`)
		require.ErrorContains(t, w.compare(0), "play.levels")
		require.ErrorContains(t, w.send("UPDATE levels SET level = level + 1"), "error 23")
	})

	// The last query of each must fail, say what to do instead, and change no copy.
	cases(t, "testdata/refused.sql", func(t *testing.T, queries []string) {
		conn := connect(t, r[1].url())
		execute(t, conn, "DROP SCHEMA IF EXISTS refused CASCADE; CREATE SCHEMA refused; SET search_path = refused; "+queries[0])
		before := r.requireEqual()
		_, err := conn.Exec(bounded(t), queries[1])
		var refusal *pgconn.PgError
		require.ErrorAs(t, err, &refusal)
		require.True(t, refusal.Code == "0A000" && refusal.Hint != "" || refusal.Code == "2D000", "%v", refusal)
		require.NoError(t, before.difference(r.requireEqual()))
	})

	t.Run("a transaction that every copy rejects is not replayed for ever", func(t *testing.T) {
		_, err := connect(t, r[0].url()).Exec(bounded(t), `CREATE TABLE twice (n int UNIQUE INITIALLY DEFERRED);
			INSERT INTO twice VALUES (1), (1); CREATE TABLE meanwhile (); DELETE FROM twice WHERE ctid = '(0,1)'`)
		require.ErrorContains(t, err, "40001")
	})

	t.Run("an open transaction has no say in the names that a copy makes up", func(t *testing.T) {
		here, there := connect(t, r[0].url()), connect(t, r[1].url())
		execute(t, here, "CREATE TABLE named (n int)")
		execute(t, there, "BEGIN; CREATE INDEX ON named (n)")
		execute(t, here, "CREATE INDEX ON named (n)")
		r.requireEqual()
		execute(t, there, "ROLLBACK")
	})

	// These have no right answer, so the copies are compared with each other.
	cases(t, "testdata/volatile.sql", func(t *testing.T, queries []string) {
		execute(t, connect(t, r[0].url()), "DROP SCHEMA IF EXISTS chance CASCADE; CREATE SCHEMA chance")
		for i, line := range queries {
			conn := connect(t, r[i%len(r)].url())
			execute(t, conn, habits[i%len(r)]+"; SET search_path = chance")
			execute(t, conn, line)
		}
		r.requireEqual()
	})
}
