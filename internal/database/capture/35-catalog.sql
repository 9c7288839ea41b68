-- What follows every change of the schema, at its origin and at each copy.

-- commands has a row for each command that is under way, and none that outlives it. Those that
-- are ours hide the commands inside them from the event triggers.
CREATE UNLOGGED TABLE IF NOT EXISTS alertnode.commands (
    xid xid8, depth int, tag text NOT NULL, ours boolean NOT NULL,
    temporary boolean NOT NULL DEFAULT false, lasting boolean NOT NULL DEFAULT false, before jsonb, bounds jsonb,
    since bigint, PRIMARY KEY (xid, depth)
) WITH (vacuum_truncate = off);

CREATE OR REPLACE FUNCTION alertnode.applying() RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT current_setting('session_replication_role') = 'replica' AND current_setting('alertnode.applier', true) IS NOT DISTINCT FROM 'on'
$$;

-- When the server makes up a name for an index or a sequence, it avoids those of open transactions too. So clients share
-- this advisory lock while they change the schema, and the applier takes it alone, which makes them give way first.
CREATE OR REPLACE FUNCTION alertnode.naming_lock() RETURNS bigint LANGUAGE sql IMMUTABLE RETURN x'616c6572746e6f64'::bigint;

-- vet_names makes a client try again if the server has numbered a name around another client's open transaction.
-- The applier would choose another name, and then miss what the transaction went on to call by this one.
CREATE OR REPLACE FUNCTION alertnode.vet_names(command text, since bigint) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF EXISTS (SELECT FROM pg_class c, regexp_match(relname, '^(.*_(?:idx|key|pkey|excl|seq))([0-9]{1,9})$') part
            WHERE relkind IN ('i', 'I', 'S') AND alertnode.fresh(c.xmin, c.cmin, since) AND part IS NOT NULL AND strpos(command, relname) = 0
                AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = c.relnamespace AND relname = concat(part[1], nullif(part[2]::int - 1, 0))))
        AND EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND (classid::bigint << 32 | objid::bigint) = alertnode.naming_lock()
            AND granted AND pid <> pg_backend_pid() AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) THEN
        RAISE serialization_failure USING MESSAGE = 'another open transaction has taken the name that this statement would choose',
            HINT = 'Run the transaction again, or name the index yourself.';
    END IF;
END $$;

-- enter notes that a command begins, and returns its number in the transaction.
CREATE OR REPLACE FUNCTION alertnode.enter(tag text, ours boolean) RETURNS bigint LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO alertnode.commands (xid, depth, tag, ours)
    SELECT pg_current_xact_id(), count(*), $1, $2 OR coalesce(bool_or(c.ours), false) FROM alertnode.commands c WHERE xid = pg_current_xact_id()
    RETURNING cmin::text::bigint
$$;

CREATE OR REPLACE FUNCTION alertnode.leave() RETURNS alertnode.commands LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM alertnode.commands
    WHERE xid = pg_current_xact_id() AND depth = (SELECT max(depth) FROM alertnode.commands WHERE xid = pg_current_xact_id()) RETURNING *
$$;

-- fresh is true of each catalog row that this transaction has written since a command, and of few others.
CREATE OR REPLACE FUNCTION alertnode.fresh(x xid, c cid, since bigint) RETURNS boolean LANGUAGE sql STABLE
RETURN pg_catalog.age(x) <= 0 AND c::text::bigint >= since;

CREATE OR REPLACE FUNCTION alertnode.refuse_tampering() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM alertnode.refuse('the schema alertnode and its triggers keep this database replicated, and cannot be changed',
        'To stop replicating this copy, run alertnode database detach.');
END $$;

