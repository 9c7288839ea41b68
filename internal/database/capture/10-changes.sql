-- Where a transaction's changes wait until they are taken, and the guard that
-- refuses to commit while any are left.
CREATE SCHEMA IF NOT EXISTS alertnode;
GRANT USAGE ON SCHEMA alertnode TO PUBLIC;

CREATE TABLE IF NOT EXISTS alertnode.site (key text NOT NULL, slot int NOT NULL, append_only text[] NOT NULL);
CREATE TABLE IF NOT EXISTS alertnode.marks (mark bytea NOT NULL);

-- No row of these two tables outlives its transaction. Both are read only by the newest keys of an
-- index, so dead rows slow nobody down. Changes are ordered by cmin: a sequence would spoil the client's lastval().
CREATE UNLOGGED TABLE IF NOT EXISTS alertnode.changes (xid xid8 NOT NULL, op int NOT NULL, tbl text, old text, new text)
WITH (vacuum_truncate = off);
CREATE UNLOGGED TABLE IF NOT EXISTS alertnode.pending (xid xid8, probe boolean, PRIMARY KEY (xid, probe))
WITH (vacuum_truncate = off);

-- record adds one change, of a kind that package change numbers. Only the functions of this schema may call it.
CREATE OR REPLACE FUNCTION alertnode.record(op int, tbl text, old text, new text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO alertnode.changes VALUES (pg_current_xact_id(), op, tbl, old, new);
    INSERT INTO alertnode.pending VALUES (pg_current_xact_id(), false) ON CONFLICT DO NOTHING;
END $$;
REVOKE ALL ON FUNCTION alertnode.record FROM PUBLIC;

-- The guard fires at COMMIT and PREPARE TRANSACTION, but also at SET CONSTRAINTS ALL IMMEDIATE. It tells them apart
-- by inserting a probe, whose own trigger fires at once only in the last case. Then it queues itself again.
CREATE OR REPLACE FUNCTION alertnode.guard() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
BEGIN
    IF NEW.probe THEN
        DELETE FROM alertnode.pending WHERE xid = NEW.xid AND probe;
        RETURN NULL;
    END IF;
    PERFORM FROM alertnode.pending WHERE ctid = NEW.ctid;
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    INSERT INTO alertnode.pending VALUES (NEW.xid, true);
    PERFORM FROM alertnode.pending WHERE xid = NEW.xid AND probe;
    IF FOUND THEN
        RAISE feature_not_supported USING
            MESSAGE = 'this database is replicated, and this commit would change only one copy',
            HINT = 'Connect to alertnode''s database.listen address, and commit with COMMIT: not inside a procedure, nor by PREPARE TRANSACTION. '
                'To use this copy on its own, run alertnode database detach.';
    END IF;
    SET CONSTRAINTS alertnode.guard DEFERRED;
    UPDATE alertnode.pending SET probe = false WHERE xid = NEW.xid;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION alertnode.guard FROM PUBLIC;

DO $$
BEGIN
    IF to_regclass('alertnode.changes_xid') IS NULL THEN
        CREATE INDEX changes_xid ON alertnode.changes (xid);
        CREATE CONSTRAINT TRIGGER guard AFTER INSERT OR UPDATE ON alertnode.pending
            INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION alertnode.guard();
        ALTER TABLE alertnode.pending ENABLE ALWAYS TRIGGER guard;
    END IF;
END $$;

-- drain returns base64, which reads the same in every client_encoding.
CREATE OR REPLACE FUNCTION alertnode.drain(secret text) RETURNS TABLE (op int, tbl text, old text, new text) LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    wanted text;
BEGIN
    -- A read-only transaction may not even try to delete. If it wrote before it became so, the guard refuses it.
    IF current_setting('transaction_read_only')::boolean THEN
        RETURN;
    END IF;
    DELETE FROM alertnode.pending WHERE xid = pg_current_xact_id() RETURNING (SELECT key FROM alertnode.site) INTO wanted;
    IF NOT FOUND THEN
        RETURN;
    ELSIF (secret = wanted) IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = 'only alertnode may take a transaction''s changes';
    END IF;
    -- Every change of the schema sets this.
    IF current_setting('alertnode.role', true) <> '' THEN
        PERFORM alertnode.record_draws();
        DELETE FROM alertnode.pending WHERE xid = pg_current_xact_id();
    END IF;
    RETURN QUERY SELECT c.op, encode(convert_to(c.tbl, 'UTF8'), 'base64'),
        encode(convert_to(c.old, 'UTF8'), 'base64'), encode(convert_to(c.new, 'UTF8'), 'base64')
    FROM alertnode.changes c WHERE c.xid = pg_current_xact_id()
        AND CASE c.op WHEN 0 THEN alertnode.refuse_orphans(c.tbl::oid, c.old::text[]) ELSE true END ORDER BY c.cmin::text::bigint;
    DELETE FROM alertnode.changes WHERE xid = pg_current_xact_id();
END $$;

-- take has the client's rights and search path, since it fires the client's deferred triggers. Those may write more rows.
CREATE OR REPLACE FUNCTION alertnode.take(secret text) RETURNS TABLE (op int, tbl text, old text, new text) LANGUAGE plpgsql AS $$
DECLARE
    recorded bigint;
BEGIN
    IF pg_catalog.pg_current_xact_id_if_assigned() IS NULL THEN
        RETURN;
    END IF;
    RETURN QUERY SELECT * FROM alertnode.drain(secret);
    recorded := pg_catalog.pg_stat_get_xact_tuples_inserted('alertnode.changes'::pg_catalog.regclass);
    SET CONSTRAINTS ALL IMMEDIATE;
    IF recorded OPERATOR(pg_catalog.<>) pg_catalog.pg_stat_get_xact_tuples_inserted('alertnode.changes'::pg_catalog.regclass)
        OR NOT pg_catalog.current_setting('track_counts')::boolean THEN
        RETURN QUERY SELECT * FROM alertnode.drain(secret);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION alertnode.mark(secret text, hex text) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO alertnode.marks SELECT decode(hex, 'hex') FROM alertnode.site WHERE key = secret;
    IF NOT FOUND THEN
        RAISE insufficient_privilege USING MESSAGE = 'only alertnode may mark a transaction';
    END IF;
    secret := set_config('synchronous_commit', 'off', true);
END $$;

GRANT EXECUTE ON FUNCTION alertnode.drain, alertnode.take, alertnode.mark TO PUBLIC;
