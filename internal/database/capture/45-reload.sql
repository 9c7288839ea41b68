-- Rows that a change of the schema makes travel as rows. For ALTER TABLE, each copy checks that the table
-- is as its origin found it, empties it, runs the statement, and inserts what the origin ended up with.

CREATE OR REPLACE FUNCTION alertnode.name_of(rel oid) RETURNS text LANGUAGE sql STABLE
SET search_path = pg_catalog, pg_temp SET quote_all_identifiers = off AS $$
    SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = rel
$$;

-- columns lists a table's columns up to a number.
CREATE OR REPLACE FUNCTION alertnode.columns(rel oid, through int) RETURNS text LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(string_agg(quote_ident(attname), ', ' ORDER BY attnum), '')
    FROM pg_attribute WHERE attrelid = rel AND attnum BETWEEN 1 AND through AND NOT attisdropped
$$;

-- These two have the settings of record_row.
CREATE OR REPLACE FUNCTION alertnode.digest(rel regclass, columns text) RETURNS text LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET TimeZone = 'UTC'
SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = 'C' SET quote_all_identifiers = off AS $$
DECLARE
    name text := rel;
BEGIN
    RETURN (alertnode.ask(name, format($q$SELECT pg_catalog.format('%%s %%s', pg_catalog.count(*), coalesce(pg_catalog.sum(pg_catalog.textcat('x',
        pg_catalog.encode(pg_catalog.substr(pg_catalog.sha256(pg_catalog.convert_to(pg_catalog.textin(pg_catalog.record_out(ROW(%s))), 'UTF8')), 1, 8), 'hex'))::bit(64)::bigint), 0))
        FROM ONLY %s$q$, columns, name)))[1];
END $$;

CREATE OR REPLACE FUNCTION alertnode.record_table(rel regclass) RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET TimeZone = 'UTC'
SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = 'C' SET quote_all_identifiers = off AS $$
DECLARE
    name text := rel;
BEGIN
    INSERT INTO alertnode.changes SELECT pg_current_xact_id(), (SELECT CASE WHEN alertnode.append_only(rel) THEN 6 ELSE 1 END), (SELECT alertnode.name_of(rel)), NULL,
        unnest(alertnode.ask(name, format('SELECT pg_catalog.textin(pg_catalog.record_out(t.*)) FROM ONLY %s t', name)));
END $$;

-- definition returns the CREATE TABLE that stands for a CREATE TABLE AS.
CREATE OR REPLACE FUNCTION alertnode.definition(rel oid) RETURNS text LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT format('CREATE TABLE %s (%s) USING %I', alertnode.name_of(rel), (
            SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod))
                || coalesce(' COLLATE ' || nullif(attcollation, typcollation)::regcollation::text, ''), ', ' ORDER BY attnum)
            FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = rel AND attnum > 0), amname)
        || coalesce((SELECT ' WITH (' || string_agg(format('%I = %L', option_name, option_value), ', ') || ')' FROM pg_options_to_table(reloptions)), '')
        || coalesce((SELECT format(' TABLESPACE %I', spcname) FROM pg_tablespace WHERE oid = reltablespace), '')
    FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE c.oid = rel
$$;

