package database

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/proctest"
)

// contents has the sorted rows of each table, and under "schema" a line for each object.
// It shares no code with `database verify`, and leaves out what alertnode adds and where sequences stand.
type contents map[string][]string

const (
	usersSchemas = `(SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|alertnode$|information_schema$)')`
	tablesSQL    = `SELECT oid::regclass::text FROM pg_class WHERE (relkind = 'r' OR relkind = 'm' AND relispopulated) AND relnamespace IN ` + usersSchemas
	schemaSQL    = `WITH spaces AS ` + usersSchemas + `, rels AS (SELECT * FROM pg_class WHERE relnamespace IN (TABLE spaces))
SELECT 'schema ' || oid::regnamespace FROM spaces
UNION ALL SELECT concat_ws(' ', 'relation', oid::regclass, relkind, relowner::regrole, relacl, relrowsecurity, pg_get_expr(relpartbound, oid),
  pg_get_indexdef(oid), pg_get_viewdef(oid), obj_description(oid, 'pg_class')) FROM rels
UNION ALL SELECT concat_ws(' ', 'column', attrelid::regclass, rank() OVER (PARTITION BY attrelid ORDER BY attnum), attname, format_type(atttypid, atttypmod),
  attnotnull, attidentity, attgenerated, pg_get_expr(adbin, adrelid))
  FROM pg_attribute JOIN rels ON rels.oid = attrelid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attnum > 0 AND NOT attisdropped AND relkind IN ('r', 'p', 'c')
UNION ALL SELECT concat_ws(' ', 'constraint', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint WHERE connamespace IN (TABLE spaces) AND contype <> 't'
UNION ALL SELECT concat_ws(' ', pg_get_triggerdef(t.oid), tgenabled) FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid WHERE pronamespace IN (TABLE spaces)
UNION ALL SELECT concat_ws(' ', 'function', oid::regprocedure, proowner::regrole, prosrc) FROM pg_proc WHERE pronamespace IN (TABLE spaces)
UNION ALL SELECT concat_ws(' ', 'enum', enumtypid::regtype, enumsortorder, enumlabel) FROM pg_enum`
)

func readContents(url string) (contents, error) {
	ctx, cancel := context.WithTimeout(context.Background(), proctest.Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"); err != nil {
		return nil, err
	}
	lines := func(sql string) ([]string, error) {
		rows, _ := conn.Query(ctx, sql)
		found, err := pgx.CollectRows(rows, pgx.RowTo[string])
		slices.Sort(found)
		return found, err
	}
	tables, err := lines(tablesSQL)
	if err != nil {
		return nil, err
	}
	held := contents{}
	for _, table := range tables {
		if held[table], err = lines("SELECT ROW(t.*)::text FROM ONLY " + table + " t"); err != nil {
			return nil, err
		}
	}
	held["schema"], err = lines(schemaSQL)
	return held, err
}

// difference names the first line that one has and the other lacks.
func (c contents) difference(other contents) error {
	for _, name := range append([]string{"schema"}, slices.Sorted(maps.Keys(c))...) {
		ours, theirs := c[name], other[name]
		if slices.Equal(ours, theirs) {
			continue
		}
		i := 0
		for i < min(len(ours), len(theirs)) && ours[i] == theirs[i] {
			i++
		}
		at := func(lines []string) string { return strings.Join(lines[i:min(i+1, len(lines))], "") }
		return fmt.Errorf("%s has %d lines against %d, and first %.600q against %.600q", name, len(ours), len(theirs), at(ours), at(theirs))
	}
	return nil
}

// awaitSame gives the databases some time to become the same.
func awaitSame(patience time.Duration, urls ...string) (contents, error) {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		first, err := readContents(urls[0])
		for i := 1; err == nil && i < len(urls); i++ {
			var other contents
			if other, err = readContents(urls[i]); err == nil {
				err = first.difference(other)
			}
			if err != nil {
				err = fmt.Errorf("databases 1 and %d: %w", i+1, err)
			}
		}
		if err == nil || time.Now().After(deadline) {
			return first, err
		}
	}
}

func TestTheComparisonCanFail(t *testing.T) {
	t.Parallel()
	server := startServer(t)
	conn := connect(t, urlOf(server))
	execute(t, conn, "CREATE TABLE levels (gauge text, level float8); INSERT INTO levels VALUES ('quay', 0), ('weir', NULL)")
	for _, change := range []string{
		"UPDATE levels SET level = '-0' WHERE gauge = 'quay'",
		"INSERT INTO levels SELECT * FROM levels WHERE gauge = 'weir'",
		"ALTER TABLE levels ALTER level SET DEFAULT 1",
		"ALTER TABLE levels ADD CHECK (level < 9)",
		"CREATE INDEX ON levels (gauge)",
		"GRANT SELECT ON levels TO PUBLIC",
		"CREATE TABLE empty ()",
	} {
		before, err := readContents(urlOf(server))
		require.NoError(t, err)
		require.NoError(t, before.difference(before))
		execute(t, conn, change)
		after, err := readContents(urlOf(server))
		require.NoError(t, err)
		require.Error(t, before.difference(after), change)
	}
}
