-- The triggers on users' tables.

-- The settings fix a row's text; package apply reads it under the same ones. record_out is called by name,
-- because a table's owner may define the cast to text. An argument says that the table is append-only.
CREATE OR REPLACE FUNCTION alertnode.record_row() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET TimeZone = 'UTC'
SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = 'C' SET quote_all_identifiers = off AS $$
DECLARE
    kind int := CASE WHEN TG_NARGS > 0 THEN 6 WHEN TG_OP = 'INSERT' THEN 1 WHEN TG_OP = 'UPDATE' THEN 2 ELSE 3 END;
    name text := format('%I.%I', TG_TABLE_SCHEMA, TG_TABLE_NAME);
    before text := textin(record_out(OLD));
    after text := textin(record_out(NEW));
BEGIN
    IF TG_NARGS > 0 AND TG_OP <> 'INSERT' THEN
        RAISE feature_not_supported USING
            MESSAGE = format('table %I.%I is append-only, so its rows cannot be updated or deleted', TG_TABLE_SCHEMA, TG_TABLE_NAME),
            HINT = 'Insert a new row instead.';
    END IF;
    INSERT INTO alertnode.pending VALUES (pg_current_xact_id(), false, kind, name, before, after) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        INSERT INTO alertnode.changes VALUES (pg_current_xact_id(), kind, name, before, after);
    END IF;
    RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION alertnode.record_row FROM PUBLIC;

-- In the replica role the origin would skip foreign keys that the other copies check.
CREATE OR REPLACE FUNCTION alertnode.refuse_replica() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE feature_not_supported USING
        MESSAGE = 'this database is replicated, and cannot be written while session_replication_role is replica',
        HINT = 'Run RESET session_replication_role. To load rows in any order, make the foreign keys deferrable.';
END $$;
REVOKE ALL ON FUNCTION alertnode.refuse_replica FROM PUBLIC;

-- lineage returns a table and those that it is a partition of.
CREATE OR REPLACE FUNCTION alertnode.lineage(rel oid) RETURNS SETOF oid LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT rel UNION SELECT relid::oid FROM pg_partition_ancestors(rel)
$$;

CREATE OR REPLACE FUNCTION alertnode.append_only(rel oid) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT EXISTS (
        SELECT FROM alertnode.site, unnest(append_only) listed, parse_ident(listed) parts, alertnode.lineage(rel) l
        JOIN pg_class c ON c.oid = l JOIN pg_namespace n ON n.oid = c.relnamespace
        WHERE parts = ARRAY[n.nspname::text, c.relname::text] COLLATE "C" OR n.nspname = 'public' AND parts = ARRAY[c.relname::text] COLLATE "C")
$$;

-- base_type looks through domains.
CREATE OR REPLACE FUNCTION alertnode.base_type(typ oid) RETURNS oid LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    WITH RECURSIVE chain(typ, base) AS (
        SELECT oid, typbasetype FROM pg_type WHERE oid = typ
        UNION ALL SELECT oid, typbasetype FROM pg_type JOIN chain ON oid = base)
    SELECT typ FROM chain WHERE base = 0
$$;

-- plain_type reports whether reading a value of the type runs nothing that a user wrote.
CREATE OR REPLACE FUNCTION alertnode.plain_type(typ oid) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT bool_and(typnamespace = 'pg_catalog'::regnamespace OR typtype IN ('b', 'e'))
    FROM pg_type WHERE oid IN (typ, (SELECT typelem FROM pg_type WHERE oid = typ))
$$;

