-- keys that change places
CREATE TABLE t (id int PRIMARY KEY DEFERRABLE, u int UNIQUE DEFERRABLE INITIALLY DEFERRED, v text)
INSERT INTO t VALUES (1, 1, 'a'), (2, 2, 'b'), (3, 3, 'b')
UPDATE t SET id = id + 1
UPDATE t SET id = 6 - id, u = 4 - u
BEGIN
UPDATE t SET u = 1
COMMIT -- fails
INSERT INTO t VALUES (9, 1, 'c') -- fails
CREATE TABLE plain (id int PRIMARY KEY, u int UNIQUE); INSERT INTO plain VALUES (1, 1), (2, 2)
UPDATE plain SET u = 0 WHERE id = 1; UPDATE plain SET u = 1 WHERE id = 2; UPDATE plain SET u = 2 WHERE id = 1

-- equal rows without a key
CREATE TABLE t (a numeric, b json)
INSERT INTO t VALUES (1.0, '{}'), (1.0, '{}'), (1.00, '{}'), (NULL, NULL), (NULL, NULL)
DELETE FROM t WHERE ctid = (SELECT min(ctid) FROM t WHERE a::text = '1.0')
UPDATE t SET a = 2 WHERE ctid = (SELECT min(ctid) FROM t WHERE a IS NULL)
UPDATE t SET a = a + 1
CREATE TABLE bare (); INSERT INTO bare SELECT FROM generate_series(1, 3)
DELETE FROM bare WHERE ctid = (SELECT min(ctid) FROM bare)

-- a trigger that writes its own row again
CREATE TABLE t (id int PRIMARY KEY, n int)
CREATE FUNCTION again() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE t SET n = n + 1 WHERE id = NEW.id + 1 AND n < 3; UPDATE t SET n = n + 1 WHERE id = NEW.id AND n < 3; RETURN NULL; END $$
CREATE TRIGGER " first" AFTER INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION again()
INSERT INTO t VALUES (1, 0), (2, 0), (3, 0)
UPDATE t SET n = 1

-- a table that refers to itself
CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t ON UPDATE CASCADE ON DELETE CASCADE)
INSERT INTO t VALUES (3, 2), (2, 1), (1, 1), (4, NULL)
UPDATE t SET id = id + 10
DELETE FROM t WHERE id = 12
INSERT INTO t VALUES (5, 99) -- fails

-- inheritance, rules and views
CREATE TABLE t (id int PRIMARY KEY, n int); CREATE TABLE child (extra text) INHERITS (t); CREATE TABLE log (id int)
CREATE RULE logged AS ON UPDATE TO t DO ALSO INSERT INTO log VALUES (OLD.id)
CREATE RULE kept AS ON DELETE TO log DO INSTEAD NOTHING
INSERT INTO t VALUES (1, 1); INSERT INTO child VALUES (1, 1, 'x')
CREATE VIEW v AS SELECT * FROM t WHERE n < 5 WITH CHECK OPTION
UPDATE t SET n = 2
INSERT INTO v VALUES (2, 9) -- fails
DELETE FROM ONLY t
ALTER TABLE t ADD z int DEFAULT 3
TRUNCATE ONLY t
TABLE t

-- partitions come and go
CREATE TABLE t (id int PRIMARY KEY, n int) PARTITION BY LIST (id); CREATE TABLE one PARTITION OF t FOR VALUES IN (1, 3)
CREATE TABLE two (gone int, n int, id int NOT NULL); ALTER TABLE two DROP gone; INSERT INTO two VALUES (7, 2)
ALTER TABLE t ATTACH PARTITION two FOR VALUES IN (2, 4)
INSERT INTO t VALUES (1, 1)
UPDATE t SET id = 4 WHERE id = 1
CREATE TABLE r (id int REFERENCES t ON UPDATE CASCADE); INSERT INTO r VALUES (4)
UPDATE t SET id = 3 WHERE id = 4
ALTER TABLE t DETACH PARTITION two
UPDATE two SET n = 8
TRUNCATE one CASCADE

-- exclusion, partial and expression indexes
CREATE TABLE t (during int4range, name text, live bool, EXCLUDE USING gist (during WITH &&))
CREATE UNIQUE INDEX ON t (lower(name)) WHERE live
INSERT INTO t VALUES ('[1,3)', 'A', true), ('[3,5)', 'a', false)
INSERT INTO t VALUES ('[2,4)', 'b', true) -- fails
UPDATE t SET live = true -- fails
UPDATE t SET name = 'c' WHERE live

