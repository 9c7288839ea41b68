-- What a server's superuser may call on a direct connection.

-- skip lets the applier reject, once, a transaction that it cannot apply. The applier's error gives the name.
CREATE TABLE IF NOT EXISTS alertnode.skips (name text PRIMARY KEY);
CREATE OR REPLACE FUNCTION alertnode.skip(name text) RETURNS void LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO alertnode.skips VALUES ($1) ON CONFLICT DO NOTHING
$$;

-- remove leaves a plain database, and needs no running site.
CREATE OR REPLACE FUNCTION alertnode.remove() RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET session_replication_role = replica SET alertnode.applier = 'on' SET client_min_messages = warning AS $$
BEGIN
    PERFORM alertnode.hide(false);
    PERFORM alertnode.plain_sequences();
    PERFORM alertnode.restore_builtins();
    DROP SCHEMA alertnode CASCADE;
END $$;

REVOKE ALL ON FUNCTION alertnode.skip, alertnode.remove FROM PUBLIC;
COMMENT ON SCHEMA alertnode IS 'Keeps this database replicated. Before pg_upgrade, or to use it without alertnode, run alertnode database detach, or SELECT alertnode.remove().';

-- No REVOKE binds pg_read_all_data and pg_write_all_data, who could read the key or record any statement. Row security does.
DO $$
DECLARE
    rel regclass;
BEGIN
    FOR rel IN SELECT oid FROM pg_class WHERE relnamespace = 'alertnode'::regnamespace AND relkind = 'r' AND NOT relrowsecurity LOOP
        EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', rel);
    END LOOP;
END $$;
