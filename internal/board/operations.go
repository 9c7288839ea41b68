package board

import (
	"cmp"
	"slices"

	"alertnet/internal/event"
	"alertnet/internal/ownership"
)

// An Operation is a strong operation that has run.
type Operation struct {
	// Operation is nil unless it was about selections.
	*ownership.Operation
	// ID is its call's, and Order its place among all strong operations.
	ID    event.ID
	Order uint64
	// Position is where its Event is stored, and After the last record applied before it ran.
	Event           event.ID
	Position, After uint64
	// Received is when it ran here, in Unix milliseconds.
	Received int64
}

func (op *Operation) size() int {
	if op.Operation == nil {
		return 0
	}
	return op.Size()
}

const (
	// MaxOperations bounds both the operations and the void calls that can be looked up.
	MaxOperations = 20_000
	// maxOperationBytes bounds them sooner if they name many objects.
	maxOperationBytes = 16 << 20
)

// Operations holds the latest, in their order.
type Operations struct {
	Latest []*Operation
	size   int
	// dropped is the order of the last one that is no longer held.
	dropped uint64
	begun   bool
	voided  []event.ID
}

// begin notes where the order starts at this site.
func (o *Operations) begin(order uint64) {
	if !o.begun {
		o.begun, o.dropped = true, order-1
	}
}

func (o *Operations) add(op *Operation) {
	o.begin(op.Order)
	o.Latest, o.size = append(o.Latest, op), o.size+op.size()
	for len(o.Latest) > MaxOperations || o.size > maxOperationBytes && len(o.Latest) > 1 {
		o.size, o.dropped = o.size-o.Latest[0].size(), o.Latest[0].Order
		o.Latest[0], o.Latest = nil, o.Latest[1:]
	}
}

func (o *Operations) void(id event.ID) {
	o.voided = append(o.voided[max(len(o.voided)+1-MaxOperations, 0):], id)
}

// Find looks a call up.
func (o *Operations) Find(call event.ID) (op *Operation, void bool) {
	for _, op := range slices.Backward(o.Latest) {
		if op.ID == call && op.Operation != nil {
			return op, false
		}
	}
	return nil, slices.Contains(o.voided, call)
}

// Span returns the order before the first operation that is held, and that of the last.
func (o *Operations) Span() (before, last uint64) {
	if len(o.Latest) == 0 {
		return o.dropped, o.dropped
	}
	return o.dropped, o.Latest[len(o.Latest)-1].Order
}

// Since returns the operations after an order, and whether none is missing. The
// caller must not keep the slice.
func (o *Operations) Since(order uint64) (ops []*Operation, whole bool) {
	first, _ := slices.BinarySearchFunc(o.Latest, order+1, func(op *Operation, order uint64) int { return cmp.Compare(op.Order, order) })
	return o.Latest[first:], order >= o.dropped
}