-- functions that tables depend on, found by the search path
CREATE FUNCTION inner_limit() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 10'
CREATE FUNCTION fits(n int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN n < play.inner_limit(); END $$
CREATE FUNCTION loose(n int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN n < inner_limit(); END $$
CREATE TABLE t (n int CHECK (fits(n)), m int CHECK (loose(m)))
INSERT INTO t VALUES (1, 1)
UPDATE t SET n = 11 -- fails
TABLE t

-- procedures and blocks
CREATE TABLE t (id int PRIMARY KEY)
CREATE PROCEDURE fill(n int) LANGUAGE plpgsql AS $$ BEGIN FOR i IN 1..n LOOP BEGIN INSERT INTO t VALUES (i / 2); EXCEPTION WHEN unique_violation THEN NULL; END; END LOOP; END $$
CALL fill(6)
DO $$ BEGIN EXECUTE 'CREATE TABLE made (id int)'; INSERT INTO made SELECT id FROM t; ALTER TABLE made ADD n int DEFAULT 4; END $$
CREATE FUNCTION put(n int) RETURNS int LANGUAGE sql BEGIN ATOMIC INSERT INTO t VALUES (n); SELECT n; END
SELECT put(40)
DO $$ BEGIN EXECUTE 'EXPLAIN ANALYZE INSERT INTO t VALUES (41)'; END $$
PREPARE p (int) AS INSERT INTO t VALUES ($1)
 EXECUTE p (42)

-- several transactions in one query
CREATE TABLE t (id int PRIMARY KEY)
INSERT INTO t VALUES (1); COMMIT; INSERT INTO t VALUES (2); SELECT 1 / 0 -- fails
BEGIN; INSERT INTO t VALUES (3); COMMIT AND CHAIN; INSERT INTO t VALUES (4); ROLLBACK AND CHAIN; INSERT INTO t VALUES (5)
COMMIT
INSERT INTO t VALUES (6); BEGIN; INSERT INTO t VALUES (7)
ROLLBACK
INSERT INTO t VALUES (8); SELEC -- fails
INSERT INTO t VALUES (9); COMMIT; SELEC -- fails
INSERT INTO t VALUES (10); SAVEPOINT s -- fails
/* nothing */ ;
COMMIT
BEGIN READ ONLY
DELETE FROM t -- fails
COMMIT
LOCK t -- fails
TABLE t

-- the session outlasts a commit
CREATE TABLE t (id int PRIMARY KEY)
BEGIN; SET work_mem = '7MB'; INSERT INTO t VALUES (1), (2); DECLARE c CURSOR WITH HOLD FOR SELECT * FROM t ORDER BY id; COMMIT
 FETCH ALL c
 SHOW work_mem
CREATE TEMP TABLE scratch AS SELECT 5 AS id
 INSERT INTO scratch VALUES (6); INSERT INTO t TABLE scratch
 TABLE scratch
 DROP TABLE scratch
BEGIN; CREATE TEMP TABLE brief (id int) ON COMMIT DROP; INSERT INTO brief VALUES (7); INSERT INTO t TABLE brief; COMMIT

-- settings outlast a change of the schema
BEGIN; SET work_mem = '9MB'; CREATE TABLE t (id int); COMMIT
 SHOW work_mem
SELECT set_config('work_mem', '11MB', false); CREATE TABLE u (id int)
 SHOW work_mem

-- roles and row security
CREATE TABLE t (id int PRIMARY KEY, who text DEFAULT current_user); INSERT INTO t VALUES (1)
GRANT ALL ON SCHEMA play TO clerk; GRANT SELECT, INSERT, UPDATE ON t TO clerk
ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (who = current_user)
BEGIN; SET LOCAL ROLE clerk; INSERT INTO t VALUES (2); UPDATE t SET id = id + 10; COMMIT
BEGIN; SET LOCAL ROLE clerk; CREATE TABLE hers (id int PRIMARY KEY, up int REFERENCES hers); INSERT INTO hers VALUES (1, 1); COMMIT
ALTER TABLE hers ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY
INSERT INTO hers VALUES (2, 1)
UPDATE hers SET up = 2
ALTER TABLE t OWNER TO clerk
DELETE FROM t WHERE id = 1

-- types change under their tables
CREATE TYPE e AS ENUM ('a'); CREATE TYPE c AS (x int); CREATE DOMAIN d AS int; CREATE TABLE t (e e PRIMARY KEY, c c, d d); INSERT INTO t VALUES ('a', '(1)', 1)
ALTER TYPE e ADD VALUE 'b' BEFORE 'a'
INSERT INTO t VALUES ('b', '(2)', -2)
UPDATE t SET d = 3 WHERE e = 'a'; ALTER TYPE e RENAME VALUE 'a' TO 'z'; ALTER TYPE c ADD ATTRIBUTE y text; UPDATE t SET c.y = 'y'
ALTER DOMAIN d ADD CHECK (VALUE > -5)
DELETE FROM t WHERE e = 'b'
COMMENT ON TABLE t IS 'it''s; done'

-- upkeep and copies of a table
CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1), (2)
VACUUM (FULL, ANALYZE) t
ANALYZE t
CLUSTER t USING t_pkey
REINDEX TABLE t
SELECT id INTO copied FROM t
CREATE TABLE alike (LIKE t INCLUDING ALL); INSERT INTO alike TABLE t
UPDATE t SET id = id + 5

-- a table is replaced within one transaction
CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1)
BEGIN
UPDATE t SET n = 2
CREATE TABLE fresh (n text, id int PRIMARY KEY)
INSERT INTO fresh SELECT n, id FROM t
DROP TABLE t
ALTER TABLE fresh RENAME TO t
UPDATE t SET n = 'three'
SAVEPOINT s
TRUNCATE t
ROLLBACK TO s
COMMIT
TABLE t

