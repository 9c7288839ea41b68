package server

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Ours is a condition on a pg_namespace n, which leaves out the server's own schemas.
const Ours = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

// Occupant names something that the database holds, or is empty if it holds nothing.
func Occupant(ctx context.Context, conn *pgx.Conn) (string, error) {
	found, err := Strings(ctx, conn, `SELECT name FROM (
		SELECT 1 AS rank, pg_describe_object(d.classid, d.objid, 0) AS name
			FROM pg_depend d JOIN pg_namespace n ON d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid WHERE `+Ours+`
		UNION ALL SELECT 2, 'schema ' || quote_ident(nspname) FROM pg_namespace n WHERE `+Ours+` AND nspname <> 'public'
		UNION ALL SELECT 3, 'large objects' FROM pg_largeobject_metadata
	) held ORDER BY name LIKE 'table %' DESC, rank, name LIMIT 1`)
	return strings.Join(found, ""), err
}

// Copyable names what the database holds that a fill could not give another copy.
func Copyable(ctx context.Context, conn *pgx.Conn) error {
	found, err := Strings(ctx, conn, `SELECT format('the rows of materialized view %s cannot be replicated: use a view or a table', oid::regclass) FROM pg_class WHERE relkind = 'm'
		UNION ALL (SELECT 'large objects are not replicated: keep the data in a bytea column' FROM pg_largeobject_metadata LIMIT 1)
		UNION ALL SELECT format('subscription %I would write to one copy only: drop it', subname) FROM pg_subscription
			WHERE subdbid = (SELECT oid FROM pg_database WHERE datname = current_database())
		UNION ALL SELECT 'the name of schema alertnode is needed: rename it' FROM pg_namespace
			WHERE nspname = 'alertnode' AND to_regclass('alertnode.marks') IS NULL
		LIMIT 10`)
	if len(found) > 0 {
		return errors.New(strings.Join(found, "; "))
	}
	return err
}

// A Table holds rows of its own. Its names are quoted.
type Table struct {
	Name string
	// Columns leaves out those that are generated. It is in the order of their names, which is the same at every copy.
	Columns, Types []string
	Bytes          int64
}

// Tables lists them by name, without an extension's or alertnode's.
func Tables(ctx context.Context, conn *pgx.Conn) ([]Table, error) {
	rows, _ := conn.Query(ctx, `SELECT format('%I.%I', n.nspname, c.relname) COLLATE "C", a.names, a.types, coalesce(pg_table_size(c.oid), 0)
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, LATERAL (
			SELECT array_agg(quote_ident(attname) ORDER BY attname) AS names, array_agg(format_type(atttypid, atttypmod) ORDER BY attname) AS types
			FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') a
		WHERE c.relkind = 'r' AND `+Ours+` AND n.nspname <> 'alertnode' AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
		ORDER BY 1`)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Table])
}

// Snapshot begins a read-only transaction that sees every table at one moment, and returns the tables.
// It locks them first, since a later TRUNCATE or rewrite would show even in an earlier snapshot.
func Snapshot(ctx context.Context, conn *pgx.Conn) ([]Table, error) {
	before, err := Tables(ctx, conn)
	if err != nil {
		return nil, err
	}
	if _, err := conn.Exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"+locking(before)); err != nil {
		return nil, err
	}
	tables, err := Tables(ctx, conn)
	if err == nil && !slices.EqualFunc(before, tables, func(a, b Table) bool { return a.Name == b.Name }) {
		err = errors.New("the schema changed just then")
	}
	return tables, err
}

// Adopt gives a snapshot that another connection has taken our settings, and locks its tables.
// The caller must check that the schema has not changed in between.
func Adopt(ctx context.Context, conn *pgx.Conn) ([]Table, error) {
	for name, value := range settings {
		if _, err := conn.Exec(ctx, "SELECT pg_catalog.set_config($1, $2, true)", name, value); err != nil {
			return nil, err
		}
	}
	tables, err := Tables(ctx, conn)
	if err == nil {
		_, err = conn.Exec(ctx, locking(tables))
	}
	return tables, err
}

func locking(tables []Table) string {
	var sql strings.Builder
	sql.WriteString("SET LOCAL lock_timeout = '10s';")
	for _, table := range tables {
		sql.WriteString("LOCK ONLY " + table.Name + " IN ACCESS SHARE MODE;")
	}
	return sql.String()
}

// Target is the table and its columns, as COPY and INSERT name them.
func (t Table) Target() string {
	if len(t.Columns) == 0 {
		return t.Name
	}
	return t.Name + " (" + strings.Join(t.Columns, ", ") + ")"
}

// Read writes the table's rows as text, with one call of Write for each. Unlike a query, COPY is not planned, so it runs no code of the owner's.
func (t Table) Read(ctx context.Context, conn *pgx.Conn, w io.Writer) error {
	_, err := conn.PgConn().CopyTo(ctx, w, "COPY "+t.Target()+" TO STDOUT")
	return err
}
