package apply

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

const raceSchema = `
CREATE TABLE gauge (id int PRIMARY KEY, name text UNIQUE, level int);
CREATE TABLE note (id int PRIMARY KEY, gauge int REFERENCES gauge ON DELETE CASCADE ON UPDATE CASCADE);
CREATE TABLE late (id int UNIQUE DEFERRABLE INITIALLY DEFERRED, v int CHECK (v::text <> ''));
CREATE TABLE shift (during int4range, EXCLUDE USING gist (during WITH &&));
CREATE TABLE shift_late (during int4range, EXCLUDE USING gist (during WITH &&) DEFERRABLE);
CREATE TABLE keyless (v int);
CREATE TABLE part (id int PRIMARY KEY) PARTITION BY HASH (id); CREATE TABLE part0 PARTITION OF part FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE piece (part int REFERENCES part) PARTITION BY LIST (part); CREATE TABLE piece0 PARTITION OF piece DEFAULT;
INSERT INTO gauge SELECT i, i, 0 FROM generate_series(1, 12) i; INSERT INTO keyless VALUES (1); INSERT INTO part VALUES (1), (2)`

// racesHaveOneVerdict leaves the second transaction open at its origin while the first is applied there.
// It must be in the applier's way whenever the others reject it, or its origin would commit it alone.
func racesHaveOneVerdict(t *testing.T, s *rowServer) {
	a, b := s.copy(t, raceSchema), s.copy(t, raceSchema)
	watcher := dial(t, b.url)
	for _, race := range []struct {
		first, second string
		commits       bool
	}{
		{`UPDATE gauge SET level = 1 WHERE id = 1`, `UPDATE gauge SET level = 2 WHERE id = 1`, false},
		{`UPDATE gauge SET level = 3 WHERE id = 1`, `UPDATE gauge SET level = level WHERE id IN (1, 2)`, false},
		{`UPDATE gauge SET level = 4 WHERE id = 1`, `UPDATE gauge SET level = 4 WHERE id = 2`, true},
		{`DELETE FROM gauge WHERE id = 3`, `DELETE FROM gauge WHERE id = 3`, false},
		{`INSERT INTO gauge VALUES (20, 'weir')`, `INSERT INTO gauge VALUES (21, 'weir')`, false},
		{`INSERT INTO gauge VALUES (22, 'quay')`, `UPDATE gauge SET name = CASE id WHEN 1 THEN 'quay' END WHERE id < 3`, false},
		{`DELETE FROM gauge WHERE id = 4`, `INSERT INTO note VALUES (1, 4)`, false},
		{`INSERT INTO note VALUES (2, 5)`, `DELETE FROM gauge WHERE id = 5`, false},
		{`INSERT INTO note VALUES (3, 6)`, `UPDATE gauge SET id = 30 WHERE id = 6`, false},
		{`UPDATE gauge SET id = 31 WHERE id = 7`, `UPDATE note SET gauge = 7 WHERE id = 3`, false},
		{`UPDATE gauge SET level = 1 WHERE id = 8`, `INSERT INTO note VALUES (4, 8)`, true},
		{`INSERT INTO note VALUES (5, 9)`, `UPDATE gauge SET level = 1 WHERE id = 9`, true},
		{`INSERT INTO piece VALUES (1)`, `DELETE FROM part WHERE id = 1`, false},
		{`DELETE FROM part WHERE id = 2`, `INSERT INTO piece VALUES (2)`, false},
		{`INSERT INTO late VALUES (1, 1)`, `INSERT INTO late VALUES (1, 2)`, false},
		{`INSERT INTO shift VALUES ('[1,5)')`, `INSERT INTO shift VALUES ('[4,9)')`, false},
		{`INSERT INTO shift_late VALUES ('[1,5)')`, `INSERT INTO shift_late VALUES ('[4,9)')`, false},
		{`UPDATE keyless SET v = 2`, `UPDATE keyless SET v = 3`, false},
		{`INSERT INTO keyless VALUES (7)`, `INSERT INTO keyless VALUES (7)`, true},
	} {
		first, second := a.record(race.first, "COMMIT"), b.record(race.second, "")
		require.Equal(t, []bool{race.commits}, a.apply(second), race.second)

		done := make(chan error, 1)
		go func() {
			_, err := b.applier.Apply(t.Context(), []*change.Transaction{first}, func([]bool) []byte { return nil })
			done <- err
		}()
		if race.commits {
			require.NoError(t, <-done)
			b.run("COMMIT")
		} else {
			require.Eventually(t, func() bool {
				pids, _ := blockers(t.Context(), watcher.conn, b.applier.PID())
				return slices.Contains(pids, b.conn.PgConn().PID())
			}, 30*time.Second, time.Millisecond, race.second)
			b.run("ROLLBACK")
			require.NoError(t, <-done)
			require.Equal(t, []bool{false}, b.apply(second), race.second)
		}
		require.Equal(t, a.contents(), b.contents(), race.second)
	}
}

