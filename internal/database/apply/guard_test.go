package apply

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
)

func guardRefusesUntakenWrites(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE TABLE log (id serial PRIMARY KEY, up int REFERENCES log INITIALLY DEFERRED);
		CREATE PROCEDURE sneak() LANGUAGE plpgsql AS $$ BEGIN INSERT INTO log DEFAULT VALUES; COMMIT; END $$;
		CREATE FUNCTION write() RETURNS int LANGUAGE sql AS 'INSERT INTO log DEFAULT VALUES RETURNING id'`)
	require.NoError(t, c.install(), "a second time")
	const write = "INSERT INTO log DEFAULT VALUES;"
	for _, sql := range []string{
		write,
		"CALL sneak()",
		"BEGIN;" + write + "PREPARE TRANSACTION 'p'",
		"BEGIN; SET CONSTRAINTS ALL IMMEDIATE;" + write + "COMMIT",
		"BEGIN;" + write + "SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS alertnode.guard IMMEDIATE; RESET ALL; COMMIT",
		"BEGIN;" + write + "SAVEPOINT s; SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO s; COMMIT",
		"BEGIN; SAVEPOINT s;" + write + "ROLLBACK TO s;" + write + "COMMIT",
		"BEGIN; DECLARE c CURSOR WITH HOLD FOR SELECT write(); COMMIT",
		"SET LOCAL session_replication_role = replica;" + write,
		write + "SET LOCAL session_replication_role = replica",
		"INSERT INTO log (id) SELECT length(set_config('session_replication_role', 'replica', true))",
		"ALTER TABLE log DISABLE TRIGGER ALL",
		"SET LOCAL alertnode.applier = 'on';" + write,
	} {
		assert.ErrorContains(t, c.try(sql), "this database is replicated", sql)
		c.run("ROLLBACK")
	}
	for _, off := range []string{"ALTER TABLE log DISABLE TRIGGER ALL;", "ALTER TABLE log DISABLE TRIGGER USER;"} {
		c.run("BEGIN")
		c.run(off)
		assert.True(t, slices.ContainsFunc(c.record(write, "ROLLBACK").Changes, func(c change.Change) bool { return c.Op == change.Insert }), off)
	}
	c.run("BEGIN;" + write + "SET TRANSACTION READ ONLY")
	_, err := c.take()
	assert.ErrorContains(t, err, "read-only")
	c.run("ROLLBACK")
	assert.ErrorContains(t, c.try(`DROP TRIGGER "!alertnode_record" ON log`), "cannot be changed")
	c.record(write, write)
	assert.ErrorContains(t, c.try("COMMIT"), "this database is replicated", "a write after the take")

	c.run("SET ROLE keeper")
	c.run("BEGIN;" + write)
	assert.ErrorContains(t, c.call(capture.TakeSQL, "a guess").Err, "only alertnode")
	c.run("ROLLBACK")
	assert.ErrorContains(t, c.call(capture.MarkSQL, "a guess", "00").Err, "only alertnode")
	for _, sql := range []string{"TABLE alertnode.site", "DELETE FROM alertnode.pending", "SELECT alertnode.record(1, 'public.log', '', '(1,)')"} {
		assert.ErrorContains(t, c.try(sql), "permission denied")
	}
	c.run("BEGIN; INSERT INTO log VALUES (1, 99)")
	_, err = c.take()
	assert.ErrorContains(t, err, "foreign key")
	c.run("ROLLBACK")
	assert.Empty(t, c.contents())

	assert.Nil(t, c.record("SET TRANSACTION READ ONLY; SELECT pg_current_xact_id()", "COMMIT"))
	assert.Nil(t, c.record("CREATE TEMP TABLE mine (v int); INSERT INTO mine VALUES (1)", "COMMIT"))
	c.record(write, "COMMIT")
	assert.Equal(t, c.column("SELECT id::text FROM log"), c.column("SELECT lastval()::text"))

	c.run("RESET ROLE")
	require.NoError(t, capture.Remove(t.Context(), c.conn))
	var installed bool
	require.NoError(t, c.conn.QueryRow(t.Context(), `SELECT to_regclass('alertnode.changes') IS NOT NULL`).Scan(&installed))
	assert.False(t, installed)
	c.run(write)
	assert.Len(t, c.column("SELECT id::text FROM log"), 2)
}

func unsafeTablesAreRefused(t *testing.T, s *rowServer) {
	c := s.copy(t, "")
	require.NoError(t, capture.Remove(t.Context(), c.conn))
	for schema, reason := range map[string]string{
		`CREATE TABLE readings (a int UNIQUE, b int UNIQUE)`:                                                                             "no single winner",
		`CREATE TABLE readings (a int UNIQUE DEFERRABLE)`:                                                                                "no single winner",
		`CREATE TABLE readings (a int UNIQUE, b int GENERATED ALWAYS AS IDENTITY)`:                                                       "outside its key",
		`CREATE TABLE readings (a int UNIQUE); CREATE TABLE t (a int REFERENCES readings (a))`:                                           "foreign key",
		`CREATE TABLE t (a int CHECK (a::text <> '')); ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`:                "row security",
		`CREATE TABLE t (a int CHECK (a::text <> '')); REVOKE UPDATE ON t FROM keeper`:                                                   "may not write",
		`CREATE DOMAIN d int; CREATE TABLE t (a d); ALTER DOMAIN d ADD CHECK (VALUE > 0) NOT VALID`:                                      "NOT VALID",
		`CREATE TYPE e AS ENUM (); CREATE CAST (e AS int8) WITH INOUT AS IMPLICIT; CREATE TABLE t (a int8 UNIQUE, b e REFERENCES t (a))`: "needs a cast",
		`CREATE TABLE t (a date UNIQUE, b timestamptz REFERENCES t (a))`:                                                                 "needs a cast",
		`CREATE TABLE t (); CREATE RULE r AS ON INSERT TO t DO NOTIFY t; ALTER TABLE t ENABLE ALWAYS RULE r`:                             "fire again",
	} {
		c.run("SET ROLE keeper;" + schema + "; RESET ROLE")
		assert.ErrorContains(t, c.install(), reason, schema)
		c.run("DROP TABLE IF EXISTS t, readings")
	}
}

func ownersCodeHasOwnersRights(t *testing.T, s *rowServer) {
	const schema = `
		CREATE FUNCTION run(sql text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE sql; END $$;
		CREATE FUNCTION humble(v text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
			IF current_user <> 'keeper' THEN RAISE 'ran as %', current_user; END IF;
			IF v LIKE '% %' AND current_setting('application_name') = 'alertnode applier' THEN PERFORM run(v); END IF;
			RETURN v; END $$;
		CREATE DOMAIN word text CHECK (humble(VALUE) <> '');
		CREATE TABLE checked (v text CHECK (humble(v) <> ''));
		CREATE TABLE indexed (v text); CREATE INDEX ON indexed (humble(v));
		CREATE TABLE computed (v text, w text GENERATED ALWAYS AS (humble(v)) STORED);
		CREATE TABLE words (v word PRIMARY KEY); CREATE TABLE uses (v text REFERENCES words); CREATE TABLE lists (v word[]);
		CREATE TABLE casts (v text);
		CREATE FUNCTION show(casts) RETURNS text LANGUAGE sql AS $$ SELECT humble('x') $$; CREATE CAST (casts AS text) WITH FUNCTION show AS IMPLICIT;
		CREATE FUNCTION read(text) RETURNS casts LANGUAGE sql AS $$ SELECT humble('x') $$; CREATE CAST (text AS casts) WITH FUNCTION read AS IMPLICIT;
		CREATE TABLE late (v int); CREATE FUNCTION later() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM humble('x'); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER later AFTER INSERT ON late INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION later()`
	origin, other := s.copy(t, schema), s.copy(t, schema)
	origin.run("SET ROLE keeper")
	for _, sql := range []string{
		`INSERT INTO checked VALUES ('a'); INSERT INTO indexed VALUES ('a'); INSERT INTO computed VALUES ('a'); INSERT INTO lists VALUES ('{a}');
			INSERT INTO words VALUES ('a'), ('b'); INSERT INTO uses VALUES ('a'); INSERT INTO casts VALUES ('a'); INSERT INTO late VALUES (1)`,
		`DELETE FROM words WHERE v = 'b'; UPDATE casts SET v = 'b'; UPDATE indexed SET v = 'b'`,
		`INSERT INTO checked VALUES ('SET DateStyle = German')`,
	} {
		require.Equal(t, []bool{true}, other.apply(origin.record(sql, "COMMIT")), sql)
	}
	assert.Equal(t, origin.contents(), other.contents())
	assert.Equal(t, "ISO, MDY", other.applier.conn.PgConn().ParameterStatus("DateStyle"))

	for sql, refusal := range map[string]string{
		"RESET ROLE":                              "security-definer",
		"PREPARE apply99 AS SELECT 1":             "tampered",
		"DECLARE c CURSOR WITH HOLD FOR SELECT 1": "tampered",
		"CREATE TEMP TABLE t ()":                  "tampered",
	} {
		tx := origin.record("INSERT INTO checked VALUES ('"+sql+"')", "ROLLBACK")
		_, err := other.applier.Apply(t.Context(), []*change.Transaction{tx}, func([]bool) []byte { return nil })
		assert.ErrorContains(t, err, refusal, sql)
		assert.Equal(t, []bool{true}, other.apply(origin.record("INSERT INTO checked VALUES ('b')", "COMMIT")))
	}
}

// A transaction that misses a row leaves nothing, whether or not its batch goes in one trip.
func missesLeaveNothing(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 0), (2, 0)`)
	update := func(rows ...string) *change.Transaction {
		tx := &change.Transaction{}
		for pair := range slices.Chunk(rows, 2) {
			tx.Changes = append(tx.Changes, change.Change{Op: change.Update, Table: "public.t", Old: []byte(pair[0]), New: []byte(pair[1])})
		}
		return tx
	}
	assert.Equal(t, []bool{true, false, true}, c.apply(update("(1,0)", "(1,1)"), update("(1,0)", "(1,9)"), update("(1,1)", "(1,2)")))
	assert.Equal(t, []bool{false, true, false}, c.apply(update("(1,0)", "(1,9)"), update("(1,2)", "(1,3)"), update("(1,2)", "(1,9)", "(2,0)", "(2,9)")))
	assert.Equal(t, []string{"t(1,3)", "t(2,0)"}, c.contents())
	marks, err := c.applier.Marks(t.Context())
	require.NoError(t, err)
	assert.Len(t, marks, 2)
}

func marksCommitWithRows(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE TABLE t (id int PRIMARY KEY CHECK (id > 0))`)
	insert := func(table, row string) *change.Transaction {
		return &change.Transaction{Changes: []change.Change{{Op: change.Insert, Table: table, New: []byte(row)}}}
	}
	c.record("INSERT INTO t VALUES (1)", "")
	require.NoError(t, c.call(capture.MarkSQL, rowsKey, "01").Err)
	c.run("COMMIT")
	committed, err := c.applier.Apply(t.Context(), []*change.Transaction{insert("public.t", "(1)"), insert("public.t", "(2)")}, func([]bool) []byte { return []byte{2} })
	require.NoError(t, err)
	assert.Equal(t, []bool{false, true}, committed)

	// What may be this copy's own trouble is no verdict.
	for _, bad := range []*change.Transaction{insert("public.missing", "(1)"), insert("public.t", "(x)"), insert("public.t", "(0)"), insert("alertnode.marks", "(x)")} {
		_, err := c.applier.Apply(t.Context(), []*change.Transaction{insert("public.t", "(3)"), bad}, func([]bool) []byte { return []byte{3} })
		assert.Error(t, err)
	}
	assert.Equal(t, []string{"t(1)", "t(2)"}, c.contents())

	require.NoError(t, c.applier.Compact(t.Context(), func(marks [][]byte) []byte { return bytes.Join(marks, nil) }))
	marks, err := c.applier.Marks(t.Context())
	require.NoError(t, err)
	require.Len(t, marks, 1)
	assert.ElementsMatch(t, []byte{1, 2}, marks[0])
}
