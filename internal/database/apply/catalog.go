package apply

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// A catalog remembers what the server has said of tables and foreign keys.
type catalog struct {
	conn        *pgx.Conn
	tables      map[string]*table
	foreignKeys map[uint32]*foreignKey
}

// A table holds rows itself. All its names are quoted.
type table struct {
	name       string
	oid, owner uint32
	// checked says that it has CHECK constraints.
	checked bool
	// runsCode says that it must be written with its owner's rights.
	runsCode bool
	// searchPath is where that code finds the names that it does not qualify.
	searchPath string
	// columns are those of a row's text.
	columns []column
	// key leads to a row, which its text then identifies, and is empty if the table has none. unique is the only unique key of an append-only table.
	key        []keyColumn
	unique     []string
	ends       []end
	counters   []counter
	statements map[statementKind]string
}

type column struct {
	Name                string
	Generated, Identity bool
}

func (c column) settable() bool { return !c.Generated && !c.Identity }

type keyColumn struct{ Name, Equals string }

func newCatalog(conn *pgx.Conn) *catalog {
	return &catalog{conn: conn, tables: map[string]*table{}, foreignKeys: map[uint32]*foreignKey{}}
}

func (c *catalog) forget() {
	clear(c.tables)
	clear(c.foreignKeys)
}

// A superuser's table needs no fence, unless it may call users' functions: those expect the usual search path.
// A key's column is left out if a user's implicit cast, as from an enum to text, could make its equality ambiguous.
const tableSQL = `
SELECT c.oid::regclass::text, c.oid, relowner, relchecks > 0,
	alertnode.runs_code(c.oid) AND (NOT (SELECT rolsuper FROM pg_roles WHERE oid = relowner) OR EXISTS (
		SELECT FROM pg_proc WHERE oid >= 16384 AND prorettype <> 'trigger'::regtype AND pronamespace NOT IN ('alertnode'::regnamespace, pg_my_temp_schema()))),
	(SELECT json_agg(json_build_object('Name', quote_ident(attname), 'Generated', attgenerated <> '', 'Identity', attidentity = 'a') ORDER BY attnum)
		FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
	(SELECT json_agg(json_build_object('Name', quote_ident(attname), 'Equals', format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)))
			FILTER (WHERE opcintype = alertnode.base_type(atttypid)
				OR NOT EXISTS (SELECT FROM pg_cast WHERE oid >= 16384 AND castcontext = 'i' AND castsource = alertnode.base_type(atttypid)))
		FROM pg_index i CROSS JOIN generate_series(0, indnkeyatts - 1) k
		JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[k] AND attnotnull
		JOIN pg_opclass class ON class.oid = indclass[k]
		JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype AND amoprighttype = opcintype AND amopstrategy = 3
		JOIN pg_operator o ON o.oid = amopopr
		WHERE indrelid = c.oid AND indisunique AND NOT indisexclusion AND indisvalid AND indpred IS NULL
		GROUP BY indexrelid, indisprimary, indnkeyatts HAVING count(*) = indnkeyatts ORDER BY indisprimary DESC, indexrelid LIMIT 1),
	(SELECT json_agg(quote_ident(attname)) FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey[0:indnkeyatts - 1])
		WHERE indrelid = c.oid AND indisunique),
	(SELECT json_agg(json_build_object('Constraint', f.oid::bigint, 'Parent', parent, 'Columns', (
			SELECT json_agg(quote_ident(attname) ORDER BY place) FROM unnest(numbers) WITH ORDINALITY u(number, place)
			JOIN pg_attribute ON attrelid = rel AND attnum = number)))
		FROM pg_constraint f, LATERAL (VALUES (false, conrelid, conkey), (true, confrelid, confkey)) side(parent, rel, numbers)
		WHERE contype = 'f' AND conparentid = 0 AND rel = ANY (ARRAY(SELECT alertnode.lineage(c.oid)))),
	EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgfoid = 'unique_key_recheck'::regproc AND tgenabled <> 'A')
FROM pg_class c WHERE c.oid = to_regclass($1) AND relkind = 'r' AND relnamespace NOT IN ('alertnode'::regnamespace, 'pg_catalog'::regnamespace)`

func (c *catalog) table(ctx context.Context, name string) (*table, error) {
	if t := c.tables[name]; t != nil {
		return t, nil
	}
	t, unchecked := &table{statements: map[statementKind]string{}}, false
	err := c.conn.QueryRow(ctx, tableSQL, name).Scan(&t.name, &t.oid, &t.owner, &t.checked, &t.runsCode, &t.columns, &t.key, &t.unique, &t.ends, &unchecked)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil, fmt.Errorf("this copy has no table %s", name)
	case err != nil:
		return nil, fmt.Errorf("describe table %s: %w", name, err)
	case unchecked:
		return nil, fmt.Errorf("the trigger that checks a deferrable key of table %s is not enabled at this copy", name)
	}
	if err := c.conn.QueryRow(ctx, countersSQL, name).Scan(&t.counters); err != nil {
		return nil, fmt.Errorf("describe the sequences of table %s: %w", name, err)
	}
	if t.runsCode {
		if err := c.conn.QueryRow(ctx, `SELECT alertnode.search_path_of($1)`, t.oid).Scan(&t.searchPath); err != nil {
			return nil, fmt.Errorf("list the schemas for table %s: %w", name, err)
		}
	}
	c.tables[name] = t
	return t, nil
}
