package database

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const raceSchema = `
CREATE TABLE counter (id int PRIMARY KEY, n int); INSERT INTO counter VALUES (1, 0);
CREATE TABLE tally (n int); INSERT INTO tally VALUES (0);
CREATE TABLE tickets (n int);
CREATE TABLE accounts (id int PRIMARY KEY, balance int CHECK (balance >= 0)); INSERT INTO accounts SELECT g, 10 FROM generate_series(0, 3) g;
CREATE TABLE rivers (id int PRIMARY KEY, name text UNIQUE);
CREATE TABLE gauges (id serial PRIMARY KEY, river int REFERENCES rivers ON DELETE CASCADE ON UPDATE CASCADE);
CREATE TABLE shifts (during int4range, EXCLUDE USING gist (during WITH &&))`

// breaches lists what is wrong, given how many increments were acknowledged. It trusts no constraint of the server's.
const breaches = `SELECT coalesce(string_agg(what, ', '), '') FROM (VALUES
('a lost update', (SELECT n FROM counter) + (SELECT n FROM tally) <> $1),
('a ticket given twice', (SELECT count(*) <> count(DISTINCT n) FROM tickets)),
('money made or lost', (SELECT sum(balance) <> 40 OR min(balance) < 0 FROM accounts)),
('a name used twice', (SELECT count(name) <> count(DISTINCT name) FROM rivers)),
('an orphan', EXISTS (SELECT FROM gauges WHERE river NOT IN (SELECT id FROM rivers))),
('shifts that overlap', EXISTS (SELECT FROM shifts a, shifts b WHERE a.ctid < b.ctid AND a.during && b.during))) checks(what, broken) WHERE broken`

// race makes one move, and says whether it was an increment.
func race(t testing.TB, conn *pgx.Conn, random *rand.Rand) (increment bool, err error) {
	a, b, ctx := random.IntN(4), random.IntN(4), bounded(t)
	moves := []string{
		"UPDATE counter SET n = n + 1",
		"BEGIN; UPDATE tally SET n = n + 1; COMMIT",
		fmt.Sprintf("UPDATE accounts SET balance = balance + 4 * ((id = %d)::int - (id = %d)::int) WHERE id IN (%[1]d, %[2]d)", a, b),
		fmt.Sprintf("INSERT INTO rivers VALUES (%d, 'river %d') ON CONFLICT DO NOTHING", a, b),
		fmt.Sprintf("UPDATE rivers SET id = %d WHERE id = %d", a, b),
		fmt.Sprintf("DELETE FROM rivers WHERE id = %d", a),
		"INSERT INTO gauges (river) SELECT id FROM rivers",
		fmt.Sprintf("INSERT INTO shifts VALUES (int4range(%d, %d))", 2*a, 2*a+b+1),
		fmt.Sprintf("DELETE FROM shifts WHERE during @> %d", 2*a),
	}
	if random.IntN(80) == 0 {
		// This writes every row anew, from what its site held at the time.
		table := []string{"counter", "tally", "accounts", "rivers"}[a]
		_, err = conn.Exec(ctx, "ALTER TABLE "+table+" DROP IF EXISTS luck; ALTER TABLE "+table+" ADD luck float8 DEFAULT random()")
		return false, err
	}
	if move := random.IntN(len(moves) + 2); move < len(moves) {
		_, err = conn.Exec(ctx, moves[move])
		if conn.PgConn().TxStatus() != 'I' {
			_, _ = conn.Exec(ctx, "ROLLBACK")
		}
		return move < 2, err
	}
	// Here the client does the sum, so a replay that hid a changed answer would lose an update.
	return true, pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		var n int
		if err := tx.QueryRow(ctx, "SELECT n FROM counter FOR UPDATE").Scan(&n); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, "WITH ticket AS (INSERT INTO tickets VALUES ($1)) UPDATE counter SET n = $1", n+1)
		return err
	})
}

func TestRacingSitesLoseNoUpdateAndBreakNoConstraint(t *testing.T) {
	t.Parallel()
	r := startRig(t, setup{existing: raceSchema})
	var acknowledged, conflicts atomic.Int64
	var clients sync.WaitGroup
	for i := range 3 * len(r) {
		conn, random := connect(t, r[i%len(r)].url()), rand.New(rand.NewPCG(*firstSeed, uint64(i)))
		clients.Go(func() {
			won := 0
			for range 40 * *seeds {
				increment, err := race(t, conn, random)
				refusal, refused := errors.AsType[*pgconn.PgError](err)
				switch {
				case err == nil && increment:
					won++
				case refused && (refusal.Code == "40001" || refusal.Code == "40P01"):
					conflicts.Add(1)
				case err != nil && (!refused || refusal.Code[:2] != "23"):
					t.Errorf("client %d: %v", i, err)
					return
				}
			}
			assert.Positive(t, won, "client %d starved", i)
			acknowledged.Add(int64(won))
		})
	}
	clients.Wait()
	t.Logf("%d increments, and %d conflicts that a client saw", acknowledged.Load(), conflicts.Load())
	r.requireEqual()
	conn := connect(t, r[0].directURL())
	require.Empty(t, value[string](t, conn, breaches, acknowledged.Load()))

	// Temporary tables stand in for the real ones, to show that each check can fail.
	execute(t, conn, `CREATE TEMP VIEW tickets AS SELECT 1 AS n FROM generate_series(1, 2); CREATE TEMP VIEW accounts AS SELECT 39 AS balance;
		CREATE TEMP VIEW rivers AS SELECT n AS id, 'a' AS name FROM tickets; CREATE TEMP VIEW gauges AS SELECT 2 AS river;
		CREATE TEMP TABLE shifts AS SELECT int4range(n, 3) AS during FROM tickets`)
	require.Equal(t, "a lost update, a ticket given twice, money made or lost, a name used twice, an orphan, shifts that overlap",
		value[string](t, conn, breaches+" ", acknowledged.Load()+1))
}