-- plain_expression reports whether a stored expression is made only of simple parts and the server's own immutable functions.
-- Its values' types count too: an index and the planner call a range's difference function, which no expression names.
CREATE OR REPLACE FUNCTION alertnode.plain_expression(tree text) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT NOT EXISTS (SELECT FROM regexp_matches(tree, '[{]([A-Z_]+)', 'g') node WHERE node[1] NOT IN ('VAR', 'CONST', 'OPEXPR', 'FUNCEXPR',
            'BOOLEXPR', 'NULLTEST', 'RELABELTYPE', 'SCALARARRAYOPEXPR', 'ARRAYEXPR', 'ARRAYCOERCEEXPR', 'CASETESTEXPR', 'CASEEXPR', 'CASEWHEN', 'COALESCEEXPR'))
        AND NOT EXISTS (SELECT FROM regexp_matches(tree, 'funcid ([1-9][0-9]*)|opfuncid 0', 'g') called
            WHERE NOT EXISTS (SELECT FROM pg_proc WHERE oid = called[1]::oid AND oid < 16384 AND provolatile = 'i'))
        AND NOT EXISTS (SELECT FROM regexp_matches(tree, ':[a-z_]*type(?:id)? ([0-9]{5,})', 'g') used WHERE NOT alertnode.plain_type(alertnode.base_type(used[1]::oid)))
$$;

-- plans_code reports whether planning a query on the table may run something that a user wrote.
CREATE OR REPLACE FUNCTION alertnode.plans_code(rel oid) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT EXISTS (SELECT FROM pg_constraint WHERE conrelid = rel AND contype = 'c' AND NOT alertnode.plain_expression(conbin))
        OR EXISTS (SELECT FROM pg_index WHERE indrelid = rel AND NOT alertnode.plain_expression(concat(indexprs, indpred)))
        OR EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = rel AND 'e' = ANY (stxkind))
        OR EXISTS (SELECT FROM pg_partitioned_table WHERE partrelid IN (SELECT alertnode.lineage(rel)) AND partexprs IS NOT NULL)
$$;

-- runs_code reports whether writing a row of the table may.
CREATE OR REPLACE FUNCTION alertnode.runs_code(rel oid) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT alertnode.plans_code(rel)
        OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = rel AND attnum > 0 AND NOT attisdropped
            AND (NOT alertnode.plain_type(atttypid) OR attgenerated <> ''
                AND NOT (SELECT alertnode.plain_expression(adbin) FROM pg_attrdef WHERE adrelid = rel AND adnum = attnum)))
$$;

-- types_within returns every type that reading one of the table's rows reads.
CREATE OR REPLACE FUNCTION alertnode.types_within(rel oid) RETURNS SETOF oid LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    WITH RECURSIVE within(typ) AS (
        SELECT reltype FROM pg_class WHERE oid = rel
        UNION SELECT part FROM within JOIN pg_type t ON t.oid = typ, LATERAL (
            VALUES (typbasetype), (typelem)
            UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0
            UNION ALL SELECT rngsubtype FROM pg_range WHERE typ IN (rngtypid, rngmultitypid)) parts(part))
    SELECT typ FROM within
$$;

-- unsteady reports whether a stored expression is known to depend on the clock, the session or other rows. A user's
-- volatile function is not, since most were only never labelled.
CREATE OR REPLACE FUNCTION alertnode.unsteady(tree text) RETURNS boolean LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT strpos(tree, '{SQLVALUEFUNCTION') > 0 OR EXISTS (SELECT FROM regexp_matches(tree, 'funcid ([0-9]+)', 'g') called
        JOIN pg_proc ON oid = called[1]::oid WHERE provolatile = 's' OR provolatile = 'v' AND oid < 16384)
$$;

