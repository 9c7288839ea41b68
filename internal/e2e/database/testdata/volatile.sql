-- times, chance and numbering
CREATE TABLE t (id serial PRIMARY KEY, big bigint GENERATED ALWAYS AS IDENTITY UNIQUE, at timestamptz DEFAULT clock_timestamp(), r float8 DEFAULT random(), u uuid DEFAULT gen_random_uuid())
INSERT INTO t SELECT FROM generate_series(1, 40)
INSERT INTO t SELECT FROM generate_series(1, 40)
INSERT INTO t SELECT FROM generate_series(1, 40)
UPDATE t SET at = now(), big = DEFAULT WHERE random() < 0.5
DELETE FROM t WHERE id IN (SELECT id FROM t ORDER BY random() LIMIT 9)
TRUNCATE t RESTART IDENTITY; INSERT INTO t DEFAULT VALUES
INSERT INTO t DEFAULT VALUES
INSERT INTO t DEFAULT VALUES

-- rows that a change of the schema makes
CREATE TABLE t AS SELECT g AS id, random() AS r FROM generate_series(1, 30) g
ALTER TABLE t ADD PRIMARY KEY (id), ADD at timestamptz DEFAULT now()
CREATE TABLE child (up int REFERENCES t); INSERT INTO child SELECT id FROM t
ALTER TABLE t ADD n serial, ADD u uuid DEFAULT gen_random_uuid()
ALTER TABLE t ALTER r TYPE numeric USING r + random()
INSERT INTO t (id) VALUES (31)
INSERT INTO t (id) VALUES (32)
ALTER TABLE t ADD UNIQUE (n)