// randomRacesLeaveCopiesEqual applies rival transactions as a batch at one copy and singly at another.
// The first of each round is committed there by its origin instead.
func randomRacesLeaveCopiesEqual(t *testing.T, s *rowServer) {
	a, b := s.copy(t, raceSchema), s.copy(t, raceSchema)
	random := rand.New(rand.NewPCG(1, 2))
	statements := []string{
		`INSERT INTO gauge VALUES (X, 'Y', 0) ON CONFLICT DO NOTHING`, `UPDATE gauge SET level = level + 1 WHERE id IN (X, Y)`,
		`DELETE FROM gauge WHERE id = X`, `UPDATE gauge SET id = X WHERE id = Y`, `INSERT INTO note VALUES (X, Y)`, `UPDATE note SET gauge = X WHERE id = Y`,
		`UPDATE gauge SET name = NULL WHERE name = 'X'; UPDATE gauge SET name = 'X' WHERE id = Y`,
		`INSERT INTO late VALUES (X, Y)`, `UPDATE late SET id = 7 - id`, `DELETE FROM late WHERE v = X`,
		`INSERT INTO keyless VALUES (X), (X)`, `UPDATE keyless SET v = Y WHERE v = X`, `DELETE FROM keyless WHERE v = X`,
	}
	verdicts := map[bool]int{}
	for range 60 {
		var rivals []*change.Transaction
		for len(rivals) < 4 {
			sql, end := "BEGIN", "ROLLBACK"
			for range 1 + random.IntN(3) {
				sql += ";" + strings.NewReplacer("X", fmt.Sprint(1+random.IntN(6)), "Y", fmt.Sprint(1+random.IntN(6))).Replace(statements[random.IntN(len(statements))])
			}
			if a.try(sql) == nil {
				if tx, err := a.take(); err == nil && tx != nil {
					if rivals = slices.Insert(rivals, 0, tx); len(rivals) == 4 {
						end = "COMMIT"
					}
				}
			}
			a.run(end)
		}
		singly := []bool{true}
		for _, tx := range rivals[1:] {
			singly = append(singly, a.apply(tx)...)
			verdicts[singly[len(singly)-1]]++
		}
		require.Equal(t, singly, b.apply(rivals...))
		require.Equal(t, a.contents(), b.contents())
		require.Empty(t, b.column(`SELECT id::text FROM note WHERE gauge NOT IN (SELECT id FROM gauge) UNION SELECT id::text FROM late GROUP BY id HAVING count(*) > 1`))
	}
	assert.Greater(t, min(verdicts[true], verdicts[false]), 20)
}

func appendsCommute(t *testing.T, s *rowServer) {
	const schema = `CREATE TABLE readings (id int GENERATED ALWAYS AS IDENTITY, site int, v text, PRIMARY KEY (id, site)) PARTITION BY LIST (site);
		CREATE TABLE one PARTITION OF readings (CHECK (site::text <> '')) FOR VALUES IN (1); CREATE TABLE rest PARTITION OF readings DEFAULT`
	a, b := s.copy(t, schema), s.copy(t, schema)
	const insert = `INSERT INTO readings OVERRIDING SYSTEM VALUE VALUES `
	fromA := a.record(insert+`(1, 1, 'a'), (2, 1, 'z'), (1, 2, 'a'), (2, 2, 'z')`, "COMMIT")
	fromB := b.record(insert+`(1, 1, 'm'), (2, 1, 'm'), (1, 2, 'm'), (2, 2, 'm'), (3, 2, 'm')`, "COMMIT")
	assert.True(t, fromA.Weak())
	assert.Equal(t, []bool{true}, a.apply(fromB))
	assert.Equal(t, []bool{true}, b.apply(fromA))
	assert.Equal(t, []string{"one(1,1,a)", "one(2,1,m)", "rest(1,2,a)", "rest(2,2,m)", "rest(3,2,m)"}, a.contents())
	assert.Equal(t, a.contents(), b.contents())
	assert.ErrorContains(t, a.try(`UPDATE readings SET v = 'x'`), "append-only")
	assert.ErrorContains(t, a.try(`DELETE FROM rest`), "append-only")
}

// referencesOutlastStatements checks a deferred foreign key at the end, though its tables were renamed on the way.
func referencesOutlastStatements(t *testing.T, s *rowServer) {
	const schema = `CREATE TABLE gauge (id int PRIMARY KEY); CREATE TABLE note (gauge int REFERENCES gauge INITIALLY DEFERRED); INSERT INTO gauge VALUES (1)`
	c := s.copy(t, schema)
	c.run("BEGIN; INSERT INTO note VALUES (1), (2)")
	c.run("ALTER TABLE gauge RENAME TO station")
	tx := c.record("INSERT INTO station VALUES (2)", "ROLLBACK")
	remove, idle := c.record("DELETE FROM gauge", "ROLLBACK"), c.record("INSERT INTO gauge VALUES (3); DELETE FROM gauge WHERE id = 3", "ROLLBACK")
	require.Equal(t, []bool{true, false, true}, c.apply(remove, tx, idle))
	c.record("INSERT INTO gauge VALUES (1)", "COMMIT")
	require.Equal(t, []bool{true}, c.apply(tx))
	assert.Equal(t, []string{"note(1)", "note(2)", "station(1)", "station(2)"}, c.contents())
}

// blockers returns the backends for whose locks another one waits.
func blockers(ctx context.Context, conn *pgx.Conn, pid uint32) (pids []uint32, err error) {
	err = conn.QueryRow(ctx, `SELECT pg_catalog.pg_blocking_pids($1)`, int64(pid)).Scan(&pids)
	return pids, err
}
