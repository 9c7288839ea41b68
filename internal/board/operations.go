package board

import (
	"cmp"
	"slices"

	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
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

func (op *Operation) encode() []byte {
	w := make(codec.Writer, 0, 192)
	event.WriteID(&w, op.ID)
	event.WriteID(&w, op.Event)
	w.Uint(op.Order)
	w.Uint(op.Position)
	w.Uint(op.After)
	w.Int(op.Received)
	if op.Operation != nil {
		ownership.WriteOperation(&w, op.Operation)
	}
	return w
}

func decodeOperation(saved []byte) (*Operation, error) {
	in := codec.NewReader(saved)
	op := &Operation{ID: event.ReadID(in), Event: event.ReadID(in), Order: in.Uint(), Position: in.Uint(), After: in.Uint(), Received: in.Int()}
	if len(in.Rest()) > 0 {
		op.Operation = ownership.ReadOperation(in)
	}
	return op, in.Err()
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
	// The checkpoint holds the operations after savedFrom, up to savedTo.
	savedFrom, savedTo uint64
	voidedUnsaved      bool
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
	o.voidedUnsaved = true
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

// save keeps each operation under its order, and the void calls under the empty key.
func (o *Operations) save(batch *checkpoint.Batch, space checkpoint.Space) {
	// Deleting a range is dear, so it waits until there are many to delete.
	if o.dropped >= o.savedFrom+MaxOperations/4 {
		batch.DeleteRange(space, past(o.savedFrom), past(o.dropped))
		o.savedFrom = o.dropped
	}
	unsaved, _ := o.Since(o.savedTo)
	for _, op := range unsaved {
		batch.Set(space, number(op.Order), op.encode())
		o.savedTo = op.Order
	}
	if o.voidedUnsaved {
		var w codec.Writer
		codec.WriteList(&w, o.voided, event.WriteID)
		batch.Set(space, nil, w)
		o.voidedUnsaved = false
	}
}

// restore leaves out, as a replay would, those that the base has run. Last is the order that had been reached.
func (o *Operations) restore(space checkpoint.Space, inBase, last uint64) error {
	o.begun, o.savedTo = o.begun && last > inBase, last
	if o.dropped = max(o.dropped, inBase); !o.begun {
		o.dropped = 0
	}
	voided, err := space.Get(nil)
	o.voided = codec.ReadList(codec.NewReader(voided), event.ReadID)
	unread := space.Scan(past(max(o.dropped, inBase)), nil, func(_, saved []byte) bool {
		var op *Operation
		if op, err = decodeOperation(saved); err == nil {
			o.add(op)
		}
		return err == nil
	})
	return cmp.Or(unread, err)
}
