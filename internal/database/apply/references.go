package apply

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// An end is a table's part in a foreign key.
type end struct {
	Constraint uint32
	// Parent says that the table is the one referred to.
	Parent  bool
	Columns []string
}

// A doubt is about values that a child table has gained, or a parent table has lost.
type doubt struct {
	end end
	// keys have their values joined by zero bytes, which no text holds.
	keys []string
	// former are the keys that the child's rows had. Only a child's doubt has them.
	former []string
}

func doubtsOf(t *table, e effect) (doubts []doubt) {
	for _, end := range t.ends {
		risky, safe := [][][]byte{e.inserted, e.after}, [][][]byte{e.deleted, e.before}
		if end.Parent {
			risky, safe = safe, risky
		}
		if len(risky[0])+len(risky[1]) == 0 {
			continue
		}
		places := make([]int, len(end.Columns))
		for i, name := range end.Columns {
			places[i] = slices.IndexFunc(t.columns, func(c column) bool { return c.Name == name })
		}
		net := map[string]int{}
		countKeys(net, slices.Concat(risky...), places, 1)
		countKeys(net, slices.Concat(safe...), places, -1)
		d := doubt{end: end}
		for key, n := range net {
			if n > 0 {
				d.keys = append(d.keys, key)
			} else if n < 0 && !end.Parent {
				d.former = append(d.former, key)
			}
		}
		if len(d.keys) > 0 {
			doubts = append(doubts, d)
		}
	}
	return doubts
}

// countKeys skips a key with a NULL in it, which refers to nothing.
func countKeys(net map[string]int, rows [][]byte, places []int, n int) {
	key, width := make([][]byte, len(places)), slices.Max(places)+1
	for _, row := range rows {
		values := fields(row, width)
		for i, place := range places {
			key[i] = values[place]
		}
		if !slices.ContainsFunc(key, func(value []byte) bool { return value == nil }) {
			net[string(bytes.Join(key, []byte{0}))] += n
		}
	}
}

// checkReferences does the work of the foreign keys' triggers, which do not fire for the applier.
func (w *writer) checkReferences(ctx context.Context) error {
	for _, d := range w.doubts {
		f, err := w.catalog.foreignKey(ctx, d.end.Constraint)
		if err != nil {
			return err
		}
		if f == nil {
			continue
		}
		if f.validated {
			d.former = nil
		}
		if f.plansCode || len(d.former) > 0 {
			if err := w.checkSlowly(ctx, d); err != nil {
				return err
			}
			continue
		}
		sql := f.orphans(d.end.Parent)
		for _, key := range d.keys {
			if err := w.pipe.sendPrepared(ctx, sql, 0, bytes.Split([]byte(key), []byte{0})...); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkSlowly reads each table as its owner, if that matters. It also excuses a key that only changed its spelling,
// as from 1.0 to 1.00: the origin did not check that one, and under a NOT VALID key it may have no parent.
func (w *writer) checkSlowly(ctx context.Context, d doubt) error {
	const keysAtOnce = 10000
	former := jsonKeys(d.former)
	for keys := range slices.Chunk(d.keys, keysAtOnce) {
		w.pipe.exposed = true
		err := w.pipe.sendPrepared(ctx, `SELECT WHERE alertnode.orphaned($1, $2, $3, $4, true)`, 0,
			fmt.Append(nil, d.end.Constraint), fmt.Append(nil, d.end.Parent), jsonKeys(keys), former)
		if err != nil {
			return err
		}
	}
	return nil
}

func jsonKeys(keys []string) []byte {
	values := make([][]string, len(keys))
	for i, key := range keys {
		values[i] = strings.Split(key, "\x00")
	}
	text, _ := json.Marshal(values) // It has only strings.
	return text
}

type foreignKey struct {
	// plansCode says that a query on either table may run its owner's code.
	plansCode, validated bool
	parent, child        string
	columns              []struct{ Parent, Child, ParentType, ChildType, Equals, Collate string }
}

// orphans returns a query that has a row if a key has children and no parent. It takes the locks that
// the server's own check would, so it waits for an open transaction that is removing the parent.
func (f *foreignKey) orphans(parentsKey bool) string {
	var parent, child []string
	for i, c := range f.columns {
		value := fmt.Sprintf("$%d::%s", i+1, c.ChildType)
		if parentsKey {
			value = fmt.Sprintf("$%d::%s", i+1, c.ParentType)
		}
		parent = append(parent, fmt.Sprintf("t.%s::%s %s %s%s", c.Parent, c.ParentType, c.Equals, value, c.Collate))
		child = append(child, fmt.Sprintf("%s%s %s t.%s::%s", value, c.Collate, c.Equals, c.Child, c.ChildType))
	}
	return fmt.Sprintf(`SELECT WHERE CASE WHEN EXISTS (SELECT FROM %s t WHERE %s FOR KEY SHARE) THEN false
		ELSE EXISTS (SELECT FROM %s t WHERE %s FOR KEY SHARE) END`, f.parent, strings.Join(parent, " AND "), f.child, strings.Join(child, " AND "))
}

// Values are read as base types, so that no domain's check runs. The parent's collation
// is named only where it changes what is equal, since it may keep the child's index from being used.
const foreignKeySQL = `
SELECT EXISTS (SELECT FROM unnest(ARRAY[conrelid, confrelid]) side, LATERAL (SELECT side UNION SELECT relid FROM pg_partition_tree(side)) t(rel)
		WHERE alertnode.plans_code(rel)), convalidated,
	(SELECT CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END FROM pg_class WHERE oid = confrelid) || confrelid::regclass,
	(SELECT CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END FROM pg_class WHERE oid = conrelid) || conrelid::regclass,
	(SELECT json_agg(json_build_object('Parent', quote_ident(p.attname), 'Child', quote_ident(c.attname),
			'ParentType', format_type(alertnode.base_type(p.atttypid), -1), 'ChildType', format_type(alertnode.base_type(c.atttypid), -1),
			'Equals', format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname),
			'Collate', (SELECT ' COLLATE ' || oid::regcollation FROM pg_collation WHERE oid = p.attcollation AND NOT collisdeterministic)) ORDER BY k)
		FROM generate_subscripts(conkey, 1) k
		JOIN pg_attribute p ON p.attrelid = confrelid AND p.attnum = confkey[k]
		JOIN pg_attribute c ON c.attrelid = conrelid AND c.attnum = conkey[k]
		JOIN pg_operator o ON o.oid = conpfeqop[k])
FROM pg_constraint f WHERE oid = $1 AND to_jsonb(f) ->> 'conenforced' IS DISTINCT FROM 'false'`

// foreignKey returns nil for one that is not enforced, or that the transaction has dropped since.
func (c *catalog) foreignKey(ctx context.Context, oid uint32) (*foreignKey, error) {
	if f, ok := c.foreignKeys[oid]; ok {
		return f, nil
	}
	f := &foreignKey{}
	err := c.conn.QueryRow(ctx, foreignKeySQL, oid).Scan(&f.plansCode, &f.validated, &f.parent, &f.child, &f.columns)
	if errors.Is(err, pgx.ErrNoRows) {
		f = nil
	} else if err != nil {
		return nil, fmt.Errorf("describe a foreign key: %w", err)
	}
	c.foreignKeys[oid] = f
	return f, nil
}
