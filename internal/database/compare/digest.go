// Package compare sums up a copy of the database, and says where several differ.
package compare

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/server"
)

// A Digest sums up one copy.
type Digest struct {
	// Schema has a hash for each object, and Rows for each table, by names like "table public.levels".
	Schema map[string]string
	Rows   map[string]Rows
	// Major is the server's version. Views has a looser hash of each view, for comparing with another version.
	Major int
	Views map[string]string
	// Weak stands for the weak transactions that the copy holds.
	Weak string
}

// Rows sums up a table, whatever the order of its rows and columns.
type Rows struct {
	Count      int64
	Sum        string
	AppendOnly bool `json:",omitempty"`
}

// definitions gives each object's parts. It leaves out what differs between sound copies:
// OIDs, the order of columns, the steps of sequences, and alertnode's own objects.
const definitions = `WITH ours AS (SELECT oid, nspname FROM pg_namespace n WHERE ` + server.Ours + ` AND nspname <> 'alertnode'),
	rel AS (SELECT c.oid, c.relkind, c.relowner, c.relacl, c.relrowsecurity, c.relpartbound,
			CASE WHEN relkind IN ('v', 'm') THEN 'view ' WHEN relkind = 'S' THEN 'sequence ' WHEN relkind = 'c' THEN 'type ' ELSE 'table ' END || format('%I.%I', nspname, relname) AS name
		FROM pg_class c JOIN ours n ON n.oid = relnamespace WHERE relkind NOT IN ('i', 'I')
			AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))
SELECT name, part FROM (
	SELECT name, concat_ws(' ', relkind, relowner::regrole, relrowsecurity, pg_get_expr(relpartbound, oid), CASE WHEN relkind IN ('v', 'm') THEN pg_get_viewdef(oid) END) AS part FROM rel
	UNION ALL SELECT name, concat_ws(' ', 'grant', grantee::regrole, privilege_type) FROM rel, aclexplode(relacl) WHERE grantee <> relowner AND privilege_type <> 'MAINTAIN'
	UNION ALL SELECT name, concat_ws(' ', attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated, attcollation::regcollation, pg_get_expr(adbin, adrelid))
		FROM rel JOIN pg_attribute ON attrelid = rel.oid AND attnum > 0 AND NOT attisdropped LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
	UNION ALL SELECT name, pg_get_constraintdef(c.oid) FROM rel JOIN pg_constraint c ON conrelid = rel.oid WHERE contype NOT IN ('n', 't')
	UNION ALL SELECT name, pg_get_indexdef(indexrelid) FROM rel JOIN pg_index ON indrelid = rel.oid
	UNION ALL SELECT name, pg_get_triggerdef(t.oid) || tgenabled::text FROM rel JOIN pg_trigger t ON tgrelid = rel.oid JOIN pg_proc p ON p.oid = tgfoid
		WHERE NOT tgisinternal AND pronamespace <> 'alertnode'::regnamespace
	UNION ALL SELECT name, concat_ws(' ', polname, polcmd, pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)) FROM rel JOIN pg_policy ON polrelid = rel.oid
	UNION ALL SELECT 'function ' || p.oid::regprocedure, concat_ws(' ', prosrc, prosecdef, provolatile, prorettype::regtype) FROM pg_proc p JOIN ours n ON n.oid = pronamespace
		WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i'))
	UNION ALL SELECT 'type ' || enumtypid::regtype, string_agg(quote_literal(enumlabel), ' ' ORDER BY enumsortorder) FROM pg_enum GROUP BY enumtypid
	UNION ALL SELECT 'type ' || t.oid::regtype, concat_ws(' ', format_type(typbasetype, typtypmod), typnotnull, pg_get_constraintdef(c.oid))
		FROM pg_type t JOIN ours n ON n.oid = typnamespace LEFT JOIN pg_constraint c ON contypid = t.oid AND contype = 'c' WHERE typtype = 'd'
	UNION ALL SELECT 'extension ' || extname, '' FROM pg_extension
) parts ORDER BY name COLLATE "C", part COLLATE "C"`

// spelling is what the server writes differently once an expression has been dumped and restored, or in another version.
var spelling = regexp.MustCompile(`::(character varying|text|bpchar)(\[\])?|[()\s]`)

// qualifier is a table's name before a column's, which from version 16 is left out where a view has only one table.
var qualifier = regexp.MustCompile(`(?:\b[^\W\d]\w*|"[^"]*")\.`)

// define adds one part of an object's definition.
func (d *Digest) define(name, part string) {
	chain := func(hashes map[string]string, part string) {
		if !strings.HasPrefix(name, "function ") {
			part = spelling.ReplaceAllString(part, "")
		}
		sum := sha256.Sum256([]byte(hashes[name] + part))
		hashes[name] = hex.EncodeToString(sum[:12])
	}
	if chain(d.Schema, part); strings.HasPrefix(name, "view ") {
		chain(d.Views, qualifier.ReplaceAllString(part, ""))
	}
}

// Sum reads a snapshot, whose tables are locked.
func Sum(ctx context.Context, conn *pgx.Conn, tables []server.Table) (Digest, error) {
	d := Digest{Schema: map[string]string{}, Rows: map[string]Rows{}, Major: server.Major(conn), Views: map[string]string{}}
	var name, part string
	rows, _ := conn.Query(ctx, definitions) // ForEachRow gives the error.
	if _, err := pgx.ForEachRow(rows, []any{&name, &part}, func() error {
		d.define(name, part)
		return nil
	}); err != nil {
		return d, fmt.Errorf("read the schema: %w", err)
	}
	for _, table := range tables {
		var sum rowSum
		var appendOnly bool
		err := conn.QueryRow(ctx, `SELECT alertnode.append_only($1::text::regclass)`, pgx.QueryExecModeExec, table.Name).Scan(&appendOnly)
		if err == nil {
			err = table.Read(ctx, conn, &sum)
		}
		if err != nil {
			return d, fmt.Errorf("read %s: %w", table.Name, err)
		}
		d.Rows["table "+table.Name] = Rows{Count: sum.count, Sum: strconv.FormatUint(sum.sum, 16), AppendOnly: appendOnly}
	}
	return d, nil
}

// A rowSum adds up the hashes of rows, each of which is one Write.
type rowSum struct {
	count int64
	sum   uint64
}

func (s *rowSum) Write(row []byte) (int, error) {
	hash := sha256.Sum256(row)
	s.count, s.sum = s.count+1, s.sum+binary.BigEndian.Uint64(hash[:])
	return len(row), nil
}
