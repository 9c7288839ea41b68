-- A user's BEFORE trigger or rule can swallow what a foreign key cascades, and the server then commits an orphan.
-- The other copies would reject that transaction, so its origin must too.

-- note_lost_keys keeps a parent's old key among the changes, as kind 0, for each foreign key whose child could do that.
CREATE OR REPLACE FUNCTION alertnode.note_lost_keys() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET extra_float_digits = 3 SET lc_monetary = 'C' AS $$
DECLARE
    k record;
    lost text[];
    kept text[];
BEGIN
    FOR k IN
        SELECT f.oid, (SELECT string_agg(format('concat(($1).%I)', attname), ', ' ORDER BY place)
            FROM unnest(confkey) WITH ORDINALITY u(number, place) JOIN pg_attribute ON attrelid = confrelid AND attnum = number) AS key,
            (SELECT string_agg(format('($1).%I', attname), ', ') FROM pg_attribute WHERE attrelid = confrelid AND attnum = ANY (confkey)) AS columns
        FROM pg_trigger action JOIN pg_constraint f ON f.oid = action.tgconstraint
        WHERE action.tgrelid = TG_RELID AND action.tgfoid = ANY (alertnode.actions(TG_OP)) AND EXISTS (
            SELECT FROM (SELECT conrelid UNION SELECT relid FROM pg_partition_tree(conrelid)) child(rel)
            WHERE EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgtype & 3 = 3 AND tgtype & 24 <> 0) -- BEFORE each row's DELETE or UPDATE
                OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = rel))
    LOOP
        EXECUTE format('SELECT ARRAY[%s] WHERE num_nulls(%s) = 0', k.key, k.columns) INTO lost USING OLD;
        IF TG_OP = 'UPDATE' THEN
            EXECUTE format('SELECT ARRAY[%s] WHERE num_nulls(%s) = 0', k.key, k.columns) INTO kept USING NEW;
        END IF;
        IF lost IS NOT NULL AND lost IS DISTINCT FROM kept THEN
            PERFORM alertnode.record(0, k.oid::text, lost::text, NULL);
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

-- actions returns the server's triggers that change a child when its parent is deleted or updated.
CREATE OR REPLACE FUNCTION alertnode.actions(event text) RETURNS oid[] LANGUAGE sql IMMUTABLE
RETURN CASE event WHEN 'DELETE' THEN '{\"RI_FKey_cascade_del\", \"RI_FKey_setnull_del\", \"RI_FKey_setdefault_del\"}'::regproc[]
    ELSE '{\"RI_FKey_cascade_upd\", \"RI_FKey_setnull_upd\", \"RI_FKey_setdefault_upd\"}'::regproc[] END::oid[];

-- watch_keys gives a parent table the triggers that note its lost keys.
CREATE OR REPLACE FUNCTION alertnode.watch_keys(rel oid) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    t record;
BEGIN
    FOR t IN SELECT event, name, tgenabled FROM (VALUES ('DELETE', '!alertnode_deleted_key'), ('UPDATE', '!alertnode_updated_key')) w(event, name)
        LEFT JOIN pg_trigger ON tgrelid = rel AND tgname = name
        WHERE tgenabled IS DISTINCT FROM 'O' AND EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgname = '!alertnode_record')
            AND EXISTS (SELECT FROM pg_trigger WHERE tgrelid = rel AND tgfoid = ANY (alertnode.actions(event)))
    LOOP
        IF t.tgenabled IS NULL THEN
            EXECUTE format('CREATE TRIGGER %I AFTER %s ON %s FOR EACH ROW EXECUTE FUNCTION alertnode.note_lost_keys()', t.name, t.event, rel::regclass);
        ELSE
            EXECUTE format('ALTER TABLE ONLY %s ENABLE TRIGGER %I', rel::regclass, t.name);
        END IF;
    END LOOP;
END $$;

-- refuse_orphans is the applier's check of one lost key. It returns false, so that the note is not taken for a change.
CREATE OR REPLACE FUNCTION alertnode.refuse_orphans(foreign_key oid, lost text[]) RETURNS boolean LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET lc_monetary = 'C' AS $$
DECLARE
    f pg_constraint;
    query text;
    orphaned boolean;
BEGIN
    -- A partition has a key of its own, but its row may have moved to another.
    SELECT * INTO f FROM pg_constraint WHERE oid = foreign_key;
    WHILE f.conparentid <> 0 LOOP
        SELECT * INTO f FROM pg_constraint WHERE oid = f.conparentid;
    END LOOP;
    SELECT format('SELECT NOT EXISTS (SELECT FROM %s t WHERE %s) AND EXISTS (SELECT FROM %s t WHERE %s)',
        (SELECT CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END || oid::regclass FROM pg_class WHERE oid = f.confrelid),
        string_agg(format('t.%I::%s %s %s', p.attname, parent_type, equals, value), ' AND '),
        (SELECT CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END || oid::regclass FROM pg_class WHERE oid = f.conrelid),
        string_agg(format('%s %s t.%I::%s', value, equals, c.attname, format_type(alertnode.base_type(c.atttypid), -1)), ' AND ')) INTO query
    FROM generate_subscripts(f.conkey, 1) k
    JOIN pg_attribute p ON p.attrelid = f.confrelid AND p.attnum = f.confkey[k]
    JOIN pg_attribute c ON c.attrelid = f.conrelid AND c.attnum = f.conkey[k]
    JOIN pg_operator o ON o.oid = f.conpfeqop[k],
    format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) equals, format_type(alertnode.base_type(p.atttypid), -1) parent_type,
    concat(format('%L::%s', lost[k], parent_type),
        (SELECT ' COLLATE ' || oid::regcollation FROM pg_collation WHERE oid = p.attcollation AND NOT collisdeterministic)) value;
    IF f.oid IS NOT NULL THEN
        EXECUTE query INTO orphaned;
    END IF;
    IF orphaned THEN
        RAISE feature_not_supported USING
            MESSAGE = format('a trigger or rule of table %s kept a row that foreign key %I no longer finds a parent for', f.conrelid::regclass, f.conname),
            HINT = 'Let the trigger or rule pass what the foreign key cascades.';
    END IF;
    RETURN false;
END $$;

REVOKE ALL ON FUNCTION alertnode.note_lost_keys, alertnode.watch_keys, alertnode.refuse_orphans FROM PUBLIC;