-- a client's own encoding
CREATE TABLE t (name text PRIMARY KEY)
SET client_encoding = LATIN1
 INSERT INTO t VALUES (chr(233))
 CREATE TABLE "é" (n text DEFAULT 'é')
 INSERT INTO "é" DEFAULT VALUES
 INSERT INTO t VALUES (chr(8364))
 RESET client_encoding
TABLE t

-- constraints that old rows break
CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (id int PRIMARY KEY, up int, n int); INSERT INTO t VALUES (1, 9, 9), (2, 9, 9)
ALTER TABLE t ADD FOREIGN KEY (up) REFERENCES p NOT VALID
UPDATE t SET n = 1 WHERE id = 1
ALTER TABLE t DROP CONSTRAINT t_up_fkey, ADD CHECK (n < 5) NOT VALID
ALTER TABLE t ALTER n TYPE bigint USING n + 1
DELETE FROM t WHERE id = 2
INSERT INTO t VALUES (3, 9, 9) -- fails

-- checks that depend on more than the row
CREATE TABLE t (id int PRIMARY KEY, at timestamptz CHECK (extract(hour FROM at) = 8), team text CHECK (team = current_setting('desk.team')))
BEGIN; SET LOCAL TimeZone = 'Asia/Tokyo'; SET LOCAL desk.team = north; INSERT INTO t VALUES (1, '2024-01-01 08:00', 'north'); COMMIT
BEGIN; SET LOCAL TimeZone = 'Asia/Tokyo'; SET LOCAL desk.team = north; UPDATE t SET id = 2; ALTER TABLE t ADD n int; COMMIT
INSERT INTO t VALUES (3, '2024-01-01 09:00') -- fails
INSERT INTO t VALUES (3, '2024-01-01 09:00') -- fails
INSERT INTO t VALUES (3, '2024-01-01 09:00') -- fails
DELETE FROM t

-- a table is made with rows that refer to later ones
BEGIN
CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (up int REFERENCES p INITIALLY DEFERRED, u int UNIQUE INITIALLY DEFERRED)
INSERT INTO c VALUES (1, 1), (1, 2)
CREATE TABLE between_them (id int)
INSERT INTO p VALUES (1)
COMMIT
TABLE c

-- a foreign key is dropped after its rows were written
CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (up int REFERENCES p); INSERT INTO p VALUES (1), (2)
BEGIN; INSERT INTO c VALUES (1); ALTER TABLE c DROP CONSTRAINT c_up_fkey; DELETE FROM p WHERE id = 1; COMMIT
BEGIN; ALTER TABLE c ADD FOREIGN KEY (up) REFERENCES p NOT VALID; INSERT INTO c VALUES (2); TRUNCATE p, c; COMMIT
BEGIN; INSERT INTO p VALUES (3); INSERT INTO c VALUES (3); DROP TABLE p CASCADE; COMMIT

