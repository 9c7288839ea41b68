-- Renaming a schema or an enum's label, or changing a type or a function, changes how tables' rows are named, read or
-- checked, yet the server locks none of those tables. Rows that were recorded before it would apply at no other copy.

-- hold_dependents locks and vets the tables that such a statement concerns, so that their open writers are in its way.
CREATE OR REPLACE FUNCTION alertnode.hold_dependents(statement text, since bigint) RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    rel regclass;
BEGIN
    IF alertnode.bare(statement, false) !~* $r$^(alter\s+(schema|type|domain|function|routine)|create\s+or\s+replace\s+function)\M(?!.*\m(add\s+value|owner\s+to)\M)$r$ THEN
        RETURN;
    END IF;
    FOR rel IN
        WITH RECURSIVE concerned(class, id) AS (
            SELECT tableoid, oid FROM pg_namespace WHERE alertnode.fresh(xmin, cmin, since)
            UNION SELECT tableoid, oid FROM pg_proc WHERE alertnode.fresh(xmin, cmin, since)
            UNION SELECT tableoid, oid FROM pg_type WHERE alertnode.fresh(xmin, cmin, since)
                OR oid IN (SELECT enumtypid FROM pg_enum e WHERE alertnode.fresh(e.xmin, e.cmin, since))
                OR oid IN (SELECT contypid FROM pg_constraint k WHERE alertnode.fresh(k.xmin, k.cmin, since))
                OR typrelid IN (SELECT attrelid FROM pg_attribute a WHERE alertnode.fresh(a.xmin, a.cmin, since))
            UNION SELECT next.* FROM concerned, LATERAL (
                SELECT classid, objid FROM pg_depend WHERE refclassid = class AND refobjid = id AND (class <> 'pg_class'::regclass OR classid = 'pg_type'::regclass)
                UNION ALL SELECT 'pg_type'::regclass, reltype FROM pg_class WHERE tableoid = class AND oid = id
                UNION ALL SELECT 'pg_type'::regclass, contypid FROM pg_constraint WHERE tableoid = class AND oid = id AND contypid <> 0
                UNION ALL SELECT 'pg_class'::regclass, conrelid FROM pg_constraint WHERE tableoid = class AND oid = id AND conrelid <> 0
                UNION ALL SELECT 'pg_class'::regclass, indrelid FROM pg_index WHERE class = 'pg_class'::regclass AND indexrelid = id
                UNION ALL SELECT 'pg_class'::regclass, adrelid FROM pg_attrdef d JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum
                    WHERE d.tableoid = class AND d.oid = id AND attgenerated <> '') next)
        SELECT oid FROM pg_class JOIN concerned ON class = tableoid AND id = oid WHERE relkind = 'r' AND relpersistence <> 't' ORDER BY oid
    LOOP
        IF alertnode.bare(statement, false) ~* $r$^alter\s+domain\M.*\m(add|validate)\M$r$ AND EXISTS (
            SELECT FROM pg_constraint WHERE contypid > 0 AND alertnode.fresh(xmin, cmin, since) AND alertnode.varies(conbin)) THEN
            PERFORM alertnode.refuse(format('the domain''s check may depend on more than its value, so copies might judge the rows of %s differently', rel),
                'Label its functions IMMUTABLE if they are, or make it a check of the table.');
        END IF;
        EXECUTE format('LOCK ONLY %s IN SHARE MODE', rel);
        PERFORM alertnode.vet(rel);
    END LOOP;
END $$;
REVOKE ALL ON FUNCTION alertnode.hold_dependents FROM PUBLIC;