-- A statement empties all its tables between the last BEFORE trigger and the first AFTER trigger, and users' triggers may
-- write to them. So each table is noted before, and the first trigger afterwards moves the notes to their place.
-- Sequences are recorded afterwards too, when RESTART IDENTITY has been done.
CREATE OR REPLACE FUNCTION alertnode.record_truncate() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET quote_all_identifiers = off AS $$
BEGIN
    IF alertnode.applying() THEN
        RETURN NULL;
    ELSIF TG_WHEN = 'BEFORE' THEN
        PERFORM alertnode.record(4, format('%I.%I', TG_TABLE_SCHEMA, TG_TABLE_NAME), pg_trigger_depth()::text, NULL);
    ELSE
        WITH noted AS (DELETE FROM alertnode.changes c WHERE xid = pg_current_xact_id() AND op = 4 AND c.old = pg_trigger_depth()::text RETURNING tbl)
        INSERT INTO alertnode.changes SELECT pg_current_xact_id(), 4, tbl FROM noted;
        PERFORM alertnode.move_sequence(seq, seqstart)
        FROM (SELECT DISTINCT seq FROM alertnode.numbered WHERE rel IN (SELECT alertnode.lineage(TG_RELID))) n
        JOIN pg_sequence ON seqrelid = seq JOIN pg_class c ON c.oid = seq
        WHERE age(c.xmin) <= 0 AND alertnode.upcoming(seq) = seqstart;
    END IF;
    RETURN NULL;
END $$;

-- equip gives a table all its triggers. As internal ones they stay out of dumps, and out of DISABLE TRIGGER USER.
CREATE OR REPLACE FUNCTION alertnode.equip(rel oid) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    t record;
BEGIN
    IF (SELECT relpersistence = 'u' AND relnamespace <> 'alertnode'::regnamespace FROM pg_class WHERE oid = rel) THEN
        PERFORM alertnode.refuse(format('table %s cannot be replicated: it is unlogged, so a crash would empty it at one copy only', rel::regclass),
            'Make it a logged table, or a temporary one.');
    END IF;
    PERFORM alertnode.attach(rel);
    PERFORM alertnode.watch_keys(rel);
    FOR t IN SELECT name, timing, tgenabled
        FROM (VALUES ('!alertnode_truncate', 'BEFORE'), ('!alertnode_truncated', 'AFTER')) w(name, timing)
        LEFT JOIN pg_trigger ON tgrelid = rel AND tgname = name
        WHERE tgenabled IS DISTINCT FROM 'A' AND (EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = '!alertnode_record')
            OR timing = 'AFTER' AND (SELECT relkind = 'p' AND relpersistence <> 't' FROM pg_class WHERE oid = rel))
    LOOP
        IF t.tgenabled IS NULL THEN
            EXECUTE format('CREATE TRIGGER %I %s TRUNCATE ON %s EXECUTE FUNCTION alertnode.record_truncate()', t.name, t.timing, rel::regclass);
        END IF;
        EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', rel::regclass, t.name);
    END LOOP;
    UPDATE pg_trigger SET tgisinternal = true WHERE tgrelid = rel AND starts_with(tgname, '!alertnode_') AND NOT tgisinternal;
END $$;

-- vet_domains refuses a check that calls a built-in function which can act or run a query. A fill reads the constants in
-- definitions as a superuser, and can give only a user's own function its owner's rights.
CREATE OR REPLACE FUNCTION alertnode.vet_domains(since bigint) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM alertnode.refuse(format('domain %s cannot be replicated: its check calls %s', contypid::regtype, proname), 'Make it a check of the table.')
    FROM pg_constraint k, regexp_matches(conbin, 'funcid ([0-9]+)', 'g') called, pg_proc p JOIN pg_language l ON l.oid = prolang
    WHERE contypid >= 16384 AND (since IS NULL OR alertnode.fresh(k.xmin, k.cmin, since)) AND p.oid = called[1]::oid
        AND (lanname IN ('c', 'internal') OR pronamespace = 'pg_catalog'::regnamespace) AND (provolatile = 'v' OR proname ~ '_to_xml');
END $$;

