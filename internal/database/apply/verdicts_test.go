package apply

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The database's name stands in for the clock here: a check that reads it passes at one copy only.
func theOriginDecidesChecks(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE a (v int); CREATE TABLE readings (v int); INSERT INTO readings VALUES (1); CREATE DOMAIN level AS int; CREATE TABLE b (l level);
		CREATE FUNCTION place() RETURNS text LANGUAGE sql AS 'SELECT current_database()'`)
	here := `= '` + p[0].conn.Config().Database + `'`
	checks := func() []string {
		return p[1].column(`SELECT relchecks::text FROM pg_class WHERE relname = 'a'`)
	}
	p.commit(`INSERT INTO a VALUES (1)`)
	p.commit(`ALTER TABLE a ADD CHECK (v > 0 AND current_database() ` + here + `)`)
	p.commit(`ALTER TABLE a ALTER v TYPE numeric(5, 2)`)
	p.commit(`ALTER TABLE a ADD CONSTRAINT later CHECK (place() ` + here + `) NOT VALID`)
	p.commit(`ALTER TABLE a VALIDATE CONSTRAINT later`)
	p.commit(`INSERT INTO a VALUES (2)`)
	assert.Equal(t, []string{"2"}, checks())
	assert.Len(t, p.prepare(`ALTER TABLE a ADD CHECK (v < 10)`).Changes, 1, "no row need travel")

	// A transaction that fails while the checks are hidden leaves them in force.
	loser := p.prepare(`INSERT INTO a VALUES (3)`, `DELETE FROM a WHERE v = 2`)
	p.commit(`DELETE FROM a WHERE v = 2`)
	assert.Equal(t, []bool{true, false}, p[1].apply(p.prepare(`INSERT INTO a VALUES (4)`), loser))
	assert.Equal(t, []string{"2"}, checks())
	assert.ErrorContains(t, p[1].try(`INSERT INTO a VALUES (5)`), "violates check")

	for sql, reason := range map[string]string{
		`ALTER TABLE readings ADD CHECK (now() > '2000-01-01')`:                       "append-only",
		`ALTER DOMAIN level ADD CHECK (place() ` + here + `)`:                         "more than its value",
		`CREATE DOMAIN d AS text CHECK (query_to_xml(VALUE, true, true, '') IS NULL)`: "query_to_xml",
	} {
		p[0].run("BEGIN")
		assert.ErrorContains(t, p[0].try(sql), reason, sql)
		p[0].run("ROLLBACK")
	}
}

// A check may raise any error that it likes, even that of a taken key, or read what only its writer may.
func aChecksErrorIsNoVerdict(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE FUNCTION fits(place text, code text) RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
			IF place = current_database() THEN RETURN true; ELSIF code = 'closed' THEN PERFORM FROM pg_authid; END IF;
			RAISE USING ERRCODE = code; END $$;
		CREATE TABLE a (place text DEFAULT current_database(), code text, CHECK (fits(place, code)))`)
	for _, code := range []string{"23505", "23P01", "23503", "21000", "55000", "ZZ001", "closed"} {
		committed, err := p[1].tryApply(p.prepare(`INSERT INTO a (code) VALUES ('` + code + `')`))
		assert.NoError(t, err, code)
		assert.Equal(t, []bool{true}, committed, code)
	}
}

// The origin does not check a key that is equal to what it was, so no other copy may.
func aRespeltKeyNeedsNoParent(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE gauge (id numeric PRIMARY KEY); CREATE TABLE note (gauge numeric); INSERT INTO gauge VALUES (2); INSERT INTO note VALUES (1);
		ALTER TABLE note ADD FOREIGN KEY (gauge) REFERENCES gauge NOT VALID`)
	p.commit(`UPDATE note SET gauge = 1.0`)
	orphan := p.prepare(`UPDATE note SET gauge = 2`)
	p.commit(`DELETE FROM gauge`)
	assert.Equal(t, []bool{false}, p[1].apply(orphan))
}

// The server names an index around one that an open transaction has made. The other copies would not.
func noNameDependsOnAnOpenTransaction(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE a (v int); CREATE INDEX ON a (v)`)
	rival := dial(t, p[0].url)
	rival.run("BEGIN")
	rival.run(`CREATE INDEX ON a (v)`)
	p[0].run("BEGIN")
	assert.ErrorContains(t, p[0].try(`CREATE INDEX ON a (v)`), "40001")
	p[0].run("ROLLBACK")
	named := p.prepare(`CREATE INDEX a_v_idx7 ON a (v)`, `CREATE INDEX ON a (v, v)`)
	rival.run("ROLLBACK")
	require.Equal(t, []bool{true}, p[1].apply(named))
	p.commit(`CREATE INDEX ON a (v)`, `DROP INDEX a_v_idx1`)
}
