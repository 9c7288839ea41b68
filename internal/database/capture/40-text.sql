-- What little must be read from a statement's text. The server has already parsed it.

CREATE OR REPLACE FUNCTION alertnode.refuse(reason text, hint text) RETURNS void LANGUAGE plpgsql AS $body$
BEGIN
    RAISE feature_not_supported USING MESSAGE = reason, HINT = hint;
END $body$;

-- bare returns a statement without its comments, and with its strings emptied. Quoted names are emptied unless they are wanted.
CREATE OR REPLACE FUNCTION alertnode.bare(rest text, names boolean) RETURNS text LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
    done text := '';
    token text;
    at int;
    depth int;
BEGIN
    LOOP
        token := substring(rest FROM CASE current_setting('standard_conforming_strings')
            WHEN 'on' THEN $r$(?<![\w$])[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'$r$ ELSE $r$'(?:[^'\\]|\\.)*'$r$ END
            || $r$|"[^"]*"|--[^\n\r]*|/\*|(?<![\w$])\$(?:[^\x01-@[-^`{-\x7f][^\x01-/:-@[-^`{-\x7f]*)?\$$r$);
        EXIT WHEN token IS NULL;
        at := strpos(rest, token);
        done := done || left(rest, at - 1)
            || CASE left(token, 1) WHEN '"' THEN CASE WHEN names THEN token ELSE '""' END WHEN '-' THEN ' ' WHEN '/' THEN ' ' ELSE '''''' END;
        rest := substr(rest, at + length(token));
        IF left(token, 1) = '$' THEN
            rest := substr(rest, strpos(rest, token) + length(token));
        END IF;
        depth := (token = '/*')::int;
        WHILE depth > 0 LOOP
            token := substring(rest FROM $r$/\*|\*/$r$);
            EXIT WHEN token IS NULL;
            depth := depth + CASE token WHEN '/*' THEN 1 ELSE -1 END;
            rest := substr(rest, strpos(rest, token) + 2);
        END LOOP;
    END LOOP;
    RETURN btrim(done || rest, E' \t\r\n\f;');
END $body$;

-- command_text finds the statement that fired an event trigger in the trigger's call stack. It returns null
-- inside a function that is not in PL/pgSQL, of which the stack does not tell.
CREATE OR REPLACE FUNCTION alertnode.command_text(stack text) RETURNS text LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $body$
    SELECT CASE WHEN strpos(stack, E'\n') = 0 THEN current_query()
        ELSE substring(stack FROM $r$^[^\n]*?\nSQL statement "(.*?)"\nPL/pgSQL function $r$) END
$body$;

-- vet_text refuses a statement that would not do the same when the other copies run it.
CREATE OR REPLACE FUNCTION alertnode.vet_text(tag text, command text, since bigint) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
    words text := lower(alertnode.bare(command, false));
    named text := alertnode.bare(command, true);
    bound text := regexp_replace(substring(words FROM $r$\mfor\s+values\M(.*)$r$), $r$\m(partition\s+by|using|tablespace)\M.*$r$, '');
    moment text := lower(substring(command FROM $r$(?i)'\s*(now|today|tomorrow|yesterday)[\s\d:]*'$r$));
    temporary name;
BEGIN
    IF command IS NULL THEN
        PERFORM alertnode.refuse(tag || ' cannot be replicated from inside this function', 'Send it as a statement of its own, or from PL/pgSQL.');
    ELSIF regexp_replace(words, CASE tag WHEN 'CREATE RULE' THEN $r$\(.*\)$r$ ELSE $r$\mbegin\s+atomic\M.*\mend$$r$ END, '') ~ ';' THEN
        PERFORM alertnode.refuse('this database is replicated, and a change of its schema must be a statement of its own',
            'Connect to alertnode''s database.listen address. In PL/pgSQL, give each statement its own EXECUTE.');
    ELSIF words ~ $r$\mu&""$r$ THEN
        -- Such a name would slip past every test here.
        PERFORM alertnode.refuse('a name that is written with Unicode escapes cannot be replicated', 'Write its characters out, in double quotes.');
    ELSIF named ~ '"!alertnode_' OR tag IN ('GRANT', 'REVOKE', 'ALTER DEFAULT PRIVILEGES')
        AND replace(named, '"', '') ~* $r$\malertnode\s*\.|\mschema\s+(\w+\s*,\s*)*alertnode\M$r$ THEN
        PERFORM alertnode.refuse_tampering();
    ELSIF tag !~ 'FUNCTION|PROCEDURE|VIEW|RULE' AND words ~ $r$(\m(to|from|authorization|for|by|role|user)|,)\s*session_user\M$r$ THEN
        PERFORM alertnode.refuse('SESSION_USER would name another role at the other copies', 'Name the role, or use CURRENT_USER.');
    ELSIF regexp_replace(bound, $r$\m(from|to|in|with)\M$r$, ',', 'g') ~ $r$[a-z_"]\w*\s*\(|\m(current_|localtime|user\M)$r$ THEN
        PERFORM alertnode.refuse('a partition''s bound that is computed may differ between copies', 'Write the bound as a constant.');
    END IF;
    -- As a time, 'now' becomes a constant when it is read. As text, it is still in the definition.
    IF moment IS NOT NULL AND EXISTS (
        SELECT FROM (
            SELECT xmin, cmin, adbin, pg_get_expr(adbin, adrelid) FROM pg_attrdef
            UNION ALL SELECT xmin, cmin, conbin, pg_get_constraintdef(oid) FROM pg_constraint
            UNION ALL SELECT xmin, cmin, indpred, pg_get_expr(indpred, indrelid) FROM pg_index
            UNION ALL SELECT xmin, cmin, relpartbound, pg_get_expr(relpartbound, oid) FROM pg_class
            UNION ALL SELECT xmin, cmin, typdefaultbin, typdefault FROM pg_type
            UNION ALL SELECT xmin, cmin, polqual, pg_get_expr(polqual, polrelid) FROM pg_policy
            UNION ALL SELECT xmin, cmin, ev_action, pg_get_ruledef(oid) FROM pg_rewrite) d(x, c, tree, definition)
        WHERE alertnode.fresh(x, c, since) AND tree::text ~ ':consttype (1082|1083|1114|1184|1266) ' AND definition !~* ('''\s*' || moment)) THEN
        PERFORM alertnode.refuse(format('%L would be another time at each copy', moment), 'Use now() or current_date, or write the time out.');
    END IF;
    IF pg_my_temp_schema() <> 0 THEN
        SELECT n INTO temporary FROM (
            SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
            UNION ALL SELECT typname FROM pg_type WHERE typnamespace = pg_my_temp_schema()
            UNION ALL SELECT 'pg_temp') t(n)
        WHERE n IN (SELECT coalesce(m[1], lower(m[2]))::name FROM regexp_matches(named, $r$"([^"]*)"|([\w$]+)$r$, 'g') m)
        -- A string can name one too, as in nextval('counter').
        UNION ALL SELECT relname FROM pg_depend d JOIN pg_class c ON c.oid = refobjid
        WHERE refclassid = 'pg_class'::regclass AND relnamespace = pg_my_temp_schema() AND alertnode.fresh(d.xmin, d.cmin, since)
        LIMIT 1;
        IF FOUND THEN
            PERFORM alertnode.refuse(format('the statement names %I, which is temporary and so exists at this copy only', temporary),
                'Drop or rename the temporary object first, or leave it out of the statement.');
        END IF;
    END IF;
END $body$;
