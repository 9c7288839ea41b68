package apply

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/change"
	"alertnet/internal/testing/testenv"
)

func TestSchema(t *testing.T) {
	t.Parallel()
	s := newRowServer(t)
	for name, test := range map[string]func(*testing.T, *rowServer){
		"changes leave the copies equal":    changesLeaveCopiesEqual,
		"what would differ is refused":      whatWouldDifferIsRefused,
		"rows decide, and servers do not":   rowsDecideAndServersDoNot,
		"sequences give each site its turn": sequencesTakeTurns,
		"what would stop copies is refused": whatWouldStopCopiesIsRefused,
		"open transactions are in the way":  openTransactionsHoldUpWhatConcernsThem,
		"a transaction can be skipped":      stoppingTransactionCanBeSkipped,
		"the origin decides checks":         theOriginDecidesChecks,
		"a check's error is no verdict":     aChecksErrorIsNoVerdict,
		"respelt keys":                      aRespeltKeyNeedsNoParent,
		"names":                             noNameDependsOnAnOpenTransaction,
		"our tables are closed":             ourTablesAreClosedToBroadRoles,
		"checks cannot change the schema":   checksCannotChangeTheSchema,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, s)
		})
	}
}

// A pair is two sites' copies. Its statements run at the first, as keeper.
type pair [2]*rowCopy

func newPair(t *testing.T, s *rowServer, schema string) pair {
	p := pair{s.copy(t, schema), s.copy(t, schema)}
	require.NoError(t, capture.Install(t.Context(), p[1].conn, capture.Options{Key: rowsKey, Slot: 5, AppendOnly: []string{"readings"}}))
	p[0].run("SET ROLE keeper")
	return p
}

// prepare sends one statement at a time, as the proxy does.
func (p pair) prepare(statements ...string) *change.Transaction {
	p[0].t.Helper()
	p[0].run("BEGIN")
	for _, sql := range statements {
		p[0].run(sql)
	}
	tx, err := p[0].take()
	require.NoError(p[0].t, err)
	if tx == nil {
		p[0].run("COMMIT")
	} else {
		p[0].run("ROLLBACK")
	}
	return tx
}

func (p pair) commit(statements ...string) {
	p[0].t.Helper()
	tx := p.prepare(statements...)
	require.NotNil(p[0].t, tx, statements)
	for _, c := range p {
		require.Equal(c.t, []bool{true}, c.apply(tx), statements)
	}
	require.Equal(p[0].t, p[0].contents(), p[1].contents(), statements)
}

