package apply

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRows(t *testing.T) {
	t.Parallel()
	s := newRowServer(t)
	for name, test := range map[string]func(*testing.T, *rowServer){
		"copies stay equal": copiesStayEqual,
		"races":             racesHaveOneVerdict,
		"random races":      randomRacesLeaveCopiesEqual,
		"late references":   referencesOutlastStatements,
		"appends commute":   appendsCommute,
		"guard":             guardRefusesUntakenWrites,
		"refused tables":    unsafeTablesAreRefused,
		"owner's code":      ownersCodeHasOwnersRights,
		"planned code":      plannedCodeHasOwnersRights,
		"old snapshots":     anOldSnapshotHidesNoCode,
		"borrowed rights":   oneOwnerCannotBorrowAnothersRights,
		"ranges' code":      aRangesCodeHasOwnersRights,
		"swapped names":     aSwappedNameHidesNoCode,
		"false triggers":    noTriggerPassesForOurs,
		"stricter defaults": setvalOutlastsStricterDefaults,
		"marks and errors":  marksCommitWithRows,
		"misses":            missesLeaveNothing,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, s)
		})
	}
}

const everyShape = `
CREATE TABLE plain (id int PRIMARY KEY, gone int, v text, u int UNIQUE); ALTER TABLE plain DROP gone;
CREATE TABLE late (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, v text);
CREATE TABLE made (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, v int CHECK (v > 0), twice int GENERATED ALWAYS AS (v * 2) STORED);
CREATE TABLE bare (id int GENERATED ALWAYS AS IDENTITY); CREATE TABLE nothing ();
CREATE TABLE keyless (v int, j json); CREATE TABLE checked (v int CHECK (v::text <> ''));
CREATE TABLE "Odd ""name"" %s" (t int PRIMARY KEY, r text, a text, b text, "c, %d" text);
CREATE TABLE parts (id int PRIMARY KEY, v text) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (10);
CREATE TABLE high (v text, id int NOT NULL); ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (10) TO (99);
CREATE TABLE piece (id int PRIMARY KEY, part bigint REFERENCES parts ON UPDATE CASCADE ON DELETE CASCADE);
CREATE TABLE tree (id int PRIMARY KEY, up int REFERENCES tree ON UPDATE CASCADE ON DELETE SET NULL);
CREATE TABLE elder (id int PRIMARY KEY, v int); CREATE TABLE heir (w int) INHERITS (elder);
CREATE TABLE counted (id int PRIMARY KEY, n int); CREATE TABLE audit (id serial, at timestamptz DEFAULT clock_timestamp(), r float DEFAULT random());
CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE counted SET n = n + 1 WHERE id = NEW.id + 1; RETURN NULL; END $$;
CREATE TRIGGER bump AFTER INSERT OR UPDATE ON counted FOR EACH ROW EXECUTE FUNCTION bump();
CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit DEFAULT VALUES; RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER note AFTER INSERT ON counted INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note();
CREATE TYPE mood AS ENUM ('calm', 'wet'); CREATE TYPE pair AS (a int, b text); CREATE DOMAIN code AS varchar(5) CHECK (VALUE <> '');
CREATE TABLE own (m mood, c code, p pair, ps pair[], PRIMARY KEY (m, c));
CREATE TABLE owned (c code, m mood, FOREIGN KEY (m, c) REFERENCES own);
CREATE TYPE bank AS ENUM ('left', 'right'); CREATE CAST (bank AS text) WITH INOUT AS IMPLICIT;
CREATE TABLE banks (b bank PRIMARY KEY, v int); CREATE TABLE dikes (id int, b bank, v int, PRIMARY KEY (id, b));
CREATE TABLE types (a bool, b bytea, c "char", d name, e int2, f int8, g oid, h json, i jsonb, j xml, k point, l lseg, m path, n box, o polygon,
	p line, q circle, r float4, s float8, t money, u macaddr, v inet, w cidr, x char(4), y date, z time, aa timetz, ab timestamp, ac timestamptz,
	ad interval, ae bit(3), af varbit, ag numeric, ah uuid, ai tsvector, aj tsquery, ak tstzrange, al int4multirange, am text[], an float8[],
	ao regclass, ap pg_lsn, aq jsonpath, ar macaddr8, at box[], au text, av tid, aw xid8, ax pg_snapshot)`

const oddSettings = `SET LOCAL DateStyle = 'SQL, DMY'; SET LOCAL TimeZone = 'Asia/Kolkata'; SET LOCAL extra_float_digits = -9; SET LOCAL bytea_output = escape;
	SET LOCAL IntervalStyle = sql_standard; SET LOCAL client_encoding = LATIN1; SET LOCAL quote_all_identifiers = on;`

