-- No code that a table's owner wrote may run as a superuser. SET ROLE would not do, since that code could reset it;
-- inside a SECURITY DEFINER function of the owner's it cannot.

-- search_path_of stands in for the origin's path. A schema in which another role may create is left out, since that role's code would run as the owner.
CREATE OR REPLACE FUNCTION alertnode.search_path_of(rel oid) RETURNS text LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT concat_ws(', ', 'pg_catalog, "$user"', string_agg(quote_ident(nspname), ', ' ORDER BY n.oid <> relnamespace, nspname <> 'public', nspname), 'pg_temp')
    FROM pg_class c, pg_namespace n WHERE c.oid = rel AND nspname !~ '^(pg_|alertnode$|information_schema$)' AND (nspname = 'public' OR NOT EXISTS (
        SELECT FROM (SELECT nspowner UNION SELECT grantee FROM aclexplode(nspacl) WHERE privilege_type = 'CREATE') creators(creator)
        WHERE creator <> relowner AND creator NOT IN (SELECT oid FROM pg_roles WHERE rolsuper)))
$$;

-- as_owner runs one of the applier's statements with an owner's rights, and returns how many rows it changed, or else its one value.
-- The owner's code may leave things in the session for the applier to run later, so they are looked for.
CREATE OR REPLACE FUNCTION alertnode.as_owner(owner oid, statement text, a text, b text, answers boolean DEFAULT false) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    runner text := 'pg_temp.as_' || owner;
    signature text := runner || '(text, text, text, boolean)';
    made tid;
    answer text;
BEGIN
    IF to_regprocedure(signature) IS NULL THEN
        EXECUTE format('CREATE FUNCTION %s RETURNS text LANGUAGE plpgsql SECURITY DEFINER
            SET search_path = pg_catalog, "$user", public, pg_temp AS %L', signature,
            'DECLARE answer text; BEGIN IF $4 THEN EXECUTE $1 INTO answer; ELSE EXECUTE $1 USING $2, $3; GET DIAGNOSTICS answer = ROW_COUNT; END IF;
                SET CONSTRAINTS ALL IMMEDIATE; RETURN answer; END');
        EXECUTE format('ALTER FUNCTION %s OWNER TO %s', signature, owner::regrole);
        -- It runs any statement, and other owners' code shares the session.
        EXECUTE (SELECT format('REVOKE ALL ON FUNCTION %s FROM %s', signature, concat_ws(', ', 'PUBLIC', string_agg(grantee::regrole::text, ', ')))
            FROM pg_proc, aclexplode(proacl) WHERE oid = to_regprocedure(signature) AND grantee NOT IN (0, proowner));
    END IF;
    SELECT ctid INTO made FROM pg_proc WHERE oid = to_regprocedure(signature) AND prosecdef AND proowner = owner AND prorettype = 'text'::regtype;
    IF FOUND THEN
        EXECUTE format('SELECT %s($1, $2, $3, $4)', runner) INTO answer USING statement, a, b, answers;
        RESET ALL;
    END IF;
    IF made IS NULL OR made IS DISTINCT FROM (SELECT ctid FROM pg_proc WHERE oid = to_regprocedure(signature))
        OR EXISTS (SELECT FROM pg_cursors WHERE is_holdable)
        OR EXISTS (SELECT FROM pg_prepared_statements WHERE from_sql)
        OR EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND refobjid = pg_my_temp_schema() AND classid <> 'pg_proc'::regclass) THEN
        RAISE insufficient_privilege USING MESSAGE = format('a check or expression in a table of %s tampered with the applier''s session', owner::regrole);
    END IF;
    RETURN answer;
END $$;

-- The applier updates this one row at each change of the schema. Whoever shares its lock knows that the catalog
-- in their snapshot is the one that the planner will read, or else gets a serialization failure.
CREATE TABLE IF NOT EXISTS alertnode.steady AS SELECT 0::bigint AS changes;

-- named returns the table or sequence that a name stands for, from now until the transaction ends. A name that
-- was read before that lock was taken may have passed to a view, whose code a query of ours would then run.
CREATE OR REPLACE FUNCTION alertnode.named(name text, kind "char") RETURNS regclass LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    rel regclass;
BEGIN
    PERFORM FROM alertnode.steady FOR SHARE;
    -- The session's caches may be older than the catalog, so both must agree.
    SELECT c.oid INTO rel FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE c.oid = to_regclass(name) AND relkind = kind AND ARRAY[nspname::text, relname::text] = parse_ident(name) COLLATE "C";
    IF NOT FOUND THEN
        RAISE serialization_failure USING MESSAGE = format('%s has just been renamed or dropped', name), HINT = 'Run the transaction again.';
    END IF;
    RETURN rel;
END $$;

-- ask returns the one text column of a query on one table alone, which is named as in the query. Every query of ours on a user's table goes through it or as_owner, because
-- the planner works out the constant parts of the table's expressions. The query must qualify any name that a user could overload.
-- Only the applier may ask for its row locks to last. Otherwise all that the owner's code did is rolled back.
CREATE OR REPLACE FUNCTION alertnode.ask(name text, query text, lasting boolean DEFAULT false) RETURNS text[] LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    rel regclass := alertnode.named(name, 'r');
    owner regrole;
    answer text[];
BEGIN
    query := format('SELECT ARRAY(%s)', query);
    IF NOT alertnode.plans_code(rel) THEN
        EXECUTE query INTO answer;
        RETURN answer;
    END IF;
    owner := (SELECT relowner FROM pg_class WHERE oid = rel);
    query := format('SET LOCAL search_path = %s; %s', alertnode.search_path_of(rel), query);
    IF lasting THEN
        RETURN alertnode.as_owner(owner, query, NULL, NULL, true);
    END IF;
    BEGIN
        PERFORM alertnode.enter('', true);
        CREATE FUNCTION pg_temp.alertnode_ask(text) RETURNS text[] LANGUAGE plpgsql SECURITY DEFINER
            AS 'DECLARE answer text[]; BEGIN EXECUTE $1 INTO answer; RETURN answer; END';
        EXECUTE format('ALTER FUNCTION pg_temp.alertnode_ask(text) OWNER TO %s', owner);
        EXECUTE 'SELECT pg_temp.alertnode_ask($1)' INTO answer USING query;
        RAISE SQLSTATE 'AN000';
    EXCEPTION WHEN SQLSTATE 'AN000' THEN
        IF answer IS NULL THEN
            RAISE;
        END IF;
    END;
    RETURN answer;
END $$;

-- leaves returns the tables that hold a table's rows: itself, or its partitions.
CREATE OR REPLACE FUNCTION alertnode.leaves(rel oid) RETURNS SETOF regclass LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT oid::regclass FROM pg_class WHERE relkind = 'r' AND oid = ANY (ARRAY(SELECT relid::oid FROM pg_partition_tree(rel)) || rel) ORDER BY oid
$$;

REVOKE ALL ON FUNCTION alertnode.as_owner, alertnode.named, alertnode.ask FROM PUBLIC;
