-- A schema is restored by a superuser, and PostgreSQL calls users' functions meanwhile: it works out the constant parts of
-- expressions, and checks constants against their domains. So for the length of a fill, each has its owner's rights.
CREATE SCHEMA alertnode_fill;
GRANT USAGE ON SCHEMA alertnode_fill TO PUBLIC;
CREATE TABLE alertnode_fill.fenced (id oid PRIMARY KEY);

-- Only inside a fenced function do the two roles differ.
CREATE FUNCTION alertnode_fill.before() RETURNS event_trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF current_user <> session_user THEN
        RAISE insufficient_privilege USING MESSAGE = format('a function of %s tampered with the schema during a fill', current_user);
    END IF;
END $$;

CREATE FUNCTION alertnode_fill.fence(path text) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    f regprocedure;
BEGIN
    IF path NOT IN ('', '""', 'pg_catalog, pg_temp') AND EXISTS (SELECT FROM pg_event_trigger_ddl_commands() WHERE NOT in_extension) THEN
        RAISE insufficient_privilege USING MESSAGE = 'a function tampered with the search path during a fill';
    END IF;
    -- A dump gives a function its owner straight after it creates it.
    FOR f IN SELECT p.oid FROM pg_event_trigger_ddl_commands() JOIN pg_proc p ON p.tableoid = classid AND p.oid = objid JOIN pg_roles r ON r.oid = proowner
        WHERE prokind = 'f' AND NOT prosecdef AND NOT rolsuper
    LOOP
        INSERT INTO alertnode_fill.fenced VALUES (f);
        EXECUTE format('ALTER FUNCTION %s SECURITY DEFINER', f);
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION alertnode_fill.fence TO PUBLIC;

CREATE FUNCTION alertnode_fill.after() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM alertnode_fill.fence(pg_catalog.current_setting('search_path'));
END $$;

-- lift leaves the functions as the dump had them, and nothing of this file.
CREATE FUNCTION alertnode_fill.lift() RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET client_min_messages = warning AS $$
DECLARE
    f regprocedure;
BEGIN
    DROP EVENT TRIGGER alertnode_fill_before, alertnode_fill_after;
    FOREACH f IN ARRAY ARRAY(SELECT id::regprocedure FROM alertnode_fill.fenced) LOOP
        EXECUTE format('ALTER FUNCTION %s SECURITY INVOKER', f);
    END LOOP;
    DROP SCHEMA alertnode_fill CASCADE;
END $$;
REVOKE ALL ON FUNCTION alertnode_fill.lift FROM PUBLIC;

CREATE EVENT TRIGGER alertnode_fill_before ON ddl_command_start EXECUTE FUNCTION alertnode_fill.before();
CREATE EVENT TRIGGER alertnode_fill_after ON ddl_command_end EXECUTE FUNCTION alertnode_fill.after();
ALTER EVENT TRIGGER alertnode_fill_before ENABLE ALWAYS;
ALTER EVENT TRIGGER alertnode_fill_after ENABLE ALWAYS;
