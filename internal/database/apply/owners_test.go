package apply

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/testing/dbtest"
)

func plannedCodeHasOwnersRights(t *testing.T, s *rowServer) {
	// Installing, which reads the tables to place their sequences, is the first test.
	p := newPair(t, s, dbtest.OwnersCode)
	p.commit(`INSERT INTO stations VALUES (2, 'b'), (3, 'c')`, `INSERT INTO visits VALUES (2, 2)`, `INSERT INTO notes VALUES (2)`)
	p.commit(`DELETE FROM stations WHERE id = 2`)
	orphan, parricide := p.prepare(`INSERT INTO visits VALUES (3, 3)`), p.prepare(`DELETE FROM stations WHERE id = 3`)
	assert.Equal(t, []bool{true, false}, p[0].apply(orphan, parricide))
	assert.Equal(t, []bool{true, false}, p[1].apply(parricide, orphan))
	require.Equal(t, []bool{true}, p[0].apply(p.prepare(`DELETE FROM stations WHERE id = 3`)))

	p.commit(`SELECT setval('stations_id_seq', 1), setval('visits_id_seq', 1)`)
	p.commit(`ALTER TABLE stations ADD r float DEFAULT random()`)
	p.commit(`ALTER TABLE stations ALTER name TYPE text USING name || '!'`)
	p.commit(`TRUNCATE stations RESTART IDENTITY CASCADE`)
	require.NoError(t, capture.Remove(t.Context(), dial(t, p[1].url).conn))
}

// The planner reads the catalog as it is now, so the choice of role must not rest on an older snapshot.
func anOldSnapshotHidesNoCode(t *testing.T, s *rowServer) {
	p := newPair(t, s, dbtest.OwnersCode+`CREATE TABLE plain (id serial)`)
	old := dial(t, p[0].url)
	old.run(`SET ROLE keeper; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1`)
	p.commit(`CREATE INDEX ON plain ((id + humble(1)))`)
	assert.ErrorContains(t, old.try(`SELECT setval('plain_id_seq', 5)`), "40001")
}

// A query of ours names its table, and may then wait for a change of the schema that gives the name to a view.
func aSwappedNameHidesNoCode(t *testing.T, s *rowServer) {
	p := newPair(t, s, dbtest.OwnersCode+`CREATE TABLE plain (id serial); CREATE TABLE gate ()`)
	swap := p.prepare(`ALTER TABLE plain RENAME TO old`, `CREATE VIEW plain AS SELECT humble(1) AS id`, `DROP TABLE gate`)
	late, watcher := dial(t, p[1].url), dial(t, p[1].url)
	late.run(`SET ROLE keeper; BEGIN`)
	p[1].run(`BEGIN; LOCK gate`)
	start := func(pid uint32, do func() error) <-chan error {
		done := make(chan error, 1)
		go func() { done <- do() }()
		for len(done) == 0 && len(watcher.column(fmt.Sprintf(`SELECT unnest(pg_blocking_pids(%d))::text`, pid))) == 0 {
			time.Sleep(5 * time.Millisecond)
		}
		return done
	}
	applied := start(p[1].applier.PID(), func() error { _, err := p[1].tryApply(swap); return err })
	moved := start(late.conn.PgConn().PID(), func() error { return late.try(`SELECT setval('plain_id_seq', 5)`) })
	p[1].run(`ROLLBACK`)
	require.NoError(t, <-applied)
	assert.ErrorContains(t, <-moved, "40001")
}

// A range type's difference function is called by a GiST index and by the planner, though no expression names it.
func aRangesCodeHasOwnersRights(t *testing.T, s *rowServer) {
	p := newPair(t, s, dbtest.OwnersCode+`
		CREATE FUNCTION apart(a int, b int) RETURNS float8 IMMUTABLE LANGUAGE sql RETURN public.humble(a - b);
		CREATE TYPE reach AS RANGE (subtype = int, subtype_diff = apart);
		CREATE TABLE marks (v int); CREATE INDEX ON marks USING gist ((CASE WHEN v % 2 = 0 THEN '[1,2]'::reach ELSE '[5,9]'::reach END));
		CREATE TABLE dikes (id int PRIMARY KEY, v int, r reach); CREATE INDEX ON dikes (v) WHERE id IS NOT NULL OR r @> 50;
		INSERT INTO dikes SELECT i, i, reach(i, 2 * i) FROM generate_series(1, 200) i; ANALYZE dikes;
		CREATE TABLE patrols (dike int REFERENCES dikes)`)
	for _, sql := range []string{`INSERT INTO marks SELECT generate_series(1, 600)`, `INSERT INTO patrols VALUES (1)`} {
		_, err := p[1].tryApply(p.prepare(sql))
		assert.NoError(t, err, sql)
	}
}

// Ours are enabled ALWAYS and left out of dumps, so one that passed for ours would fire in the applier.
func noTriggerPassesForOurs(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE FUNCTION mine() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'`)
	const trigger = ` BEFORE TRUNCATE ON t EXECUTE FUNCTION public.mine()`
	c.run(`BEGIN; SET LOCAL ROLE keeper`)
	assert.ErrorContains(t, c.try(`CREATE SCHEMA river CREATE TABLE t () CREATE TRIGGER U&"\0021alertnode_truncate"`+trigger), "0A000")
	c.run(`ROLLBACK`)
	require.NoError(t, capture.Remove(t.Context(), c.conn))
	c.run(`SET ROLE keeper; CREATE TABLE t (); CREATE TRIGGER "!alertnode_truncate"` + trigger + `; RESET ROLE`)
	assert.ErrorContains(t, c.install(), "a trigger has a name")
}

func setvalOutlastsStricterDefaults(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE SEQUENCE s`)
	require.NoError(t, capture.Remove(t.Context(), c.conn))
	c.run(`ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`)
	require.NoError(t, c.install())
	c.run(`SET ROLE keeper`)
	assert.NotNil(t, c.record(`SELECT setval('s', 40)`, "ROLLBACK"))
	assert.ErrorContains(t, c.try(`SELECT lo_create(0)`), "not replicated")
}

func oneOwnerCannotBorrowAnothersRights(t *testing.T, s *rowServer) {
	p := newPair(t, s, "SELECT")
	p[0].run(`RESET ROLE`)
	p.commit(`ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO keeper`)
	p[1].applier.Close()
	var err error
	p[1].applier, err = Open(t.Context(), p[1].url)
	require.NoError(t, err)
	t.Cleanup(p[1].applier.Close)
	p.commit(`CREATE TABLE superusers ()`)
	for _, c := range p {
		assert.Empty(t, (&client{t, c.applier.conn}).column(
			`SELECT proname::text FROM pg_proc WHERE pronamespace = pg_my_temp_schema() AND has_function_privilege('keeper', oid, 'EXECUTE')`))
	}
}
