-- as_owner runs one of the applier's statements with the rights of a table's owner, and returns how many rows it changed.
-- SET ROLE would not do, since the owner's code could reset it; inside a SECURITY DEFINER function it cannot.
-- That code may also leave things in the session for the applier to run later, so they are looked for.
CREATE OR REPLACE FUNCTION alertnode.as_owner(owner oid, statement text, a text, b text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    runner text := 'pg_temp.as_' || owner;
    made tid;
    changed bigint;
BEGIN
    IF to_regprocedure(runner || '(text, text, text)') IS NULL THEN
        EXECUTE format('CREATE FUNCTION %s(text, text, text) RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER
            SET search_path = pg_catalog, "$user", public, pg_temp AS %L', runner,
            'DECLARE n bigint; BEGIN EXECUTE $1 USING $2, $3; GET DIAGNOSTICS n = ROW_COUNT; SET CONSTRAINTS ALL IMMEDIATE; RETURN n; END');
        EXECUTE format('ALTER FUNCTION %s OWNER TO %s', runner, owner::regrole);
    END IF;
    SELECT ctid INTO made FROM pg_proc WHERE oid = to_regprocedure(runner || '(text, text, text)')
        AND prosecdef AND proowner = owner AND prorettype = 'bigint'::regtype;
    IF FOUND THEN
        EXECUTE format('SELECT %s($1, $2, $3)', runner) INTO changed USING statement, a, b;
        RESET ALL;
    END IF;
    IF made IS NULL OR made IS DISTINCT FROM (SELECT ctid FROM pg_proc WHERE oid = to_regprocedure(runner || '(text, text, text)'))
        OR EXISTS (SELECT FROM pg_cursors WHERE is_holdable)
        OR EXISTS (SELECT FROM pg_prepared_statements WHERE from_sql)
        OR EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND refobjid = pg_my_temp_schema() AND classid <> 'pg_proc'::regclass) THEN
        RAISE insufficient_privilege USING MESSAGE = format('a check or expression in a table of %s tampered with the applier''s session', owner::regrole);
    END IF;
    RETURN changed;
END $$;
REVOKE ALL ON FUNCTION alertnode.as_owner FROM PUBLIC;
