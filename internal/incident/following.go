package incident

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// Named returns the alerts held that a reference may mean: one, or its revisions.
func (x *Index) Named(r cap.Reference) (ids []alert.ID) {
	defer x.store.Rescue(nil)
	for i := range x.twins(identityOf(r.Sender, r.Identifier)) {
		ids = append(ids, x.at(i).id)
	}
	return ids
}

// AllReferences returns an alert's references, and after them its expiredReferences, which have no times.
func AllReferences(a *cap.Alert) []cap.Reference {
	references := slices.Clip(a.References)
	for i := range a.Info {
		for _, p := range a.Info[i].Parameter {
			if p.ValueName != "expiredReferences" {
				continue
			}
			for triple := range strings.FieldsSeq(p.Value) {
				if parts := strings.Split(triple, ","); len(parts) == 3 {
					references = append(references, cap.Reference{Sender: parts[0], Identifier: parts[1]})
				}
			}
		}
	}
	return references
}

// Touches reports whether a digest's alert revises or references one that the references name.
func Touches(data []byte, references []cap.Reference) bool {
	var d digest
	return d.decode(data) == nil && slices.ContainsFunc(references, func(r cap.Reference) bool {
		named := identityOf(r.Sender, r.Identifier)
		return d.identity == named || slices.ContainsFunc(d.references, func(own reference) bool { return own.identity == named })
	})
}
