package strongops

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
)

// An origin refuses a new field past these bounds. Other sites never refuse
// one, or they would diverge.
const (
	maxObjectFields = 256
	maxFields       = 1 << 20
)

// A Field is a value that an object's owner wrote. Writing one is a weak
// operation: the highest (Token, Lamport, Origin) wins in any order of arrival,
// so a former owner who was cut off never overrides the present one.
type Field struct {
	Object, Name, Value    string
	Writer                 Owner
	Token, Lamport, Origin uint64
}

// Permit is the origin's check of a write. It returns the token that the write
// must carry. A Token of zero stands for the writer's present one.
func (t *Table) Permit(f Field) (token uint64, err error) {
	s, held := t.Lookup(f.Object)
	_, exists := t.findField(f)
	switch {
	case !held:
		return 0, fmt.Errorf("nobody owns %q: select it first", f.Object)
	case s.Owner != f.Writer:
		return 0, fmt.Errorf("%q is owned by %q at site %s", f.Object, s.Owner.By, s.Owner.Site)
	case f.Token != 0 && f.Token != s.Token:
		return 0, fmt.Errorf("%q is held under token %d, not %d", f.Object, s.Token, f.Token)
	case !exists && (len(t.fields[f.Object]) >= maxObjectFields || t.fieldCount >= maxFields):
		return 0, fmt.Errorf("no room for another field: the limits are %d for an object and %d in all", maxObjectFields, maxFields)
	}
	return s.Token, nil
}

// Write applies a field update, and reports whether it is now the value.
func (t *Table) Write(f Field) bool {
	fields := t.fields[f.Object]
	at, exists := t.findField(f)
	if !exists {
		if t.fields == nil {
			t.fields = map[string][]Field{}
		}
		t.fields[f.Object] = slices.Insert(fields, at, f)
		t.fieldCount++
		return true
	}
	old := fields[at]
	wins := cmp.Or(cmp.Compare(f.Token, old.Token), cmp.Compare(f.Lamport, old.Lamport), cmp.Compare(f.Origin, old.Origin)) > 0
	if wins {
		fields[at] = f
	}
	return wins
}

// Fields returns a copy of an object's fields, sorted by name.
func (t *Table) Fields(object string) []Field { return slices.Clone(t.fields[object]) }

// DropFields forgets an object's fields.
func (t *Table) DropFields(object string) {
	t.fieldCount -= len(t.fields[object])
	delete(t.fields, object)
}

// AllFields yields every field, sorted by object and name.
func (t *Table) AllFields() iter.Seq[Field] {
	return func(yield func(Field) bool) {
		for _, object := range slices.Sorted(maps.Keys(t.fields)) {
			for _, f := range t.fields[object] {
				if !yield(f) {
					return
				}
			}
		}
	}
}

func (t *Table) findField(f Field) (int, bool) {
	return slices.BinarySearchFunc(t.fields[f.Object], f, func(a, b Field) int { return cmp.Compare(a.Name, b.Name) })
}
