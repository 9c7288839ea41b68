package apply

import (
	"testing"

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