-- converts reports whether ALTER TABLE computes a column with USING. A plain cast does not count, since it gives
-- the same everywhere, unless it reads a time such as 'now'.
CREATE OR REPLACE FUNCTION alertnode.converts(words text) RETURNS boolean LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT regexp_replace(words,
        $r$\musing\s*\(?\s*(?!current_|localtime|session_user|user\M)[\w"]+(\s*::(?![\w\s".]*(date|time))[\w\s".]+(\([\d\s,]+\))?(\[\])?)*\s*\)?\s*(,|$)$r$, ',', 'gi')
        ~* $r$\mtype\M.*\musing\M$r$
$$;

-- varies reports whether a stored expression may give another answer at another copy, or a moment later.
CREATE OR REPLACE FUNCTION alertnode.varies(tree text) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT tree ~ $r$\{SQLVALUEFUNCTION|:resulttype (1082|1083|1114|1184|1266) :resultcollid 0 :coerceformat$r$
        OR EXISTS (SELECT FROM regexp_matches(tree, $r$funcid (\d+)$r$, 'g') m JOIN pg_proc ON oid = m[1]::oid WHERE provolatile <> 'i')
$$;

-- before_alter describes the tables that ALTER TABLE is about to change, while their rows can still be read.
-- It returns null if it cannot tell which they are.
CREATE OR REPLACE FUNCTION alertnode.before_alter(command text, role name, schemas text) RETURNS jsonb LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    name text := substring(alertnode.bare(command, true) FROM
        $r$(?i)^alter\s+table\M\s*(?:if\s+exists\M\s*)?(?:only\M\s*)?\(?\s*((?:(?:"[^"]*")+|[^\s".(),;*]+)(?:\s*\.\s*(?:(?:"[^"]*")+|[^\s".(),;*]+))*)$r$);
    words text := lower(alertnode.bare(command, false));
    converts boolean := alertnode.converts(words);
    family oid[];
    parts text[] := parse_ident(name);
    target regclass;
BEGIN
    SELECT c.oid INTO target
    FROM unnest(CASE cardinality(parts) WHEN 1 THEN schemas::text[] ELSE ARRAY[parts[cardinality(parts) - 1]] END) WITH ORDINALITY s(schema, place)
    JOIN pg_namespace n ON nspname = schema::name JOIN pg_class c ON relnamespace = n.oid AND relname = parts[cardinality(parts)]::name
    ORDER BY place LIMIT 1;
    IF NOT EXISTS (SELECT FROM pg_class WHERE oid = target AND relkind IN ('r', 'p') AND relpersistence <> 't' AND pg_has_role(role, relowner, 'USAGE')) THEN
        RETURN NULL;
    END IF;
    WITH RECURSIVE heirs(rel) AS (SELECT target::oid UNION SELECT inhrelid FROM pg_inherits JOIN heirs ON inhparent = rel) SELECT array_agg(rel) INTO family FROM heirs;
    -- A new type changes the rows' text, and has them checked again.
    converts := converts OR words ~ $r$\malter\M.+\malter\M.+\mtype\M$r$ AND (words ~ $r$\m(check|validate)\M$r$
        OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = ANY (family) AND contype = 'c' AND convalidated AND alertnode.varies(conbin)));
    IF converts THEN
        EXECUTE format('LOCK %s', target);
    END IF;
    RETURN (SELECT coalesce(jsonb_agg(jsonb_build_object('rel', oid, 'width', relnatts, 'columns', columns,
            'digest', CASE WHEN converts THEN alertnode.digest(oid, columns) END)), '[]')
        FROM pg_class, alertnode.columns(oid, relnatts) columns WHERE oid = ANY (family) AND relkind = 'r' AND relpersistence <> 't');
END $$;

-- constant reports whether an expression is made of constants and immutable functions alone.
CREATE OR REPLACE FUNCTION alertnode.constant(tree text) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT tree !~ $r$\{(?!(CONST|FUNCEXPR|OPEXPR|RELABELTYPE|ARRAYEXPR|COERCETODOMAIN) )$r$ AND NOT EXISTS (
        SELECT FROM regexp_matches(tree, $r$funcid (\d+)$r$, 'g') m JOIN pg_proc ON oid = m[1]::oid WHERE provolatile <> 'i')
$$;

-- empty_tables records that the tables whose rows ALTER TABLE has computed are to be emptied, and returns them.
-- So is one whose rows it has put to a check that varies, since only one copy may give that verdict.
CREATE OR REPLACE FUNCTION alertnode.empty_tables(command text, before jsonb, since bigint) RETURNS oid[] LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    words text := lower(alertnode.bare(command, false));
    emptied oid[] := '{}';
    t record;
BEGIN
    IF before IS NULL AND (words ~ $r$\m(add|validate|type)\M$r$ OR alertnode.converts(words))
        AND EXISTS (SELECT FROM pg_event_trigger_ddl_commands() JOIN pg_class ON oid = objid WHERE relkind IN ('r', 'p')) THEN
        PERFORM alertnode.refuse('the table''s name is written in a way that cannot be replicated', 'Write it plainly, or in double quotes.');
    END IF;
    FOR t IN
        WITH computed AS (
            SELECT rel, CASE WHEN digest IS NULL THEN alertnode.columns(rel, width) ELSE columns END AS columns, digest
            FROM jsonb_to_recordset(before) b(rel oid, width int, columns text, digest text)
            WHERE digest IS NOT NULL OR words ~ $r$\m(check|validate)\M$r$ AND EXISTS (
                SELECT FROM pg_constraint k WHERE conrelid = rel AND contype = 'c' AND convalidated AND alertnode.fresh(k.xmin, k.cmin, since) AND alertnode.varies(conbin))
            OR EXISTS (
                SELECT FROM pg_attribute JOIN pg_type y ON y.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = rel AND adnum = attnum
                WHERE attrelid = rel AND attnum > width AND attgenerated = '' AND (
                    -- A later clause may have replaced the default that filled the column.
                    words ~ $r$\m(set|drop)\s+(default|identity)\M$r$ OR words ~ $r$\m(generated|(small|big)?serial\d?)\M$r$
                    OR NOT alertnode.constant(coalesce(adbin::text, typdefaultbin::text, '')))))
        SELECT * FROM computed
        -- A foreign key that was made again would be checked against the empty table.
        UNION SELECT conrelid, alertnode.columns(conrelid, relnatts), NULL FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
        WHERE confrelid IN (SELECT rel FROM computed) AND conrelid NOT IN (SELECT rel FROM computed)
            AND relkind = 'r' AND alertnode.fresh(k.xmin, k.cmin, since)
    LOOP
        t.digest := coalesce(t.digest, alertnode.digest(t.rel, t.columns));
        IF alertnode.append_only(t.rel) AND t.digest <> '0 0' THEN
            PERFORM alertnode.refuse(format('table %s is append-only, so its rows cannot be computed anew, nor put to a check that may vary', t.rel::regclass),
                'Add the column with a constant default or none, and set its default afterwards. Add the check as NOT VALID.');
        ELSIF t.digest <> '0 0' AND EXISTS (SELECT FROM pg_constraint WHERE conrelid = t.rel AND contype = 'f' AND NOT convalidated) THEN
            PERFORM alertnode.refuse(format('table %s has a NOT VALID foreign key, so its rows cannot be computed anew', t.rel::regclass),
                'Validate the foreign key first, or drop it and add it again afterwards.');
        END IF;
        PERFORM alertnode.record(5, alertnode.name_of(t.rel), jsonb_build_object('do', 'empty', 'columns', t.columns, 'digest', t.digest)::text, NULL);
        emptied := emptied || t.rel;
    END LOOP;
    RETURN emptied;
END $$;

REVOKE ALL ON FUNCTION alertnode.digest, alertnode.record_table, alertnode.before_alter, alertnode.empty_tables FROM PUBLIC;
