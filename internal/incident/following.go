package incident

import (
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// Named returns the alerts held that a reference may mean: one, or its revisions.
func (x *Index) Named(r cap.Reference) (ids []alert.ID) {
	for i := range x.twins(identityOf(r.Sender, r.Identifier)) {
		ids = append(ids, x.at(i).id)
	}
	return ids
}

// Touches reports whether a digest's alert revises or references one that the references name.
func Touches(data []byte, references []cap.Reference) bool {
	var d digest
	return d.decode(data) == nil && slices.ContainsFunc(references, func(r cap.Reference) bool {
		named := identityOf(r.Sender, r.Identifier)
		return d.identity == named || slices.ContainsFunc(d.references, func(own reference) bool { return own.identity == named })
	})
}
