package apply

import (
	"fmt"
	"strings"

	"alertnet/internal/database/change"
)

type statementKind struct {
	op change.Op
	// many says that the parameters are arrays of rows.
	many bool
}

// statement returns the SQL that writes rows. In it t is the table, r.a is the
// first parameter's row and r.b the second's. Parameters have the table's own
// type, so that they are read by its input function and by no user's cast.
func (t *table) statement(op change.Op, many bool) string {
	kind := statementKind{op, many}
	if t.statements[kind] == "" {
		t.statements[kind] = t.compose(op, many)
	}
	return t.statements[kind]
}

func (t *table) compose(op change.Op, many bool) string {
	param := "$%d::%s"
	if many {
		param = "pg_catalog.unnest($%d::%s[])"
	}
	second := "NULL::int"
	if op == change.Update {
		second = fmt.Sprintf(param, 2, t.name)
	}
	rows := fmt.Sprintf("(SELECT %s AS a, %s AS b) r", fmt.Sprintf(param, 1, t.name), second)
	switch op {
	case change.Update:
		rows, match := t.find(rows, many)
		return fmt.Sprintf("UPDATE ONLY %s t SET %s FROM %s WHERE %s", t.name, t.assign("(r.b)"), rows, match)
	case change.Delete:
		rows, match := t.find(rows, many)
		return fmt.Sprintf("DELETE FROM ONLY %s t USING %s WHERE %s", t.name, rows, match)
	}
	names := t.list("")
	if names != "" {
		names = "(" + names + ")"
	}
	insert := fmt.Sprintf("INSERT INTO %s AS t %s OVERRIDING SYSTEM VALUE SELECT %s FROM %s", t.name, names, t.list("(r.a)."), rows)
	switch {
	case op == change.Insert || len(t.unique) == 0:
		return insert
	case t.assign("excluded") == "":
		return insert + " ON CONFLICT DO NOTHING"
	}
	// Of two rows with one key, the one whose text sorts first wins, whichever came first.
	return fmt.Sprintf("%s ON CONFLICT (%s) DO UPDATE SET %s WHERE %s < %s",
		insert, strings.Join(t.unique, ", "), t.assign("excluded"), t.text("excluded."), t.text("t."))
}

// find returns the rows to join, and the condition under which one of t is still as r.a was.
func (t *table) find(rows string, many bool) (from, match string) {
	match = t.text("t.") + " = " + t.text("(r.a).")
	switch {
	case len(t.key) > 0:
		// IS TRUE keeps the planner from joining by the text instead of the index.
		match = "(" + match + ") IS TRUE"
		for _, k := range t.key {
			match += fmt.Sprintf(" AND t.%s %s (r.a).%[1]s", k.Name, k.Equals)
		}
		return rows, match
	case !many:
		return rows, fmt.Sprintf("t.ctid = (SELECT t.ctid FROM ONLY %s t WHERE %s LIMIT 1)", t.name, match)
	}
	// Equal rows are paired off one to one, in a single pass over the table.
	return fmt.Sprintf(`(SELECT pg_catalog.unnest(pg_catalog.array_agg(place) FILTER (WHERE NOT wanted)) AS place,
			pg_catalog.unnest(pg_catalog.array_agg(wanted) FILTER (WHERE wanted)) AS wanted,
			pg_catalog.unnest(pg_catalog.array_agg(b) FILTER (WHERE wanted)) AS b
		FROM (SELECT %s AS whole, t.ctid AS place, false AS wanted, NULL AS b FROM ONLY %s t UNION ALL SELECT %s, NULL, true, r.b FROM %s) u
		GROUP BY whole HAVING pg_catalog.bool_or(wanted)) r`, t.text("t."), t.name, t.text("(r.a)."), rows), "t.ctid = r.place AND r.wanted"
}

// text is how rows are compared, since json and point have no equality, and 1.0 equals 1.00.
func (t *table) text(prefix string) string {
	return fmt.Sprintf(`pg_catalog.textin(pg_catalog.record_out(ROW(%s))) COLLATE pg_catalog."C"`, t.list(prefix))
}

// list leaves out generated columns, which every copy computes.
func (t *table) list(prefix string) string {
	var names []string
	for _, c := range t.columns {
		if !c.Generated {
			names = append(names, prefix+c.Name)
		}
	}
	return strings.Join(names, ", ")
}

func (t *table) assign(row string) string {
	var assignments []string
	for _, c := range t.columns {
		if c.settable() {
			assignments = append(assignments, c.Name+" = "+row+"."+c.Name)
		}
	}
	return strings.Join(assignments, ", ")
}
