package apply

import (
	"bytes"

	"alertnet/internal/database/change"
)

// An effect is what some changes do to one table in the end.
//
// The order in which rows were recorded is not one in which they apply: a
// statement's triggers fire when it ends, so one of them may change a row whose
// earlier change is not yet recorded. The effect does not depend on that order.
type effect struct {
	deleted, inserted, appended [][]byte
	// before and after are the updated rows, in pairs.
	before, after [][]byte
}

// A version is one text of a row.
type version struct {
	// net is how many more rows have this text afterwards.
	net int
	// next is what updates made of it.
	next []*version
	text []byte
	// changed is false if it was only ever updated to itself.
	changed bool
}

func effectOf(changes []change.Change) (e effect) {
	if len(changes) == 1 && changes[0].Op == change.Update {
		return effect{before: [][]byte{changes[0].Old}, after: [][]byte{changes[0].New}}
	}
	onlyAdds := true
	for _, c := range changes {
		switch c.Op {
		case change.Append:
			e.appended = append(e.appended, c.New)
		case change.Insert:
			e.inserted = append(e.inserted, c.New)
		default:
			onlyAdds = false
		}
	}
	if onlyAdds {
		return e
	}
	e.inserted = nil
	versions := versionsOf(changes)
	for _, v := range versions {
		if !v.changed {
			// Writing the same values still conflicts with writing others.
			e.before, e.after = append(e.before, v.text), append(e.after, v.text)
		}
		for ; v.net < 0; v.net++ {
			if last := v.follow(); last != nil {
				last.net--
				e.before, e.after = append(e.before, v.text), append(e.after, last.text)
			} else {
				e.deleted = append(e.deleted, v.text)
			}
		}
	}
	for _, v := range versions {
		for range v.net {
			e.inserted = append(e.inserted, v.text)
		}
	}
	return e
}

func versionsOf(changes []change.Change) (versions []*version) {
	byText := map[string]*version{}
	count := func(text []byte, n int) *version {
		v := byText[string(text)]
		if v == nil {
			v = &version{text: text}
			byText[string(text)], versions = v, append(versions, v)
		}
		v.net += n
		v.changed = v.changed || n != 0
		return v
	}
	for _, c := range changes {
		switch {
		case c.Op == change.Insert:
			count(c.New, 1)
		case c.Op == change.Delete:
			count(c.Old, -1)
		case c.Op == change.Update && bytes.Equal(c.Old, c.New):
			count(c.Old, 0)
		case c.Op == change.Update:
			old := count(c.Old, -1)
			old.next = append(old.next, count(c.New, 1))
		}
	}
	return versions
}

// follow uses up the updates that lead to a version which remains, and returns nil if the row was deleted.
func (v *version) follow() *version {
	for len(v.next) > 0 {
		next := v.next[0]
		if v.next = v.next[1:]; next.net > 0 {
			return next
		}
		v = next
	}
	return nil
}

// replace turns some updates into a delete and an insert. That is the last resort, because a
// local statement that waits for the row follows an update, but finds nothing after a delete.
func (e *effect) replace(which func(before, after []byte) bool) {
	kept := 0
	for i, before := range e.before {
		if after := e.after[i]; which(before, after) {
			e.deleted, e.inserted = append(e.deleted, before), append(e.inserted, after)
		} else {
			e.before[kept], e.after[kept] = before, after
			kept++
		}
	}
	e.before, e.after = e.before[:kept], e.after[:kept]
}