-- old orphans stay while their rows change
CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (id int PRIMARY KEY DEFERRABLE, up int, n int); INSERT INTO t VALUES (1, 8, 0), (2, 9, 0)
ALTER TABLE t ADD FOREIGN KEY (up) REFERENCES p NOT VALID
UPDATE t SET id = 3 - id
UPDATE t SET n = 1
CREATE TABLE k (id int PRIMARY KEY, u int UNIQUE, up int); INSERT INTO k VALUES (1, 1, 8), (2, 2, 9); ALTER TABLE k ADD FOREIGN KEY (up) REFERENCES p NOT VALID
UPDATE k SET u = 3 WHERE id = 2; UPDATE k SET u = 2 WHERE id = 1

-- values that name objects
CREATE TABLE t (id int PRIMARY KEY, rel regclass, typ regtype, role regrole, config regconfig); CREATE TABLE other (); CREATE TYPE e AS ENUM ()
INSERT INTO t VALUES (1, 'other', 'e', 'clerk', 'english')
ALTER TABLE other RENAME TO renamed
UPDATE t SET id = 2 RETURNING *

-- extensions and collations
CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE EXTENSION btree_gist
CREATE TABLE p (name citext PRIMARY KEY, tags hstore); CREATE TABLE c (name citext REFERENCES p ON UPDATE CASCADE, during int4range, EXCLUDE USING gist (lower(name) WITH =, during WITH &&))
INSERT INTO p VALUES ('Quay', 'a=>1'); INSERT INTO c VALUES ('QUAY', '[1,2)')
UPDATE p SET name = 'quay', tags = tags || 'b=>NULL'
DELETE FROM p -- fails
TABLE c

-- awkward names
CREATE TABLE "%s %I $1'; --" (t int PRIMARY KEY, v text, old text, new text, r int, "a""b" int, "%" int UNIQUE, "$2" int CHECK ("$2"::text <> ''), row int)
CREATE TABLE v ("select" int REFERENCES "%s %I $1'; --" ON DELETE CASCADE, t text, v text, n int, o int, s int)
INSERT INTO "%s %I $1'; --" (t, "%") VALUES (1, 1), (2, 2); INSERT INTO v VALUES (1), (2), (2)
UPDATE "%s %I $1'; --" SET old = 'a', "%" = "%" + 5; UPDATE v SET t = 'b'
ALTER TABLE "%s %I $1'; --" ALTER r TYPE text USING t + 1
DELETE FROM "%s %I $1'; --" WHERE t = 2
TRUNCATE v

-- other ways to make a table
CREATE TABLE t (id int); INSERT INTO t VALUES (1), (2)
CREATE TABLE moved AS WITH gone AS (DELETE FROM t WHERE id = 1 RETURNING id) TABLE gone
CREATE TABLE IF NOT EXISTS moved AS SELECT 5
CREATE TABLE hollow (a, b) AS SELECT 1, 'x' COLLATE "C" WITH NO DATA
CREATE TYPE shape AS (id int, n int); CREATE TABLE typed OF shape (PRIMARY KEY (id)); INSERT INTO typed VALUES (1, 1)
ALTER TYPE shape ADD ATTRIBUTE more text CASCADE
UPDATE typed SET more = 'x'
ALTER TABLE t ADD IF NOT EXISTS id int, ADD IF NOT EXISTS n int NOT NULL DEFAULT 3
CREATE TABLE nested (whole t); INSERT INTO nested SELECT t FROM t
ALTER TABLE t ADD last int
UPDATE nested SET whole.last = 4
DROP TABLE IF EXISTS missing, hollow

-- triggers that change the schema
CREATE TABLE t (day int); CREATE TABLE log (n int)
CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('CREATE TABLE IF NOT EXISTS %I () INHERITS (t)', 'day' || NEW.day); EXECUTE format('INSERT INTO %I VALUES ($1)', 'day' || NEW.day) USING NEW.day; RETURN NULL; END $$
CREATE TRIGGER route BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION route()
INSERT INTO t VALUES (1), (2), (1)
CREATE FUNCTION count_them() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO log SELECT count(*) FROM t; RETURN NULL; END $$
CREATE TRIGGER count_them BEFORE TRUNCATE ON t EXECUTE FUNCTION count_them()
TRUNCATE t
TRUNCATE log, t
TABLE log
CREATE TABLE parts (id int) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF parts DEFAULT; CREATE TRIGGER count_them AFTER TRUNCATE ON parts EXECUTE FUNCTION count_them()
TRUNCATE parts, log
TABLE log
