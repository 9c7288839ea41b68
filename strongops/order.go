// Package strongops puts strong operations in one order at every site, with no
// leader, and keeps the table of selections that they act on.
//
// The caller owes it causal delivery, and rows that count only what is on a
// member's disk. Nothing here does I/O or is safe for concurrent use.
package strongops

import (
	"cmp"
	"slices"

	"alertnet/clock"
)

// An Operation is a strong operation of the installed view. Its payload means
// nothing to the order.
type Operation struct {
	TS      uint64
	Site    string
	Event   clock.Dot
	Payload []byte
}

// An Order holds the operations that wait for their turn.
type Order struct {
	lts      clock.Lamport
	executed uint64
	waiting  []Operation
}

// NewOrder resumes an order. A new network starts from zeros.
func NewOrder(lts, executed uint64) *Order {
	return &Order{lts: clock.Lamport(lts), executed: executed}
}

// LTS returns the stamp for this site's next operation.
func (o *Order) LTS() uint64 { return uint64(o.lts) }

// Executed returns the position of the last operation that was executed.
func (o *Order) Executed() uint64 { return o.executed }

// Waiting returns the operations not yet executed, in order. Do not change it.
func (o *Order) Waiting() []Operation { return o.waiting }

// Deliver queues an operation, this site's own included. It returns those that
// now have to wait for it. Do not change or keep them.
func (o *Order) Deliver(op Operation) (overtaken []Operation) {
	o.lts.Observe(op.TS)
	at, _ := slices.BinarySearchFunc(o.waiting, op, func(a, b Operation) int {
		if a.TS != b.TS {
			return cmp.Compare(a.TS, b.TS)
		}
		return cmp.Compare(a.Site, b.Site)
	})
	o.waiting = slices.Insert(o.waiting, at, op)
	return o.waiting[at+1:]
}

// Estimate returns a lower bound on the stamp of any operation still to arrive
// from the member whose adopted row is given.
func (o *Order) Estimate(row clock.Vector) uint64 {
	if len(o.waiting) == 0 {
		return o.LTS()
	}
	for _, op := range slices.Backward(o.waiting) {
		if row.Has(op.Event) {
			return op.TS + 1
		}
	}
	return o.waiting[0].TS
}

// Safe reports whether the first waiting operation may run, given the adopted
// row of every member. A row that covers it proves two things at once: that
// member has it on disk, and will stamp nothing before it.
func (o *Order) Safe(memberRows []clock.Vector) bool {
	if len(o.waiting) == 0 || len(memberRows) == 0 {
		return false
	}
	for _, row := range memberRows {
		if !row.Has(o.waiting[0].Event) {
			return false
		}
	}
	return true
}

// Execute removes the first waiting operation and gives it the next position.
// Call it when that is Safe, or when another site is known to have executed it.
func (o *Order) Execute() (op Operation, found bool) {
	if len(o.waiting) == 0 {
		return op, false
	}
	op, o.waiting[0] = o.waiting[0], Operation{}
	o.waiting = o.waiting[1:]
	o.executed++
	return op, true
}

// Cut ends a view. It removes and returns the waiting operations outside cut,
// which are void. The caller executes the rest.
func (o *Order) Cut(cut clock.Vector) (void []Operation) {
	o.waiting = slices.DeleteFunc(o.waiting, func(op Operation) bool {
		outside := !cut.Has(op.Event)
		if outside {
			void = append(void, op)
		}
		return outside
	})
	return void
}
