package query

import (
	"slices"

	"alertnet/internal/board"
	"alertnet/strongops"
)

// LastOrder returns the place of the latest strong operation that has run here.
func (q *Reader) LastOrder() uint64 {
	q.board.RLock()
	defer q.board.RUnlock()
	_, last := q.board.Operations.Span()
	return last
}

// OwnedSince reports whether a strong operation after the given order gave an incident to someone of this name, or took it from them.
func (q *Reader) OwnedSince(incident, name string, order uint64) bool {
	q.board.RLock()
	defer q.board.RUnlock()
	id, err := q.board.Resolve(incident)
	if err != nil {
		return false
	}
	concerns := func(m board.Mark) bool {
		op := m.Operation
		if op == nil || op.Operation == nil || op.Order <= order {
			return false
		}
		return op.Outcome == strongops.Granted && op.Owner().By == name ||
			slices.ContainsFunc(op.Former, func(lost strongops.Selection) bool { return lost.Owner.By == name })
	}
	for _, member := range q.board.Index.Members(id) {
		if slices.ContainsFunc(q.board.History.OfAlert(member), concerns) {
			return true
		}
	}
	return false
}
