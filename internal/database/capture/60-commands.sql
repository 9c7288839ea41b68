-- The event triggers, which record each change of the schema in its place among the rows.

-- note_caller fires just before the others, whose own role and search path hide these. So a client cannot set them instead.
CREATE OR REPLACE FUNCTION alertnode.note_caller() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_catalog.set_config('alertnode.role', current_user::pg_catalog.text, true),
        pg_catalog.set_config('alertnode.search_path', pg_catalog.current_setting('search_path'), true),
        pg_catalog.set_config('alertnode.schemas', pg_catalog.textin(pg_catalog.array_out(pg_catalog.current_schemas(true))), true);
END $$;

CREATE OR REPLACE FUNCTION alertnode.command_start() RETURNS event_trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lc_messages = 'C' AS $$
DECLARE
    stack text;
    command text;
    started bigint;
    outermost alertnode.commands;
BEGIN
    -- A check that the applier runs could give another table code, which the applier would then run with its own rights.
    IF current_setting('session_replication_role') = 'replica' THEN
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = current_setting('alertnode.role') AND rolsuper)
            AND NOT EXISTS (SELECT FROM alertnode.commands WHERE xid = pg_current_xact_id() AND ours)
            AND (SELECT reset_val = 'replica' FROM pg_settings WHERE name = 'session_replication_role') THEN
            RAISE insufficient_privilege USING MESSAGE = format('a check or expression of %s tampered with the schema', current_setting('alertnode.role'));
        END IF;
    END IF;
    IF alertnode.applying() OR TG_TAG = 'REINDEX' THEN
        RETURN;
    END IF;
    SELECT * INTO outermost FROM alertnode.commands WHERE xid = pg_current_xact_id() ORDER BY ours DESC, depth LIMIT 1;
    -- Every copy runs an extension's script for itself.
    IF outermost.ours OR outermost.tag IN ('CREATE EXTENSION', 'ALTER EXTENSION') THEN
        PERFORM alertnode.enter(TG_TAG, true);
        RETURN;
    END IF;
    GET DIAGNOSTICS stack = PG_CONTEXT;
    command := alertnode.command_text(stack);
    IF outermost.tag IS NOT NULL THEN
        PERFORM alertnode.refuse(format('%s cannot be replicated from inside %s', TG_TAG, outermost.tag), 'Send it as a statement of its own.');
    ELSIF TG_TAG IN ('CREATE MATERIALIZED VIEW', 'REFRESH MATERIALIZED VIEW') THEN
        PERFORM alertnode.refuse('the rows of a materialized view cannot be replicated', 'Use a view, or a table that you fill with INSERT ... SELECT.');
    ELSIF TG_TAG = 'DROP OWNED' THEN
        PERFORM alertnode.refuse('DROP OWNED cannot be replicated', 'Drop the objects and revoke the privileges by name.');
    ELSIF TG_TAG ~ 'SUBSCRIPTION' THEN
        PERFORM alertnode.refuse('a subscription would write to one copy only', 'Have a client write the rows through alertnode.');
    ELSIF TG_TAG ~ 'LARGE OBJECT' THEN
        PERFORM alertnode.refuse('large objects are not replicated', 'Keep the data in a bytea column.');
    ELSIF TG_TAG IN ('ALTER EXTENSION', 'DROP EXTENSION') AND command ~* $r$\mplpgsql\M$r$
        -- These could take away the triggers that would notice afterwards.
        OR TG_TAG ~ '^DROP|^ALTER (SCHEMA|FUNCTION|ROUTINE)' AND replace(alertnode.bare(command, true), '"', '')
            ~* $r$\malertnode\s*\.|\mschema\s+(if\s+exists\s+)?(\w+\s*,\s*)*alertnode\M$r$ THEN
        PERFORM alertnode.refuse_tampering();
    ELSIF TG_TAG IN ('CREATE INDEX', 'DROP INDEX', 'ALTER TABLE') AND alertnode.bare(command, false) ~* $r$\mconcurrently\M$r$ THEN
        PERFORM alertnode.refuse('CONCURRENTLY takes several transactions, which cannot be replicated as one', 'Leave out CONCURRENTLY.');
    END IF;
    IF TG_TAG ~ '^(CREATE|ALTER|SELECT)' AND (alertnode.bare(command, false) ~* $r$^create\s+(\w+\s+)?temp(orary)?\M$r$) IS NOT TRUE THEN
        PERFORM pg_advisory_xact_lock_shared(alertnode.naming_lock());
    END IF;
    started := alertnode.enter(TG_TAG, false);
    UPDATE alertnode.commands SET since = started, before = CASE TG_TAG WHEN 'ALTER TABLE' THEN
        alertnode.before_alter(command, current_setting('alertnode.role'), current_setting('alertnode.schemas')) END,
        bounds = CASE WHEN TG_TAG IN ('ALTER TABLE', 'ALTER SEQUENCE') AND alertnode.bare(command, false) ~* $r$^(?!.*\mrestart\M).*\m(minvalue|maxvalue|as|type)\M$r$
            THEN (SELECT jsonb_object_agg(seqrelid, ARRAY[seqmin, seqmax]) FROM pg_sequence) END
    WHERE xid = pg_current_xact_id();