-- vet refuses a table whose rows the other copies could not apply as its origin did.
CREATE OR REPLACE FUNCTION alertnode.vet(rel oid) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    why text[];
BEGIN
    IF EXISTS (SELECT FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
            WHERE tgrelid = rel AND tgenabled IN ('A', 'R') AND NOT tgisinternal AND pronamespace <> 'alertnode'::regnamespace)
        OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = rel AND ev_enabled IN ('A', 'R')) THEN
        why := ARRAY['an ALWAYS or REPLICA trigger or rule would fire again at every copy', 'Use plain ENABLE. What it writes is replicated.'];
    ELSIF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgfoid = 'alertnode.record_row'::regproc AND tgname <> '!alertnode_record') THEN
        why := ARRAY['its rows would be recorded twice', 'Leave the names of alertnode''s triggers as they are.'];
    ELSIF EXISTS (SELECT FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
            WHERE tgrelid = rel AND starts_with(tgname, '!alertnode_') AND pronamespace <> 'alertnode'::regnamespace) THEN
        why := ARRAY['a trigger has a name that begins with !alertnode_, and would pass for one of alertnode''s', 'Rename the trigger.'];
    ELSIF EXISTS (SELECT FROM pg_constraint WHERE contypid > 0 AND NOT convalidated AND contypid IN (SELECT alertnode.types_within(rel))) THEN
        why := ARRAY['the other copies could not read a row that breaks a domain''s NOT VALID constraint', 'Validate the constraint.'];
    ELSIF EXISTS (SELECT FROM pg_constraint WHERE contypid >= 16384 AND contypid IN (SELECT alertnode.types_within(rel)) AND alertnode.unsteady(conbin)) THEN
        why := ARRAY['a domain''s check depends on more than its value, such as the clock, so other copies might not read the row', 'Make it a check of the table.'];
    ELSIF EXISTS (SELECT FROM pg_class, unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) needed
            WHERE oid = rel AND NOT (has_table_privilege(relowner, rel, needed) AND has_schema_privilege(relowner, relnamespace, 'USAGE'))) AND alertnode.runs_code(rel) THEN
        why := ARRAY['its checks and expressions run as its owner, who may not write it', 'Grant its owner SELECT, INSERT, UPDATE and DELETE, and USAGE on its schema.'];
    ELSIF EXISTS (SELECT FROM pg_class c JOIN pg_roles r ON r.oid = relowner
            WHERE c.oid = rel AND relrowsecurity AND relforcerowsecurity AND NOT rolsuper AND NOT rolbypassrls) AND alertnode.runs_code(rel) THEN
        why := ARRAY['its checks and expressions run as its owner, from whom row security hides rows', 'Use NO FORCE ROW LEVEL SECURITY.'];
    ELSIF EXISTS (SELECT FROM pg_constraint c JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
            WHERE conrelid = rel AND contype = 'f' AND (to_jsonb(c) ->> 'conperiod' = 'true' OR NOT alertnode.plain_type(alertnode.base_type(atttypid)))) THEN
        why := ARRAY['a foreign key has a period, or a column of a composite or user-defined range type', 'Refer to plain columns.'];
    ELSIF EXISTS (SELECT FROM pg_constraint, unnest(conkey, confkey) k(child, parent), pg_attribute c, pg_attribute p, pg_type t
            WHERE conrelid = rel AND contype = 'f' AND (c.attrelid, c.attnum, p.attrelid, p.attnum) = (rel, child, confrelid, parent)
                AND c.atttypid <> p.atttypid AND alertnode.base_type(c.atttypid) <> alertnode.base_type(p.atttypid)
                AND t.oid IN (alertnode.base_type(c.atttypid), alertnode.base_type(p.atttypid)) AND (t.oid >= 16384 AND (typtype <> 'b' OR typelem <> 0)
                    OR EXISTS (SELECT FROM pg_cast JOIN pg_proc f ON f.oid = castfunc
                        WHERE castsource = alertnode.base_type(c.atttypid) AND casttarget = alertnode.base_type(p.atttypid) AND provolatile <> 'i'))) THEN
        why := ARRAY['a foreign key needs a cast that a user may define, or that depends on the session, as on its time zone', 'Give both of its sides the same type.'];
    ELSIF NOT alertnode.append_only(rel) THEN
        RETURN;
    ELSIF EXISTS (SELECT FROM pg_constraint WHERE contype = 'f' AND rel IN (conrelid, confrelid)) THEN
        why := ARRAY['it is append-only, and a site that is cut off cannot check a foreign key', 'Drop the foreign key.'];
    ELSIF (SELECT count(*) > 1 OR bool_or(indisexclusion OR NOT indimmediate OR indexprs IS NOT NULL OR indpred IS NOT NULL)
            FROM pg_index WHERE indrelid = rel AND (indisunique OR indisexclusion)) THEN
        why := ARRAY['it is append-only, and its keys leave no single winner when two sites insert at once',
            'Keep at most one unique key, of plain columns and not deferrable, and no exclusion constraint.'];
    ELSIF EXISTS (SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid
            WHERE indrelid = rel AND indisunique AND attidentity = 'a' AND NOT attisdropped AND attnum <> ALL (indkey[0:indnkeyatts - 1])) THEN
        why := ARRAY['it is append-only, and has a column outside its key that is GENERATED ALWAYS AS IDENTITY', 'Use GENERATED BY DEFAULT.'];
    ELSE
        RETURN;
    END IF;
    RAISE feature_not_supported USING MESSAGE = format('table %s cannot be replicated: %s', rel::regclass, why[1]), HINT = why[2];