-- settle brings up to date the tables and sequences that have changed since a command, or else all of them.
CREATE OR REPLACE FUNCTION alertnode.settle(since bigint) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    changed oid[] := ARRAY(
        SELECT oid FROM pg_class WHERE since IS NULL OR alertnode.fresh(xmin, cmin, since)
            OR relnamespace IN (SELECT oid FROM pg_namespace n WHERE alertnode.fresh(n.xmin, n.cmin, since))
            -- Such a domain may lie deep within any table's types.
            OR EXISTS (SELECT FROM pg_constraint WHERE contypid > 0 AND NOT convalidated) AND relkind = 'r'
        UNION SELECT tgrelid FROM pg_trigger WHERE alertnode.fresh(xmin, cmin, since)
        UNION SELECT conrelid FROM pg_constraint WHERE alertnode.fresh(xmin, cmin, since)
        UNION SELECT indrelid FROM pg_index WHERE alertnode.fresh(xmin, cmin, since)
        UNION SELECT ev_class FROM pg_rewrite WHERE alertnode.fresh(xmin, cmin, since)
        UNION SELECT seqrelid FROM pg_sequence WHERE alertnode.fresh(xmin, cmin, since)
        UNION SELECT refobjid FROM pg_depend WHERE classid = 'pg_attrdef'::regclass AND alertnode.fresh(xmin, cmin, since));
BEGIN
    PERFORM alertnode.vet_domains(since);
    PERFORM alertnode.equip(rel) FROM (
        SELECT oid FROM pg_class WHERE oid = ANY (changed) AND relkind IN ('r', 'p')
        UNION SELECT relid FROM pg_class, pg_partition_tree(oid) WHERE oid = ANY (changed) AND relkind = 'p') t(rel);
    PERFORM alertnode.interleave(oid) FROM pg_class WHERE oid = ANY (changed) AND relkind = 'S' AND relpersistence <> 't';
END $$;

-- run_statement has the rights of the statement's role, which as_owner gives it. That also resets the settings.
CREATE OR REPLACE FUNCTION alertnode.run_statement(settings text, statement text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_catalog.set_config(key, value, true) FROM pg_catalog.json_each_text(settings::pg_catalog.json);
    EXECUTE statement;
END $$;
GRANT EXECUTE ON FUNCTION alertnode.run_statement, alertnode.applying, alertnode.refuse_tampering TO PUBLIC;

-- replay does at a copy what was recorded as a statement.
CREATE OR REPLACE FUNCTION alertnode.replay(tbl text, how jsonb, statement text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    since bigint;
BEGIN
    CASE how ->> 'do'
    WHEN 'run' THEN
        PERFORM pg_advisory_xact_lock(alertnode.naming_lock());
        UPDATE alertnode.steady SET changes = changes + 1;
        since := alertnode.enter('', true);
        PERFORM alertnode.as_owner(quote_ident(how ->> 'role')::regrole, 'SELECT alertnode.run_statement($1, $2)', how ->> 'settings', statement);
        PERFORM alertnode.hold_dependents(statement, since);
        PERFORM alertnode.settle(since);
        PERFORM alertnode.leave();
    WHEN 'empty' THEN
        EXECUTE format('LOCK ONLY %s', tbl::regclass);
        IF alertnode.digest(tbl::regclass, how ->> 'columns') <> how ->> 'digest' THEN
            RAISE integrity_constraint_violation USING MESSAGE = format('the rows of %s have changed', tbl);
        END IF;
        IF alertnode.runs_code(tbl::regclass) THEN
            PERFORM alertnode.as_owner(relowner, format('SET LOCAL search_path = %s; DELETE FROM ONLY %s', alertnode.search_path_of(oid), oid::regclass), NULL, NULL)
            FROM pg_class WHERE oid = tbl::regclass;
        ELSE
            EXECUTE format('DELETE FROM ONLY %s', tbl::regclass);
        END IF;
    WHEN 'truncate' THEN
        -- The origin truncated whatever this cascades to, or the server would have refused.
        EXECUTE format('TRUNCATE ONLY %s CASCADE', tbl::regclass);
    WHEN 'restart' THEN
        PERFORM alertnode.restart(tbl::regclass, (how ->> 'at')::numeric);
    WHEN 'pass' THEN
        PERFORM alertnode.pass(tbl::regclass, (how ->> 'at')::bigint);
    END CASE;
END $$;

REVOKE ALL ON FUNCTION alertnode.enter, alertnode.leave, alertnode.record_truncate, alertnode.equip, alertnode.settle, alertnode.replay FROM PUBLIC;