func changesLeaveCopiesEqual(t *testing.T, s *rowServer) {
	p := newPair(t, s, "SELECT")
	for _, statements := range [][]string{
		{`CREATE TABLE a (id serial PRIMARY KEY, v text DEFAULT 'today')`, `INSERT INTO a VALUES (DEFAULT), (DEFAULT)`, `ALTER TABLE a ADD n int DEFAULT 7`,
			`CREATE TABLE b (id int REFERENCES a)`, `INSERT INTO b SELECT id FROM a`},
		{`/* ' /* ; */ */ ALTER TABLE IF EXISTS ONLY public."a" ADD at timestamptz DEFAULT now() -- ;`},
		{`ALTER TABLE a ADD r float DEFAULT random(), DROP n`},
		{`ALTER TABLE a ADD k int GENERATED ALWAYS AS IDENTITY, ADD l bigserial`, `INSERT INTO a DEFAULT VALUES`},
		{`ALTER TABLE a ADD u uuid DEFAULT gen_random_uuid(), ALTER u SET DEFAULT NULL`},
		{`ALTER TABLE a ALTER v TYPE text USING v || random()`},
		{`ALTER TABLE a ALTER id TYPE bigint USING id + 0`},
		{`CREATE DOMAIN stamp AS timestamptz DEFAULT now()`, `ALTER TABLE a ADD s stamp`},
		{`CREATE TABLE c WITH (fillfactor = 70) AS SELECT random() AS t, 'x'::varchar(3) COLLATE "POSIX" AS "Y", s FROM a`, `SELECT now() INTO d`, `UPDATE c SET t = t + 1`},
		{`DO $$ BEGIN CREATE TYPE mood AS ENUM ('a;"b'); FOR i IN 1..2 LOOP EXECUTE format('CREATE TABLE e%s (m mood);', i); END LOOP;
			BEGIN CREATE TYPE mood AS ENUM (); EXCEPTION WHEN duplicate_object THEN INSERT INTO e1 VALUES ('a;"b'); END; END $$`},
		{`ALTER TYPE mood ADD VALUE 'wet'`, `COMMENT ON TABLE a IS E'it\'s; so'`, `GRANT SELECT ON a TO PUBLIC`, `CREATE INDEX ON a (lower(v))`},
		{`CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END`, `CREATE FUNCTION g() RETURNS int LANGUAGE sql AS $g$ SELECT 1; $g$`,
			`CREATE VIEW w AS SELECT f()`, `CREATE RULE r AS ON INSERT TO w DO INSTEAD (DELETE FROM d; DELETE FROM e2)`},
		{`CREATE TABLE parts (id serial, day date) PARTITION BY RANGE (day)`, `SET LOCAL DateStyle = 'SQL, DMY'`,
			`CREATE TABLE part PARTITION OF parts FOR VALUES FROM ('01/02/2026') TO ('01/03/2026')`, `INSERT INTO parts (day) VALUES ('2026-02-10')`},
		{`ALTER TABLE parts ADD r float DEFAULT random()`},
		{`CREATE SCHEMA other`, `SET LOCAL search_path = other`, `CREATE TABLE a (x int)`, `SAVEPOINT s`, `DROP TABLE a`, `ROLLBACK TO s`, `INSERT INTO a VALUES (1)`},
		{`CREATE EXTENSION citext`, `ALTER TABLE d DISABLE TRIGGER USER`, `ALTER TABLE d RENAME TO dd`, `INSERT INTO dd VALUES (now())`},
		{`CREATE TABLE readings (at int PRIMARY KEY)`, `INSERT INTO readings VALUES (1)`},
	} {
		p.commit(statements...)
	}
	assert.Equal(t, []string{"3 3 3"}, p[1].column(`SELECT concat_ws(' ', count(DISTINCT r), count(DISTINCT k), count(DISTINCT u)) FROM a`))
	assert.Equal(t, []string{"keeper"}, p[1].column(`SELECT DISTINCT tableowner::text FROM pg_tables WHERE schemaname IN ('public', 'other')`))
	assert.Len(t, p.prepare(`ALTER TABLE a ADD m int DEFAULT 1 + 1, ALTER k TYPE bigint USING k::bigint`).Changes, 1, "no row need travel")

	p.commit(`TRUNCATE a, parts RESTART IDENTITY CASCADE`, `INSERT INTO a DEFAULT VALUES`)
	assert.Equal(t, []string{"1 0 0"}, p[1].column(`SELECT concat_ws(' ', id, (SELECT count(*) FROM b), (SELECT count(*) FROM parts)) FROM a`))
	assert.Equal(t, []string{"6"}, p[1].column(`SELECT nextval('parts_id_seq')::text`))
	assert.Error(t, p[1].try(`INSERT INTO c DEFAULT VALUES`), "a new table is guarded")

	assert.Nil(t, p.prepare(`CREATE TEMP TABLE tmp (id serial PRIMARY KEY CHECK (id > 0))`, `CREATE INDEX ON tmp (id)`, `ALTER TABLE tmp ADD r float DEFAULT random()`,
		`INSERT INTO tmp DEFAULT VALUES`, `SELECT setval('tmp_id_seq', 9)`, `TRUNCATE tmp`, `CREATE TEMP TABLE tmp2 AS TABLE a`, `CREATE VIEW tv AS TABLE tmp`,
		`CREATE TRIGGER x BEFORE UPDATE ON tmp FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`, `DROP TRIGGER x ON tmp`,
		`ALTER TABLE tmp DROP r CASCADE`, `DROP TABLE tmp, tmp2 CASCADE`, `DROP TABLE IF EXISTS tmp`, `CREATE TABLE IF NOT EXISTS a ()`))
	p[1].run(`CREATE TEMP TABLE direct (id int); DROP TABLE direct`)

	dump, err := exec.CommandContext(t.Context(), testenv.Program(t, "pg_dump"), p[1].url).CombinedOutput()
	require.NoError(t, err, "%s", dump)
	assert.Contains(t, string(dump), "CREATE TABLE public.dd")
	assert.NotRegexp(t, "alertnode|unreplicated|plpgsql", string(dump), "a dump is that of a plain database")
}