END $$;

CREATE OR REPLACE FUNCTION alertnode.command_drop() RETURNS event_trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF alertnode.applying() OR EXISTS (SELECT FROM alertnode.commands WHERE xid = pg_current_xact_id() AND ours) THEN
        RETURN;
    ELSIF EXISTS (SELECT FROM pg_event_trigger_dropped_objects() WHERE schema_name = 'alertnode') THEN
        PERFORM alertnode.refuse_tampering();
    END IF;
    -- What goes with a dropped object goes at every copy that has it.
    UPDATE alertnode.commands SET (temporary, lasting) = (
        SELECT temporary OR count(*) FILTER (WHERE own) > 0, lasting OR count(*) FILTER (WHERE NOT own) > 0
        FROM pg_event_trigger_dropped_objects(), LATERAL (SELECT is_temporary OR object_identity ~ $r$\mpg_temp(_\d+)?\.$r$) t(own)
        WHERE original OR normal AND NOT own AND object_type IN ('table', 'table column', 'view', 'function'))
    WHERE xid = pg_current_xact_id();
END $$;

CREATE OR REPLACE FUNCTION alertnode.record_statement(role text, path text, statement text) RETURNS void LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT alertnode.record(5, NULL, jsonb_build_object('do', 'run', 'role', role, 'settings',
        jsonb_object_agg(name, current_setting(name)) || jsonb_build_object('search_path', path, 'check_function_bodies', 'off'))::text, statement)
    FROM unnest(ARRAY['DateStyle', 'IntervalStyle', 'TimeZone', 'timezone_abbreviations', 'extra_float_digits', 'bytea_output', 'xmloption',
        'standard_conforming_strings', 'backslash_quote', 'array_nulls', 'transform_null_equals', 'default_text_search_config',
        'default_tablespace', 'default_table_access_method', 'default_toast_compression', 'lc_monetary']) name
    -- Servers seldom have the same locales.
    WHERE name <> 'lc_monetary' OR statement ~* 'money'
$$;

CREATE OR REPLACE FUNCTION alertnode.command_end() RETURNS event_trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lc_messages = 'C' AS $$
DECLARE
    role text := current_setting('alertnode.role');
    path text := current_setting('alertnode.search_path');
    this alertnode.commands;
    stack text;
    command text;
    filled oid[];
