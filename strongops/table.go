package strongops

import (
	"iter"
	"maps"
	"slices"
	"unique"
)

// maxSelections bounds the table. Past it, selecting a free object ends as Full.
const maxSelections = 1 << 20

// An Owner is an operator at a site. The same name at two sites is two owners.
type Owner struct {
	By, Site string
}

// A Selection is one object in one owner's hands.
type Selection struct {
	Object string
	Owner  Owner
	// Token is the position of the operation that granted it.
	Token uint64
}

// A Verb is what a Request asks for.
type Verb byte

// The verbs. Their values are stored.
const (
	// Read changes nothing. It marks a point in the order.
	Read Verb = iota
	// Select takes all of the objects, or none if another owner has one.
	Select
	// Deselect frees the caller's objects.
	Deselect
	// Transfer hands the caller's objects to another owner.
	Transfer
	// TakeOver takes the objects from whoever has them.
	TakeOver
)

// A Request is a strong operation on the table.
type Request struct {
	Verb    Verb
	Objects []string
	Caller  Owner
	// Token, if set, limits a Deselect or Transfer to objects held under it.
	Token uint64
	// To receives a Transfer.
	To Owner
	// Person says that the caller is one person at every site, and owns what their name holds at any.
	Person bool
}

// IsCaller reports whether what an owner holds is the caller's.
func (r Request) IsCaller(owner Owner) bool {
	return owner == r.Caller || r.Person && owner.By == r.Caller.By
}

// An Outcome is how a Request ended.
type Outcome string

// The outcomes.
const (
	Done     Outcome = "done"
	Granted  Outcome = "granted"
	Released Outcome = "released"
	Refused  Outcome = "refused"
	Full     Outcome = "full"
)

// A Result is the same at every site.
type Result struct {
	Outcome Outcome
	// Token is set if the request was Granted.
	Token uint64
	// Obstacle is why it was Refused. It has no owner if the object was free.
	Obstacle Selection
	// Ended lists the selections that it released or replaced.
	Ended []Selection
}

// A Table says who owns what. The zero value is empty.
type Table struct {
	selections map[string]grant
	fields     map[string][]Field
	fieldCount int
}

type grant struct {
	// A million selections have only a few owners.
	owner unique.Handle[Owner]
	token uint64
}

// Lookup returns the selection of object, if anyone holds it.
func (t *Table) Lookup(object string) (Selection, bool) {
	g, held := t.selections[object]
	if !held {
		return Selection{Object: object}, false
	}
	return Selection{object, g.owner.Value(), g.token}, true
}

// Selections yields every selection, sorted by object. It works on a copy, so
// the sorting can be left to another goroutine while the table goes on.
func (t *Table) Selections() iter.Seq[Selection] {
	copied := Table{selections: maps.Clone(t.selections)}
	return func(yield func(Selection) bool) {
		for _, object := range slices.Sorted(maps.Keys(copied.selections)) {
			if selection, _ := copied.Lookup(object); !yield(selection) {
				return
			}
		}
	}
}

// Restore puts back a selection from a base.
func (t *Table) Restore(s Selection) {
	if t.selections == nil {
		t.selections = map[string]grant{}
	}
	t.selections[s.Object] = grant{unique.Make(s.Owner), s.Token}
}

// Apply executes the request at the given position of the order. Anyone may
// select an object whose owner's site is idle.
func (t *Table) Apply(request Request, position uint64, idle func(site string) bool) Result {
	switch request.Verb {
	case Select:
		for _, object := range request.Objects {
			if s, held := t.Lookup(object); held && !request.IsCaller(s.Owner) && !idle(s.Owner.Site) {
				return Result{Outcome: Refused, Obstacle: s}
			}
		}
		return t.grant(request.Objects, request.Caller, position)
	case TakeOver:
		return t.grant(request.Objects, request.Caller, position)
	case Deselect, Transfer:
		objects, obstacle := t.owned(request)
		if len(objects) == 0 {
			return Result{Outcome: Refused, Obstacle: obstacle}
		}
		if request.Verb == Transfer {
			return t.grant(objects, request.To, position)
		}
		return Result{Outcome: Released, Ended: t.release(objects)}
	}
	return Result{Outcome: Done}
}

// owned returns the objects that the caller may give up. Without a token that
// is all of them or none.
func (t *Table) owned(request Request) (objects []string, obstacle Selection) {
	for _, object := range request.Objects {
		s, held := t.Lookup(object)
		switch {
		case held && request.IsCaller(s.Owner) && (request.Token == 0 || request.Token == s.Token):
			objects = append(objects, object)
		case request.Token == 0:
			return nil, s
		default:
			obstacle = s
		}
	}
	return objects, obstacle
}

func (t *Table) grant(objects []string, owner Owner, token uint64) Result {
	size := len(t.selections)
	for _, object := range objects {
		if _, held := t.selections[object]; !held {
			size++
		}
	}
	if size > maxSelections {
		return Result{Outcome: Full}
	}
	ended := t.release(objects)
	for _, object := range objects {
		t.Restore(Selection{object, owner, token})
	}
	return Result{Outcome: Granted, Token: token, Ended: ended}
}

func (t *Table) release(objects []string) (ended []Selection) {
	for _, object := range objects {
		if s, held := t.Lookup(object); held {
			ended = append(ended, s)
			delete(t.selections, object)
		}
	}
	return ended
}
