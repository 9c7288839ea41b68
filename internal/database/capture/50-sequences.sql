-- Sites draw from a sequence in turns: its increment is multiplied by 17, and each site begins at its own slot.
-- Nobody chooses a multiple of 17, so the increment alone shows that this was done, also in a dump.

-- numbered has the columns that a sequence fills.
CREATE OR REPLACE VIEW alertnode.numbered AS
SELECT seq, rel, attname AS col FROM (
    SELECT objid, refobjid, refobjsubid FROM pg_depend
    WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass AND deptype IN ('a', 'i')
    UNION SELECT refobjid, adrelid, adnum FROM pg_depend JOIN pg_attrdef d ON d.oid = objid
    WHERE classid = 'pg_attrdef'::regclass AND refclassid = 'pg_class'::regclass) d(seq, rel, num)
JOIN pg_sequence ON seqrelid = seq JOIN pg_attribute ON attrelid = rel AND attnum = num JOIN pg_class c ON c.oid = rel
WHERE relkind IN ('r', 'p') AND relpersistence <> 't' AND alertnode.base_type(atttypid) IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype);

-- turn returns the slot that a value belongs to, given the increment that the user chose.
CREATE OR REPLACE FUNCTION alertnode.turn(value numeric, step bigint) RETURNS int LANGUAGE sql IMMUTABLE
RETURN mod(div(mod(mod(value, 17 * abs(step)) + 17 * abs(step), 17 * abs(step)), abs(step)) + 16, 17);

-- upcoming returns the next value that a sequence would give if it had the increment that the user chose.
CREATE OR REPLACE FUNCTION alertnode.upcoming(seq regclass) RETURNS numeric LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    name text := seq;
    value numeric;
BEGIN
    PERFORM alertnode.named(name, 'S');
    EXECUTE format('SELECT last_value::numeric + is_called::int * $1 FROM %s', name) INTO value
    USING (SELECT seqincrement / CASE seqincrement % 17 WHEN 0 THEN 17 ELSE 1 END FROM pg_sequence WHERE seqrelid = seq);
    RETURN value;
END $$;

-- past_rows returns the first value from one on that is past a slot's rows, or past all if the slot is null.
-- Here and in pass, a row with the sequence's very last value is taken for a placeholder, which must not use the sequence up.
CREATE OR REPLACE FUNCTION alertnode.past_rows(seq regclass, value numeric, step bigint, slot int) RETURNS numeric LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    c record;
    furthest numeric;
BEGIN
    FOR c IN
        WITH RECURSIVE family(rel, col) AS (
            SELECT rel, col FROM alertnode.numbered n WHERE n.seq = past_rows.seq UNION SELECT inhrelid, col FROM pg_inherits JOIN family ON inhparent = rel)
        SELECT rel, rel::regclass::text AS name, col, seqmin, seqmax FROM family JOIN pg_class ON oid = rel JOIN pg_sequence ON seqrelid = seq WHERE relkind = 'r' AND relpersistence <> 't'
    LOOP
        EXIT WHEN value NOT BETWEEN c.seqmin AND c.seqmax;
        furthest := (alertnode.ask(c.name, format('SELECT pg_catalog.%s(%I::int8)::text FROM ONLY %s WHERE %2$I::%4$s BETWEEN %5$L::int8 AND %6$L::int8',
                CASE WHEN step > 0 THEN 'max' ELSE 'min' END, c.col, c.name, (SELECT alertnode.base_type(atttypid)::regtype FROM pg_attribute WHERE attrelid = c.rel AND attname = c.col),
                (CASE WHEN step > 0 THEN value ELSE c.seqmin + 1 END)::int8, (CASE WHEN step > 0 THEN c.seqmax - 1 ELSE value END)::int8)
            || CASE WHEN slot IS NULL THEN '' ELSE format(' AND alertnode.turn(%I::int8::numeric, %L) = %s', c.col, step, slot) END))[1];
        value := value + coalesce(div(furthest - value, step) + 1, 0) * step;
    END LOOP;
    RETURN value;
END $$;

-- place is undone with its transaction, and waits for those that have drawn from the sequence, unlike setval.
CREATE OR REPLACE FUNCTION alertnode.place(seq regclass, value numeric) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    within bigint := (SELECT least(greatest(value, seqmin), seqmax) FROM pg_sequence WHERE seqrelid = seq);
BEGIN
    EXECUTE format('ALTER SEQUENCE %s RESTART %s', seq, within);
    IF within <> value THEN
        PERFORM unreplicated_setval(seq, within);
    END IF;
END $$;

-- restart makes a sequence go on at this site's first turn from a value on that is past its rows.
CREATE OR REPLACE FUNCTION alertnode.restart(seq regclass, value numeric) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    step bigint := (SELECT seqincrement / 17 FROM pg_sequence WHERE seqrelid = seq);
    slot int := (SELECT slot FROM alertnode.site);
BEGIN
    value := alertnode.past_rows(seq, value, step, slot);
    PERFORM alertnode.place(seq, value + mod((slot - alertnode.turn(value, step)) * sign(step)::int + 17, 17) * step::numeric);
END $$;

-- interleave makes a sequence give this site's values only.
CREATE OR REPLACE FUNCTION alertnode.interleave(seq regclass) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    increment bigint := (SELECT seqincrement FROM pg_sequence WHERE seqrelid = seq);
BEGIN
    IF (SELECT relpersistence = 'u' FROM pg_class WHERE oid = seq) THEN
        PERFORM alertnode.refuse(format('sequence %s cannot be replicated: it is unlogged, so a crash would restart it', seq), 'Make it a logged sequence.');
    END IF;
    -- This also keeps others from drawing meanwhile.
    EXECUTE format('ALTER SEQUENCE %s INCREMENT %s', seq, increment * CASE increment % 17 WHEN 0 THEN 1 ELSE 17 END);
    PERFORM alertnode.restart(seq, alertnode.upcoming(seq));
