-- No trigger sees setval or a write to a large object. So in this database those functions are renamed,
-- and others take their place. Remove puts them back.
DO $$
DECLARE
    f record;
BEGIN
    FOR f IN SELECT oid, proname FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND oid < 16384 AND proname IN
        ('setval', 'lo_creat', 'lo_create', 'lo_import', 'lo_from_bytea', 'lo_put', 'lowrite', 'lo_truncate', 'lo_truncate64', 'lo_unlink')
    LOOP
        EXECUTE format('ALTER FUNCTION %s RENAME TO %I', f.oid::regprocedure, 'unreplicated_' || f.proname);
    END LOOP;
    FOR f IN SELECT substr(proname, 14) AS name, pronargs, oidvectortypes(proargtypes) AS arguments, prorettype::regtype AS result
        FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND starts_with(proname, 'unreplicated_')
    LOOP
        -- The applier needs nothing of our schema here, which a fill drops and makes again.
        EXECUTE format($f$CREATE OR REPLACE FUNCTION pg_catalog.%I(%s) RETURNS %s STRICT LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $b$
            BEGIN
                IF current_setting('session_replication_role') = 'replica' AND current_setting('alertnode.applier', true) = 'on' THEN
                    %4$s unreplicated_%1$s(%5$s);
                    %6$s
                END IF;
                %7$s
            END $b$ $f$, f.name, f.arguments, f.result, CASE f.result WHEN 'void'::regtype THEN 'PERFORM' ELSE 'RETURN' END,
            left('$1, $2, $3', 4 * f.pronargs - 2), CASE f.result WHEN 'void'::regtype THEN 'RETURN;' END, CASE
            WHEN f.name <> 'setval' THEN $f$PERFORM alertnode.refuse('large objects are not replicated', 'Keep the data in a bytea column.');$f$
            WHEN f.pronargs = 2 THEN 'RETURN setval($1, $2, true);'
            ELSE $f$IF NOT EXISTS (SELECT FROM pg_class WHERE oid = $1 AND relkind = 'S' AND relpersistence <> 't') THEN
                    RETURN unreplicated_setval($1, $2, $3);
                END IF;
                PERFORM alertnode.set_sequence($1, $2, $3);
                RETURN $2;$f$ END);
        -- ALTER DEFAULT PRIVILEGES may have withheld this. It gives nothing away, since each has its caller's rights.
        EXECUTE format('GRANT EXECUTE ON FUNCTION pg_catalog.%I(%s) TO PUBLIC', f.name, f.arguments);
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION alertnode.refuse TO PUBLIC;

CREATE OR REPLACE FUNCTION alertnode.restore_builtins() RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    f record;
BEGIN
    FOR f IN SELECT oid, substr(proname, 14) AS name, oidvectortypes(proargtypes) AS arguments
        FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND starts_with(proname, 'unreplicated_')
    LOOP
        EXECUTE format('DROP FUNCTION IF EXISTS pg_catalog.%I(%s)', f.name, f.arguments);
        EXECUTE format('ALTER FUNCTION %s RENAME TO %I', f.oid::regprocedure, f.name);
    END LOOP;
END $$;
