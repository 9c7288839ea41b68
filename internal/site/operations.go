package site

import (
	"slices"

	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// An operation is a strong operation that has run.
type operation struct {
	*replica.Execution
	// position is where its event is stored, and after the last record applied before it ran.
	position, after uint64
	// time is when it ran here, in Unix milliseconds.
	time int64
}

// order is its place among all strong operations.
func (op *operation) order() uint64 { return op.Position }

// maxOperations bounds both the operations and the void calls that can be looked up.
const maxOperations = 20_000

// operations holds the latest, in their order.
type operations struct {
	latest []*operation
	voided []event.ID
}

func (o *operations) add(op *operation) { o.latest = appendBounded(o.latest, op) }
func (o *operations) void(id event.ID)  { o.voided = appendBounded(o.voided, id) }

func appendBounded[T any](list []T, item T) []T {
	if len(list) >= maxOperations {
		clear(list[:1])
		list = list[1:]
	}
	return append(list, item)
}

func (o *operations) find(call event.ID) (op *operation, void bool) {
	for _, op := range slices.Backward(o.latest) {
		if op.Call.ID == call {
			return op, false
		}
	}
	return nil, slices.Contains(o.voided, call)
}

// last returns the place of the last operation in the order of all.
func (o *operations) last() uint64 {
	if len(o.latest) == 0 {
		return 0
	}
	return o.latest[len(o.latest)-1].order()
}

// since returns the operations after a place, and whether none is missing. The
// caller must not keep the slice.
func (o *operations) since(order uint64) (ops []*operation, whole bool) {
	behind := o.last() - min(order, o.last())
	if behind > uint64(len(o.latest)) {
		return o.latest, false
	}
	return o.latest[uint64(len(o.latest))-behind:], true
}