END $$;

-- attach gives a table its triggers, or puts them right, and ignores what is not a user's lasting table. It must run
-- after every change to a table's definition. It alters nothing that is right already, so it may be called again.
CREATE OR REPLACE FUNCTION alertnode.attach(rel oid) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    kind "char";
    arguments int := alertnode.append_only(rel)::int;
    wrong record;
BEGIN
    SELECT relkind INTO kind FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE c.oid = rel AND relkind IN ('r', 'p') AND relpersistence <> 't' AND nspname NOT IN ('alertnode', 'pg_catalog', 'information_schema');
    IF NOT FOUND THEN
        RETURN;
    END IF;
    PERFORM alertnode.vet(rel);
    -- Rows are recorded by the partition that holds them. Triggers fire in the order of their names, and this one's comes early.
    IF kind = 'r' AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = '!alertnode_record'
            AND tgfoid = 'alertnode.record_row'::regproc AND tgnargs = arguments AND tgtype = 29 AND tgqual IS NULL AND tgattr = '') THEN
        IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = '!alertnode_record') THEN
            EXECUTE format('DROP TRIGGER "!alertnode_record" ON %s', rel::regclass);
        END IF;
        EXECUTE format('CREATE TRIGGER "!alertnode_record" AFTER INSERT OR UPDATE OR DELETE ON %s
            FOR EACH ROW EXECUTE FUNCTION alertnode.record_row(%s)', rel::regclass, repeat('append', arguments));
    END IF;
    -- Each row meets one of the two triggers, even if the role changes in the middle of a statement.
    IF kind = 'r' AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = '!alertnode_replica'
            AND tgfoid = 'alertnode.refuse_replica'::regproc AND tgtype = 29) THEN
        EXECUTE format('CREATE OR REPLACE TRIGGER "!alertnode_replica" AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW
            WHEN (current_setting(''alertnode.applier'', true) IS DISTINCT FROM ''on'') EXECUTE FUNCTION alertnode.refuse_replica()', rel::regclass);
    END IF;
    -- The origin must check foreign keys, and the applier deferrable keys, which only the server's own trigger can compare with open transactions.
    FOR wrong IN
        SELECT tgname, wanted FROM pg_trigger, LATERAL (SELECT CASE
            WHEN tgname = '!alertnode_replica' THEN 'R'
            WHEN tgfoid = 'unique_key_recheck'::regproc THEN 'A'
            WHEN tgname = '!alertnode_record' OR tgisinternal AND tgconstraint <> 0 THEN 'O' END) w(wanted)
        WHERE tgrelid = rel AND tgenabled::text <> wanted
    LOOP
        -- An event trigger may have called attach again, and done the rest.
        CONTINUE WHEN EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = wrong.tgname AND tgenabled::text = wrong.wanted);
        EXECUTE format('ALTER TABLE ONLY %s ENABLE %s TRIGGER %I', rel::regclass,
            CASE wrong.wanted WHEN 'R' THEN 'REPLICA' WHEN 'A' THEN 'ALWAYS' END, wrong.tgname);
    END LOOP;
END $$;
REVOKE ALL ON FUNCTION alertnode.attach FROM PUBLIC;