func whatWouldDifferIsRefused(t *testing.T, s *rowServer) {
	c := s.copy(t, `CREATE TABLE a (id serial PRIMARY KEY); CREATE TABLE parts (day date) PARTITION BY RANGE (day);
		CREATE TABLE readings (at int); INSERT INTO readings VALUES (1); CREATE FUNCTION f() RETURNS void LANGUAGE sql AS 'CREATE TABLE b ()'`)
	c.run(`CREATE TEMP TABLE tmp (id serial)`)
	long := strings.Repeat("t", 70)
	c.run(`CREATE TEMP TABLE ` + long + ` ()`)
	c.run(`CREATE TEMP SEQUENCE wide INCREMENT 17`)
	refused := func(sql, reason string) {
		var refusal *pgconn.PgError
		if assert.ErrorAs(t, c.try(sql), &refusal, sql) {
			assert.Contains(t, refusal.Message, reason, sql)
			assert.NotEmpty(t, refusal.Hint, sql)
		}
	}
	for _, sql := range []string{`CREATE TABLE b ()`, `DROP TABLE a`, `TRUNCATE a`, `SELECT setval('a_id_seq', 90)`, `SELECT 1 INTO b`} {
		refused(sql, "only one copy")
	}
	refused(`CREATE INDEX CONCURRENTLY ON a (id)`, "CONCURRENTLY")
	for reason, statements := range map[string][]string{
		"cannot be changed": {`DROP TABLE alertnode.marks`, `DROP SCHEMA alertnode CASCADE`, `ALTER TABLE alertnode.marks ADD x int`, `GRANT ALL ON alertnode.site TO keeper`,
			`DROP TRIGGER "!alertnode_record" ON a`, `ALTER TABLE a DISABLE TRIGGER "!alertnode_truncate"`, `CREATE TABLE alertnode.b ()`},
		"materialized":  {`CREATE MATERIALIZED VIEW m AS SELECT random()`},
		"unlogged":      {`CREATE UNLOGGED TABLE b ()`, `ALTER TABLE a SET UNLOGGED`},
		"large objects": {`SELECT lo_create(0)`, `SELECT lo_from_bytea(0, 'a')`, `SELECT lo_put(1, 0, 'a')`},
		"temporary": {`DROP TABLE a, tmp`, `CREATE TABLE b (LIKE tmp)`, `GRANT ALL ON tmp TO keeper`,
			`CREATE TABLE b (id int DEFAULT nextval('tmp_id_seq'))`, `CREATE TABLE b AS SELECT tmp FROM tmp`,
			`GRANT ALL ON ` + long + ` TO keeper`, `SELECT alertnode.set_sequence('wide', 5, true)`},
		"Unicode escapes":   {`GRANT ALL ON U&"\0074mp" TO keeper`},
		"this function":     {`SELECT f()`},
		"of its own":        {`DO $$ BEGIN EXECUTE 'CREATE TABLE b (); INSERT INTO a DEFAULT VALUES'; END $$`},
		"another time":      {`ALTER TABLE a ADD t timestamptz DEFAULT 'now'`, `CREATE VIEW v AS SELECT date 'today'`},
		"bound":             {`CREATE TABLE b PARTITION OF parts FOR VALUES FROM (current_date) TO (MAXVALUE)`},
		"new bounds":        {`ALTER SEQUENCE a_id_seq AS smallint`},
		"SESSION_USER":      {`ALTER TABLE a OWNER TO SESSION_USER`},
		"append-only":       {`ALTER TABLE readings ADD r float DEFAULT random()`},
		"ALWAYS or REPLICA": {`DO $$ BEGIN CREATE RULE r AS ON INSERT TO a DO NOTHING; ALTER TABLE a ENABLE ALWAYS RULE r; END $$`},
	} {
		for _, sql := range statements {
			c.run("BEGIN")
			refused(sql, reason)
			c.run("ROLLBACK")
		}
	}
	assert.Equal(t, []string{"1"}, c.column(`SELECT nextval('a_id_seq')::text`))
}

