package apply

import (
	"bytes"
	"context"
	"slices"

	"alertnet/internal/database/change"
)

// A writer sends one transaction's rows down the pipe.
type writer struct {
	catalog *catalog
	pipe    *pipe
	// replace makes every update a delete and an insert.
	replace bool
	// trusting leaves out the checks that depend on more than the row.
	trusting bool
	// doubts are checked when the transaction's last row has been written.
	doubts []doubt
}

func (w *writer) writeRows(ctx context.Context, changes []change.Change) error {
	for _, changes := range byTable(changes) {
		t, err := w.catalog.table(ctx, changes[0].Table)
		if err != nil {
			return err
		}
		e := effectOf(changes)
		e.replace(func(before, after []byte) bool { return w.replace || !t.canUpdate(before, after) })
		w.doubts = append(w.doubts, doubtsOf(t, e)...)
		if err := w.passSequences(ctx, t, e); err != nil {
			return err
		}
		if w.trusting && t.checked {
			w.hideChecks(t)
		}
		// Keys are given up before they are taken.
		for _, step := range []struct {
			op            change.Op
			first, second [][]byte
		}{{change.Delete, e.deleted, nil}, {change.Update, e.before, e.after}, {change.Insert, e.inserted, nil}, {change.Append, e.appended, nil}} {
			if err := w.send(ctx, t, step.op, step.first, step.second); err != nil {
				return err
			}
		}
		if w.trusting && t.checked {
			w.showChecks(t)
		}
	}
	return nil
}

func byTable(changes []change.Change) (groups [][]change.Change) {
	if !slices.ContainsFunc(changes, func(c change.Change) bool { return c.Table != changes[0].Table }) {
		return [][]change.Change{changes}
	}
	index := map[string]int{}
	for _, c := range changes {
		i, ok := index[c.Table]
		if !ok {
			i, groups = len(groups), append(groups, nil)
			index[c.Table] = i
		}
		groups[i] = append(groups[i], c)
	}
	return groups
}

// send writes rows in as few statements as their size allows. Only an update has second rows.
func (w *writer) send(ctx context.Context, t *table, op change.Op, first, second [][]byte) error {
	for start, end := 0, 0; start < len(first); start = end {
		for size := 0; end < len(first) && size < maxQueued; end++ {
			if size += len(first[end]); second != nil {
				size += len(second[end])
			}
		}
		many, expected := t.runsCode || end-start > 1, end-start
		if op == change.Append {
			expected = anyRows
		}
		param := func(rows [][]byte) []byte {
			switch {
			case rows == nil:
				return nil
			case many:
				return array(rows[start:end])
			}
			return rows[start]
		}
		var err error
		switch sql := t.statement(op, many); {
		case t.runsCode:
			err = w.pipe.sendAs(ctx, t.owner, "SET LOCAL search_path = "+t.searchPath+"; "+sql, expected, param(first), param(second))
		case op == change.Update:
			err = w.pipe.sendPrepared(ctx, sql, expected, param(first), param(second))
		default:
			err = w.pipe.sendPrepared(ctx, sql, expected, param(first))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// canUpdate reports whether UPDATE can turn one row into the other. It cannot set a column that is always an identity.
func (t *table) canUpdate(before, after []byte) bool {
	for i, c := range t.columns {
		if c.Identity && !bytes.Equal(fields(before, i+1)[i], fields(after, i+1)[i]) {
			return false
		}
	}
	return slices.ContainsFunc(t.columns, column.settable)
}