BEGIN
    IF alertnode.applying() OR TG_TAG = 'REINDEX' THEN
        RETURN;
    END IF;
    this := alertnode.leave();
    IF this.ours THEN
        RETURN;
    ELSIF EXISTS (SELECT FROM pg_event_trigger_ddl_commands() WHERE schema_name = 'alertnode' OR object_type = 'schema' AND object_identity = 'alertnode'
        OR object_type IN ('trigger', 'rule', 'policy') AND object_identity ~ $r$ on alertnode\.$r$) THEN
        PERFORM alertnode.refuse_tampering();
    ELSIF EXISTS (SELECT FROM pg_event_trigger_ddl_commands() WHERE upper(object_type) = 'LARGE OBJECT') THEN
        PERFORM alertnode.refuse('large objects are not replicated', 'Keep the data in a bytea column.');
    END IF;
    SELECT this.temporary OR count(*) FILTER (WHERE own) > 0, this.lasting OR count(*) FILTER (WHERE NOT own) > 0 INTO this.temporary, this.lasting
    FROM pg_event_trigger_ddl_commands(), LATERAL (SELECT coalesce(schema_name = 'pg_temp',
        object_identity ~ $r$ on pg_temp(_\d+)?\.$r$, false)) t(own);
    IF this.temporary AND this.lasting THEN
        PERFORM alertnode.refuse('the statement changes both temporary objects and replicated ones', 'Give each kind a statement of its own.');
    ELSIF this.temporary OR NOT this.lasting AND TG_TAG ~ '^(DROP |CREATE (TABLE|INDEX|SEQUENCE|SCHEMA|EXTENSION)|ALTER TABLE$)' AND this.before IS NULL THEN
        RETURN;
    END IF;

    IF TG_TAG IN ('CREATE TABLE AS', 'SELECT INTO') THEN
        filled := ARRAY(SELECT DISTINCT objid FROM pg_event_trigger_ddl_commands() WHERE object_type = 'table');
        command := alertnode.definition(filled[1]);
        path := 'pg_catalog';
        IF EXISTS (SELECT FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
            WHERE attrelid = filled[1] AND typnamespace = pg_my_temp_schema()) THEN
            PERFORM alertnode.refuse('a column has a temporary type, which exists at this copy only', 'Select its fields instead.');
        END IF;
    ELSE
        GET DIAGNOSTICS stack = PG_CONTEXT;
        command := alertnode.command_text(stack);
        PERFORM alertnode.vet_text(TG_TAG, command, this.since);
        PERFORM alertnode.vet_names(command, this.since);
        IF EXISTS (SELECT FROM pg_sequence, LATERAL (SELECT this.bounds -> seqrelid::text) b(was)
            WHERE seqmin > (was -> 0)::bigint OR seqmax < (was -> 1)::bigint) THEN
            PERFORM alertnode.refuse('another site may have drawn from the sequence beyond its new bounds', 'Add RESTART to the statement.');
        END IF;
        IF TG_TAG = 'ALTER TABLE' THEN
            filled := alertnode.empty_tables(command, this.before, this.since);
        END IF;
    END IF;
    PERFORM alertnode.record_statement(role, path, command);
    PERFORM alertnode.record_table(rel) FROM unnest(filled) rel;
    PERFORM alertnode.enter('', true);
    PERFORM alertnode.hold_dependents(command, this.since);
    PERFORM alertnode.settle(this.since);
    PERFORM alertnode.leave();
END $$;

REVOKE ALL ON FUNCTION alertnode.command_start, alertnode.command_drop, alertnode.command_end, alertnode.record_statement FROM PUBLIC;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN SELECT * FROM (VALUES
        ('alertnode_start_1', 'ddl_command_start', 'note_caller'), ('alertnode_start_2', 'ddl_command_start', 'command_start'),
        ('alertnode_drop', 'sql_drop', 'command_drop'),
        ('alertnode_end_1', 'ddl_command_end', 'note_caller'), ('alertnode_end_2', 'ddl_command_end', 'command_end')) t(name, event, function)
    LOOP
        IF NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = t.name) THEN
            EXECUTE format('CREATE EVENT TRIGGER %I ON %I EXECUTE FUNCTION alertnode.%I()', t.name, t.event, t.function);
        END IF;
        EXECUTE format('ALTER EVENT TRIGGER %I ENABLE ALWAYS', t.name);
    END LOOP;
END $$;
