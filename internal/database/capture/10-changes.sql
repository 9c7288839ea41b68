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
-- A transaction's row here arms the guard. If its first change is of a row, that is kept here too, so most need only this table.
CREATE UNLOGGED TABLE IF NOT EXISTS alertnode.pending (xid xid8, probe boolean, op int, tbl text, old text, new text, PRIMARY KEY (xid, probe))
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

-- armour gives base64, which reads the same in every client_encoding.
CREATE OR REPLACE FUNCTION alertnode.armour(text) RETURNS text LANGUAGE sql STABLE
RETURN encode(convert_to($1, 'UTF8'), 'base64');

CREATE OR REPLACE FUNCTION alertnode.drain(secret text) RETURNS TABLE (op int, tbl text, old text, new text) LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    wanted text;
BEGIN
    -- A read-only transaction may not even try to delete. If it wrote before it became so, the guard refuses it.
    IF current_setting('transaction_read_only')::boolean THEN
        RETURN;
    END IF;
    DELETE FROM alertnode.pending p WHERE xid = pg_current_xact_id()
    RETURNING (SELECT key FROM alertnode.site), p.op, alertnode.armour(p.tbl), alertnode.armour(p.old), alertnode.armour(p.new)
    INTO wanted, op, tbl, old, new;
    IF NOT FOUND THEN
        RETURN;
    ELSIF (secret = wanted) IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = 'only alertnode may take a transaction''s changes';
    ELSIF op IS NOT NULL THEN
        RETURN NEXT;
    END IF;
    -- Every change of the schema sets this.
    IF current_setting('alertnode.role', true) <> '' THEN
        PERFORM alertnode.record_draws();
        DELETE FROM alertnode.pending WHERE xid = pg_current_xact_id();
    END IF;
    RETURN QUERY SELECT c.op, alertnode.armour(c.tbl), alertnode.armour(c.old), alertnode.armour(c.new)
    FROM alertnode.changes c WHERE c.xid = pg_current_xact_id()
        AND CASE c.op WHEN 0 THEN alertnode.refuse_orphans(c.tbl::oid, c.old::text[]) ELSE true END ORDER BY c.cmin::text::bigint;
    DELETE FROM alertnode.changes WHERE xid = pg_current_xact_id();
END $$;

-- drain_few is drain with one value for its answer. It takes nothing, and returns NULL, if that would be too long.
CREATE OR REPLACE FUNCTION alertnode.drain_few(secret text) RETURNS text LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    wanted text;
    taken text;
BEGIN
    -- The count may include the session's last few transactions, which only costs time.
    IF pg_stat_get_xact_tuples_inserted('alertnode.changes'::regclass) > 0 OR current_setting('track_counts') <> 'on'
        OR current_setting('transaction_read_only') = 'on' THEN
        RETURN CASE WHEN (SELECT count(*) < 1000 AND coalesce(sum(size), 0) < 1 << 20 FROM (
                SELECT coalesce(octet_length(old), 0)::bigint + coalesce(octet_length(new), 0) FROM alertnode.changes WHERE xid = pg_current_xact_id() LIMIT 1000) c(size))
            THEN array_to_string(ARRAY(SELECT format('%s,%s,%s,%s;', op, tbl, old, new) FROM alertnode.drain(secret)), '') END;
    END IF;
    DELETE FROM alertnode.pending WHERE xid = pg_current_xact_id()
    RETURNING (SELECT key FROM alertnode.site), format('%s,%s,%s,%s;', op, alertnode.armour(tbl), alertnode.armour(old), alertnode.armour(new))
    INTO wanted, taken;
    IF FOUND AND (secret = wanted) IS NOT TRUE THEN
        RAISE insufficient_privilege USING MESSAGE = 'only alertnode may take a transaction''s changes';
    END IF;
    RETURN coalesce(taken, '');
END $$;

-- take has the client's rights and search path, since it fires the client's deferred triggers. Those may write more rows.
CREATE OR REPLACE FUNCTION alertnode.take(secret text) RETURNS TABLE (op int, tbl text, old text, new text) LANGUAGE plpgsql AS $$
BEGIN
    IF pg_catalog.pg_current_xact_id_if_assigned() IS NULL THEN
        RETURN;
    END IF;
    RETURN QUERY SELECT * FROM alertnode.drain(secret);
    SET CONSTRAINTS ALL IMMEDIATE;
    RETURN QUERY SELECT * FROM alertnode.drain(secret);
END $$;

-- take_few is take with one value for its answer, so that it can be called without a statement. The answer has the changes,
-- and then the isolation level. If that is missing, take has more to give.
CREATE OR REPLACE FUNCTION alertnode.take_few(secret text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    taken pg_catalog.text := '';
    recorded bigint;
BEGIN
    IF pg_catalog.pg_current_xact_id_if_assigned() IS NOT NULL THEN
        taken := alertnode.drain_few(secret);
        IF taken IS NULL THEN
            RETURN '';
        END IF;
        recorded := pg_catalog.pg_stat_get_xact_tuples_inserted('alertnode.pending'::pg_catalog.regclass);
        SET CONSTRAINTS ALL IMMEDIATE;
        IF recorded OPERATOR(pg_catalog.<>) pg_catalog.pg_stat_get_xact_tuples_inserted('alertnode.pending'::pg_catalog.regclass)
            OR NOT pg_catalog.current_setting('track_counts')::boolean THEN
            RETURN taken;
        END IF;
    END IF;
    RETURN pg_catalog.textcat(taken, pg_catalog.current_setting('transaction_isolation'));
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

GRANT EXECUTE ON FUNCTION alertnode.drain, alertnode.drain_few, alertnode.take, alertnode.take_few, alertnode.mark TO PUBLIC;
