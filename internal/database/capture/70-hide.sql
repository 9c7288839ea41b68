-- pg_dump leaves out the members of an extension. As members of plpgsql, which every database has, our objects stay
-- out of dumps, which so restore as plain databases; and none of them can be dropped by itself.
CREATE OR REPLACE FUNCTION alertnode.hide(hidden boolean) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    o record;
BEGIN
    FOR o IN SELECT i.type, i.identity FROM (
            SELECT tableoid, oid FROM pg_namespace WHERE nspname = 'alertnode'
            UNION ALL SELECT tableoid, oid FROM pg_class WHERE relnamespace = 'alertnode'::regnamespace AND relkind IN ('r', 'v', 'S')
            UNION ALL SELECT tableoid, oid FROM pg_proc WHERE pronamespace = 'alertnode'::regnamespace
            UNION ALL SELECT tableoid, oid FROM pg_event_trigger WHERE starts_with(evtname, 'alertnode_')) m(class, id), pg_identify_object(class, id, 0) i
        WHERE hidden <> EXISTS (SELECT FROM pg_depend WHERE classid = class AND objid = id AND deptype = 'e')
    LOOP
        EXECUTE format('ALTER EXTENSION plpgsql %s %s %s', CASE WHEN hidden THEN 'ADD' ELSE 'DROP' END, o.type, o.identity);
    END LOOP;
END $$;