END $$;

-- pass moves a sequence past a value in a row that the applier wrote. Near values are drawn, which cannot go back on a client that draws too.
CREATE OR REPLACE FUNCTION alertnode.pass(seq regclass, value bigint) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    s pg_sequence := (SELECT s FROM pg_sequence s WHERE seqrelid = seq);
    gap numeric := (value - alertnode.upcoming(seq)) / s.seqincrement;
BEGIN
    IF gap < 0 OR value NOT BETWEEN s.seqmin AND s.seqmax OR value = (CASE WHEN s.seqincrement > 0 THEN s.seqmax ELSE s.seqmin END)
        OR alertnode.turn(value, s.seqincrement / 17) <> (SELECT slot FROM alertnode.site) THEN
        RETURN;
    ELSIF gap > 1000 OR s.seqcache > 1 OR value::numeric + 1000::numeric * s.seqincrement NOT BETWEEN s.seqmin AND s.seqmax THEN
        PERFORM unreplicated_setval(seq, value);
    ELSE
        PERFORM nextval(seq) FROM generate_series(0, floor(gap));
    END IF;
END $$;

-- move_sequence restarts a sequence here, and records that every copy is to.
CREATE OR REPLACE FUNCTION alertnode.move_sequence(seq regclass, value numeric) RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM alertnode.enter('', true);
    PERFORM alertnode.restart(seq, value);
    PERFORM alertnode.leave();
    PERFORM alertnode.record(5, alertnode.name_of(seq), jsonb_build_object('do', 'restart', 'at', value)::text, NULL);
    PERFORM set_config('alertnode.role', session_user, true);
END $$;

-- set_sequence is what setval does. Anyone may call it, so it goes by the session's role.
CREATE OR REPLACE FUNCTION alertnode.set_sequence(seq regclass, value bigint, called boolean) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    s pg_sequence := (SELECT s FROM pg_sequence s WHERE seqrelid = seq);
BEGIN
    IF NOT has_sequence_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), seq, 'UPDATE') THEN
        RAISE insufficient_privilege USING MESSAGE = format('permission denied for sequence %s', seq);
    ELSIF (SELECT relpersistence = 't' FROM pg_class WHERE oid = seq) THEN
        PERFORM alertnode.refuse(format('sequence %s is temporary, and so exists at this copy only', seq), 'Use setval.');
    ELSIF value NOT BETWEEN s.seqmin AND s.seqmax THEN
        RAISE numeric_value_out_of_range USING MESSAGE = format('setval: value %s is out of bounds for sequence %s (%s..%s)', value, seq, s.seqmin, s.seqmax);
    END IF;
    PERFORM alertnode.move_sequence(seq, value::numeric + called::int * s.seqincrement / 17);
END $$;

-- A transaction that changes the schema is rolled back and applied, which would forget what it drew from a sequence that it made or moved.
CREATE OR REPLACE FUNCTION alertnode.record_draws() RETURNS void LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT alertnode.record(5, alertnode.name_of(oid), jsonb_build_object('do', 'pass', 'at', value)::text, NULL)
    FROM (SELECT oid FROM pg_class WHERE relkind = 'S' AND relpersistence <> 't' AND age(xmin) <= 0 OFFSET 0) s, pg_sequence_last_value(oid) value
    WHERE value IS NOT NULL AND EXISTS (SELECT FROM alertnode.changes WHERE xid = pg_current_xact_id() AND op = 5)
$$;

-- A crash empties this table, and may take sequences back. The applier passes the values in the rows that it writes again;
-- a sequence that fills no column that we know of skips ahead instead, by at most a hundredth of what it has left.
CREATE UNLOGGED TABLE IF NOT EXISTS alertnode.uncrashed AS SELECT true AS running;

CREATE OR REPLACE FUNCTION alertnode.skip_after_crash() RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM alertnode.uncrashed) THEN
        INSERT INTO alertnode.uncrashed VALUES (true);
        PERFORM alertnode.restart(seqrelid, alertnode.upcoming(seqrelid) + seqincrement * least(100000,
            div(CASE WHEN seqincrement > 0 THEN seqmax ELSE seqmin END - alertnode.upcoming(seqrelid), 100::numeric * seqincrement)))
        FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid WHERE relpersistence <> 't' AND seqrelid NOT IN (SELECT seq FROM alertnode.numbered);
    END IF;
END $$;

-- plain_sequences gives back the increments that users chose.
CREATE OR REPLACE FUNCTION alertnode.plain_sequences() RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    s record;
BEGIN
    FOR s IN SELECT seqrelid::regclass AS seq, seqincrement / 17 AS step FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid
        WHERE relpersistence <> 't' AND seqincrement % 17 = 0
    LOOP
        EXECUTE format('ALTER SEQUENCE %s INCREMENT %s', s.seq, s.step);
        PERFORM alertnode.place(s.seq, alertnode.past_rows(s.seq, alertnode.upcoming(s.seq), s.step, NULL));
    END LOOP;
END $$;

GRANT EXECUTE ON FUNCTION alertnode.set_sequence, alertnode.turn TO PUBLIC;
REVOKE ALL ON FUNCTION alertnode.move_sequence, alertnode.record_draws FROM PUBLIC;