func rowsDecideAndServersDoNot(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE a (id int PRIMARY KEY, v int); INSERT INTO a VALUES (1, 1)`)
	late := []*change.Transaction{
		p.prepare(`CREATE UNIQUE INDEX ON a (v)`), p.prepare(`ALTER TABLE a ADD CHECK (id < 2)`),
		p.prepare(`ALTER TABLE a ADD r float DEFAULT random()`), p.prepare(`ALTER TABLE a ALTER v TYPE int USING v * 2`),
	}
	p.commit(`INSERT INTO a VALUES (2, 1)`)
	assert.Equal(t, make([]bool, len(late)), p[1].apply(late...))
	assert.Equal(t, []string{"a(1,1)", "a(2,1)"}, p[1].contents())

	stops := func(tx *change.Transaction, reason string) {
		_, err := p[1].applier.Apply(t.Context(), []*change.Transaction{tx}, func([]bool) []byte { return nil })
		assert.ErrorContains(t, err, reason)
	}
	// What a role may not do at its origin, it may not do at the applier.
	p.commit(`CREATE FUNCTION rise() RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
		IF current_setting('application_name') = 'alertnode applier' THEN RESET ROLE; END IF; RETURN true; END $$`)
	stops(p.prepare(`ALTER TABLE a ADD CHECK (rise())`), `cannot set parameter "role"`)

	p[1].run(`CREATE TEMP VIEW mine AS TABLE a`)
	stops(p.prepare(`DROP TABLE a`), "other objects depend on it")

	admin := dial(t, s.url.String())
	admin.run(`CREATE ROLE visitor`)
	grant := p.prepare(`GRANT SELECT ON a TO visitor`)
	admin.run(`DROP ROLE visitor`)
	stops(grant, `role "visitor" does not exist`)
	admin.run(`CREATE ROLE visitor`)
	assert.Equal(t, []bool{true}, p[1].apply(grant))
}

func sequencesTakeTurns(t *testing.T, s *rowServer) {
	p := newPair(t, s, `CREATE TABLE a (id serial PRIMARY KEY); INSERT INTO a SELECT nextval('a_id_seq') FROM generate_series(1, 3);
		CREATE SEQUENCE down INCREMENT -1; CREATE SEQUENCE blocks INCREMENT 50; CREATE SEQUENCE short MAXVALUE 3`)
	draw := func(sequence string) (values []string) {
		for _, c := range p {
			values = slices.Concat(values, c.column(`SELECT nextval('`+sequence+`')::text FROM generate_series(1, 2)`))
		}
		return values
	}
	// The second copy had slot 0 at first, like one that was filled from the first.
	assert.Equal(t, []string{"18", "35", "23", "40"}, draw("a_id_seq"))
	assert.Equal(t, []string{"-16", "-33", "-28", "-45"}, draw("down"))
	assert.Equal(t, []string{"51", "901", "301", "1151"}, draw("blocks"))
	assert.ErrorContains(t, p[1].try(`SELECT nextval('short')`), "reached maximum")

	p.commit(`SELECT setval('a_id_seq', 100)`, `SELECT nextval('a_id_seq')`)
	assert.Equal(t, []string{"120", "137", "108", "125"}, draw("a_id_seq"))
	p.commit(`INSERT INTO a VALUES (1701), (1706), (2147483647)`)
	assert.Equal(t, []string{"1718", "1735", "1723", "1740"}, draw("a_id_seq"), "rows that the applier writes are passed")
	p.commit(`ALTER SEQUENCE a_id_seq RESTART`)
	assert.Equal(t, []string{"1718", "1735", "1723", "1740"}, draw("a_id_seq"))
	p.commit(`CREATE SEQUENCE made INCREMENT 17`, `SELECT nextval('made')`)
	assert.Equal(t, []string{"18", "35", "6", "23"}, draw("made"))

	// This is what a crash does to an unlogged table.
	p[1].run(`TRUNCATE alertnode.uncrashed`)
	reopened, err := Open(t.Context(), p[1].url)
	require.NoError(t, err)
	reopened.Close()
	assert.Equal(t, []string{"52", "69", "1700040", "1700057"}, draw("made"))

	p.commit(`INSERT INTO a VALUES (5000)`)
	p[1].run(`SELECT alertnode.remove()`)
	assert.Equal(t, []string{"5001", "5002"}, draw("a_id_seq")[2:])
	p[1].run(`SELECT setval('a_id_seq', 1), lo_create(0); CREATE TABLE plain ()`)
	assert.ErrorContains(t, capture.Install(t.Context(), p[1].conn, capture.Options{Slot: capture.MaxSites}), "at most 17 sites")
}
