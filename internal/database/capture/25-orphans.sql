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

-- orphaned reports whether any of some keys has children and no parent. A key is an array of texts, of the parent's types or the child's.
-- One that equals an excused key does not count. Locking is for the applier, which takes the locks that the server's own check would.
CREATE OR REPLACE FUNCTION alertnode.orphaned(foreign_key oid, of_parent boolean, keys jsonb, excused jsonb, locking boolean) RETURNS boolean LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    f pg_constraint;
    k record;
    leaf text;
    wanted text[];
    spared text;
    probe text := 'SELECT k.n::text FROM (VALUES %s) k(n, %s) WHERE %s EXISTS (SELECT FROM %s WHERE %s' || CASE WHEN locking THEN ' FOR KEY SHARE)' ELSE ')' END;
BEGIN
    SELECT * INTO STRICT f FROM pg_constraint WHERE oid = foreign_key;
    -- Values are literals of base types, so that no user's cast or domain's check runs.
    SELECT string_agg('v' || i, ', ' ORDER BY i) AS names, array_agg(CASE WHEN of_parent THEN parent_type ELSE child_type END ORDER BY i) AS types,
        string_agg(format('t.%I::%s %s %s', p.attname, parent_type, equals, value), ' AND ') AS parent,
        string_agg(format('%s %s t.%I::%s', value, equals, c.attname, child_type), ' AND ') AS child,
        string_agg(format('%s OPERATOR(%s.%s) t.v%s', value, same.oprnamespace::regnamespace, same.oprname, i), ' AND ') AS alike INTO k
    FROM generate_subscripts(f.conkey, 1) i
    JOIN pg_attribute p ON p.attrelid = f.confrelid AND p.attnum = f.confkey[i]
    JOIN pg_attribute c ON c.attrelid = f.conrelid AND c.attnum = f.conkey[i]
    JOIN pg_operator o ON o.oid = f.conpfeqop[i] JOIN pg_operator same ON same.oid = f.conffeqop[i],
    format('OPERATOR(%s.%s)', o.oprnamespace::regnamespace, o.oprname) equals,
    format_type(alertnode.base_type(p.atttypid), -1) parent_type, format_type(alertnode.base_type(c.atttypid), -1) child_type,
    concat('k.v', i, (SELECT ' COLLATE ' || oid::regcollation FROM pg_collation WHERE oid = p.attcollation AND NOT collisdeterministic)) value;
    SELECT array_agg(line ORDER BY n) FILTER (WHERE n <= jsonb_array_length(keys)), string_agg(line, ', ') FILTER (WHERE n > jsonb_array_length(keys)) INTO wanted, spared
    FROM jsonb_array_elements(keys || coalesce(excused, '[]')) WITH ORDINALITY e(key, n), LATERAL (
        SELECT format('(%s, %s)', n, string_agg(format('%L::%s', key ->> (i - 1), k.types[i]), ', ' ORDER BY i)) FROM generate_subscripts(k.types, 1) i) l(line);
    keys := to_jsonb(wanted);
    IF spared IS NOT NULL THEN
        EXECUTE format('SELECT ARRAY(SELECT $1 ->> (k.n - 1) FROM (VALUES %s) k(n, %s) WHERE NOT EXISTS (SELECT FROM (VALUES %s) t(n, %2$s) WHERE %4$s))',
            array_to_string(wanted, ', '), k.names, spared, k.alike) INTO wanted USING keys;
    END IF;
    FOR leaf IN SELECT alertnode.leaves(f.confrelid) LOOP
        EXIT WHEN wanted = '{}';
        wanted := ARRAY(SELECT keys ->> (n::int - 1)
            FROM unnest(alertnode.ask(leaf, format(probe, array_to_string(wanted, ', '), k.names, 'NOT', format('ONLY %s t', leaf), k.parent), locking)) n);
    END LOOP;
    FOR leaf IN SELECT alertnode.leaves(f.conrelid) WHERE wanted <> '{}' LOOP
        IF alertnode.ask(leaf, format(probe, array_to_string(wanted, ', '), k.names, '', format('ONLY %s t', leaf), k.child), locking) <> '{}' THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- refuse_orphans is the applier's check of one lost key. It returns false, so that the note is not taken for a change.
CREATE OR REPLACE FUNCTION alertnode.refuse_orphans(foreign_key oid, lost text[]) RETURNS boolean LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres SET lc_monetary = 'C' AS $$
DECLARE
    f pg_constraint;
BEGIN
    -- A partition has a key of its own, but its row may have moved to another.
    SELECT * INTO f FROM pg_constraint WHERE oid = foreign_key;
    WHILE f.conparentid <> 0 LOOP
        SELECT * INTO f FROM pg_constraint WHERE oid = f.conparentid;
    END LOOP;
    IF f.oid IS NOT NULL AND alertnode.orphaned(f.oid, true, jsonb_build_array(lost), NULL, false) THEN
        RAISE feature_not_supported USING
            MESSAGE = format('a trigger or rule of table %s kept a row that foreign key %I no longer finds a parent for', f.conrelid::regclass, f.conname),
            HINT = 'Let the trigger or rule pass what the foreign key cascades.';
    END IF;
    RETURN false;
END $$;

REVOKE ALL ON FUNCTION alertnode.note_lost_keys, alertnode.watch_keys, alertnode.orphaned, alertnode.refuse_orphans FROM PUBLIC;