func copiesStayEqual(t *testing.T, s *rowServer) {
	origin, other := s.copy(t, everyShape), s.copy(t, everyShape)
	origin.run("SET ROLE keeper")
	for _, sql := range []string{
		`INSERT INTO plain VALUES (1, 'a "b", \c', 1), (2, '', 2), (3, NULL, 3)`,
		`UPDATE plain SET v = 'x' WHERE id = 1`,
		`UPDATE plain SET v = v`,
		`UPDATE plain SET u = -u; UPDATE plain SET u = 4 + u`,
		`UPDATE plain SET v = 'kept'; SAVEPOINT s; DELETE FROM plain; ROLLBACK TO s; INSERT INTO plain VALUES (4); DELETE FROM plain WHERE id IN (3, 4)`,
		`SAVEPOINT s; DELETE FROM plain; ROLLBACK TO s; SET CONSTRAINTS ALL IMMEDIATE; INSERT INTO plain VALUES (5); RESET ALL; UPDATE plain SET id = 6 WHERE id = 5`,
		`INSERT INTO plain VALUES (1, 'again'), (7, 'new') ON CONFLICT (id) DO UPDATE SET v = excluded.v`,
		`INSERT INTO late SELECT i, i FROM generate_series(1, 5) i`,
		`UPDATE late SET id = id + 1`,
		`INSERT INTO late VALUES (2, 'twin'); DELETE FROM late WHERE v = '1'`,
		`INSERT INTO made (v) VALUES (1), (2); INSERT INTO bare DEFAULT VALUES; INSERT INTO nothing SELECT FROM made`,
		`UPDATE made SET v = v + 1; UPDATE bare SET id = DEFAULT; DELETE FROM nothing`,
		`UPDATE made SET id = DEFAULT WHERE id = 1`,
		`INSERT INTO keyless VALUES (1, '{"a":  1}'), (1, '{"a":  1}'), (1, '{"a":  1}'), (NULL, NULL); INSERT INTO checked VALUES (1), (1), (2)`,
		`UPDATE keyless SET v = 2 WHERE ctid = '(0,1)'`,
		`UPDATE keyless SET v = coalesce(v, 0) + 1; UPDATE checked SET v = v + 1`,
		`DELETE FROM keyless WHERE ctid IN (SELECT ctid FROM keyless ORDER BY v LIMIT 2); DELETE FROM checked WHERE v = 3`,
		`DELETE FROM keyless WHERE v = 3`,
		`INSERT INTO "Odd ""name"" %s" VALUES (1, 'r', 'a', 'b', 'c')`,
		`UPDATE "Odd ""name"" %s" SET a = b, b = a`,
		`INSERT INTO parts VALUES (1, 'one'), (2, 'two'), (11, 'eleven'); INSERT INTO piece VALUES (1, 1), (2, 2), (3, 11), (4, NULL)`,
		`UPDATE parts SET id = 12 WHERE id = 1`,
		`DELETE FROM parts WHERE id IN (2, 11)`,
		`INSERT INTO tree VALUES (2, 1), (1, 2), (3, 3)`,
		`UPDATE tree SET id = id + 10`,
		`DELETE FROM tree WHERE id = 11`,
		`INSERT INTO elder VALUES (1, 1); INSERT INTO heir VALUES (1, 1, 1)`,
		`UPDATE elder SET v = 2`,
		`INSERT INTO counted VALUES (1, 0), (2, 0), (3, 0)`,
		`UPDATE counted SET n = n + 10`,
		`INSERT INTO own VALUES ('wet', 'a"b', (1, 'x "y"'), ARRAY[(NULL, NULL)::pair]), ('calm', 'z', NULL, NULL); INSERT INTO owned VALUES ('a"b', 'wet')`,
		`UPDATE own SET p = (NULL, NULL); DELETE FROM own WHERE c = 'z'`,
		`INSERT INTO banks VALUES ('left', 1), ('right', 2); INSERT INTO dikes SELECT 1, * FROM banks`,
		`UPDATE banks SET v = 3 WHERE v = 1; UPDATE dikes SET v = v + 1`,
		oddSettings + `INSERT INTO types VALUES (true, '\x00ff5c', 'c', 'name', 1, 2, 3, '{"a": 1,  "a": 2}', '[1.10]', 'text <a/>', '(0.1234567890123,2)',
			'((0,0),(1,1))', '[(0,0),(1,1)]', '((0,0),(1,1))', '((0,0),(1,1),(1,0))', '{1,2,3}', '<(0,0),1.5>', 1.2345678, pi(), 12.34, '08:00:2b:01:02:03',
			'10.0.0.1/8', '10.0.0.0/8', 'ab', '2026-02-03', '01:02:03.456', '01:02+05:30', '0044-03-04 BC', now(), '-1 year -2 days -03:00', '101', '1', 1.500,
			gen_random_uuid(), 'a:1 b', 'a & !b', tstzrange(now(), NULL), '{[1,3),[5,7)}', '[0:2]={NULL,"NULL",""}', '{NaN,-0,1e-300,-Infinity}',
			'plain', '1/2', '$.a ? (@ > 1)', '08:00:2b:01:02:03:04:05', '{(1,1),(0,0);(2,2),(0,0)}', U&'\6C34\+01F30A', '(1,2)', '7', '10:20:12')`,
		oddSettings + `UPDATE types SET e = 2`,
		`INSERT INTO plain SELECT i, repeat('x', 5000) FROM generate_series(100, 1100) i`,
		`UPDATE plain SET v = 'short'`,
	} {
		require.Equal(t, []bool{true}, other.apply(origin.record(sql, "COMMIT")), sql)
		require.Equal(t, origin.contents(), other.contents(), sql)
	}
	assert.Len(t, other.column("SELECT id::text FROM audit"), 3, "a deferred trigger's rows are there once")
}
