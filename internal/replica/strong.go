package replica

import (
	"errors"
	"fmt"
	"slices"

	"alertnet/clock"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// maxCalls bounds this site's unfinished strong calls.
const maxCalls = 10_000

// firstCall keeps the IDs of calls apart from those of events, which have the same form.
const firstCall = 1_000_000_000_000

// ErrBusy means that too many strong calls are unfinished.
var ErrBusy = errors.New("too many strong operations are waiting")

// calls holds the strong calls whose callers still wait.
type calls struct {
	count    uint64
	waiting  map[event.ID]*call
	unissued []*call
}

type call struct {
	event.Call
	issued bool
}

// Submit starts a strong call. It ends with an Execution or a Voided that
// bears the returned ID. It is void only after Abandon.
func (r *Replica) Submit(app event.App, data []byte) (event.ID, error) {
	if len(r.calls.waiting) >= maxCalls {
		return event.ID{}, ErrBusy
	}
	r.calls.count++
	c := &call{Call: event.Call{App: app, ID: event.ID{Log: r.own.id, Seq: firstCall + r.calls.count}, Data: data}}
	r.calls.waiting[c.ID] = c
	r.calls.unissued = append(r.calls.unissued, c)
	r.issue()
	return c.ID, nil
}

// Abandon says that the caller has stopped waiting. A call that is already in
// the log may still take effect, but it is not issued again.
func (r *Replica) Abandon(id event.ID) {
	c := r.calls.waiting[id]
	delete(r.calls.waiting, id)
	if c != nil && !c.issued {
		r.calls.unissued = slices.DeleteFunc(r.calls.unissued, func(other *call) bool { return other == c })
		r.emit(Voided{id})
	}
}

// issue holds calls back outside a majority, so that one which times out there
// is void at once instead of hanging over its caller until the link returns.
func (r *Replica) issue() {
	if len(r.calls.unissued) == 0 || r.sealed || !r.Primary() {
		return
	}
	for _, c := range r.calls.unissued {
		c.issued = true
		r.writeOperation(c.Call)
	}
	r.calls.unissued = r.calls.unissued[:0]
}

func (r *Replica) writeOperation(call event.Call) {
	r.write(event.KindOperation, event.Operation{View: r.view.Number, TS: r.order.LTS(), Payload: call.Encode()}.Encode(), nil)
}

func (r *Replica) deliverOperation(l *logState, seq uint64, op event.Operation) {
	if op.View != r.view.Number || !slices.Contains(r.members, l) {
		r.void(op.Payload)
		return
	}
	overtaken := r.order.Deliver(strongops.Operation{
		TS: op.TS, Site: l.site, Event: clock.Dot{Origin: l.index, Seq: seq}, Payload: op.Payload,
	})
	// Their origins now wait to hear that we hold this one too.
	for _, other := range overtaken {
		r.acknowledge(nil, r.logs[other.Event.Origin])
	}
}

// executeSafe runs the operations that every member is known to hold.
func (r *Replica) executeSafe() {
	if r.sealed || len(r.order.Waiting()) == 0 {
		return
	}
	rows := make([]clock.Vector, len(r.members))
	for i, member := range r.members {
		rows[i] = r.adoptedRow(member)
	}
	for r.order.Safe(rows) {
		r.execute()
	}
}

func (r *Replica) adoptedRow(l *logState) clock.Vector {
	if l == r.own {
		return r.matrix.Principal()
	}
	return r.matrix.Adopted(l.index)
}

// executeDecided runs as many operations as some site has run. A seal does
// not hold it back.
func (r *Replica) executeDecided(count uint64) {
	for r.order.Executed() < count {
		if !r.execute() {
			r.fail(fmt.Errorf("%w: strong operation %d is unknown here", ErrDiverged, count))
			return
		}
	}
}

// ExecuteWaiting runs every waiting operation. Other than at the end of a view,
// that is right only for the replayed store of a lone site, where all that was stored was safe.
func (r *Replica) ExecuteWaiting() {
	for r.execute() {
	}
}

func (r *Replica) execute() bool {
	op, found := r.order.Execute()
	if !found {
		return false
	}
	l := r.logs[op.Event.Origin]
	execution := &Execution{Order: r.order.Executed(), Event: event.ID{Log: l.id, Seq: op.Event.Seq}, Call: event.DecodeCall(op.Payload)}
	execution.Position = r.stretches.positionOf(l, op.Event)
	if execution.Call.App == event.AppLevel {
		r.agree(event.ReadLevel(codec.NewReader(execution.Call.Data)))
	}
	delete(r.calls.waiting, execution.Call.ID)
	r.emit(execution)
	return true
}

// endView executes the installed view's operations inside the cut.
func (r *Replica) endView(cut []event.ID) {
	void := r.order.Cut(r.vector(cut))
	r.ExecuteWaiting()
	for _, op := range void {
		r.void(op.Payload)
	}
}

func (r *Replica) void(payload []byte) {
	voided := event.DecodeCall(payload)
	if voided.App == event.AppLevel {
		return
	}
	if c := r.calls.waiting[voided.ID]; c != nil {
		c.issued = false
		r.calls.unissued = append(r.calls.unissued, c)
		return
	}
	r.emit(Voided{voided.ID})
}
