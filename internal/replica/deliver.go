package replica

import (
	"errors"
	"fmt"

	"alertnet/clock"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// maxHoldbackBytes bounds the events that wait for their causes. The senders'
// windows keep far below it; a link that passes it is closed and starts afresh.
const maxHoldbackBytes = 96 << 20

var errHoldbackFull = errors.New("too many events are waiting for their causes")

type arrival struct {
	event  *event.Event
	id     clock.Dot
	causes []clock.Dot
	from   *link
}

func (r *Replica) arrival(e *event.Event, from *link) arrival {
	return arrival{e, r.dot(e.ID), r.dots(e.Causes), from}
}

// Write appends a weak operation to our log and delivers it here at once. Kind
// is KindData or KindField, and meta and body are opaque.
func (r *Replica) Write(kind event.Kind, meta, body []byte) event.ID {
	return r.write(kind, meta, body)
}

// Stamp returns the Lamport stamp and the log of the next event written here.
func (r *Replica) Stamp() (lamport, log uint64) { return uint64(r.lamport), r.own.id }

func (r *Replica) write(kind event.Kind, meta, body []byte) event.ID {
	e := &event.Event{
		ID: event.ID{Log: r.own.id, Seq: r.count(r.own) + 1}, Kind: kind, Previous: r.own.head,
		Time: r.wall.UnixMilli(), Lamport: r.lamport.Tick(), Executed: r.order.Executed(), Meta: meta, Body: body,
	}
	for _, l := range r.unstamped {
		if l != r.own && r.count(l) > 0 && (kind != event.KindBegin || !l.impliedBy(r.matrix.Principal())) {
			e.Causes = append(e.Causes, event.ID{Log: l.id, Seq: r.count(l)})
		}
	}
	e.Seal()
	r.deliver(r.position+1, r.arrival(e, nil))
	return e.ID
}

// Replay delivers a stored event. It needs no body.
func (r *Replica) Replay(position uint64, e *event.Event) error {
	if err := r.understand(e); err != nil || r.bygone[e.Log] {
		return err
	}
	a := r.arrival(e, nil)
	switch {
	case position <= r.position || !r.matrix.Ready(a.id, a.causes):
		return fmt.Errorf("event %s at position %d: an event before it is missing", e.ID, position)
	case e.Previous != r.logs[a.id.Origin].head:
		return fmt.Errorf("event %s at position %d: the hash chain is broken", e.ID, position)
	}
	r.deliver(position, a)
	return r.batch.Err
}

func (r *Replica) receiveEvent(from *link, e *event.Event) error {
	if err := r.understand(e); err != nil || r.bygone[e.Log] {
		return err
	}
	a := r.arrival(e, from)
	r.raise(&from.row, a.id)
	switch {
	case r.matrix.Principal().Has(a.id) || r.holdback.Has(a.id):
		return nil
	case e.Log == r.own.id:
		r.fail(fmt.Errorf("%w: site %s holds events of ours that we lack", ErrDiverged, from.peer))
		return nil
	case !r.matrix.Ready(a.id, a.causes):
		if r.holdbackBytes+e.Size() > maxHoldbackBytes {
			return errHoldbackFull
		}
		r.holdback.Add(a.id, a.causes, a)
		r.holdbackBytes += e.Size()
		return nil
	}
	for found := true; found && r.batch.Err == nil; {
		r.accept(a)
		if a, found = r.holdback.Next(r.matrix); found {
			r.holdbackBytes -= a.event.Size()
		}
	}
	return nil
}

func (r *Replica) accept(a arrival) {
	l := r.logs[a.id.Origin]
	if a.event.Previous == l.head {
		r.deliver(r.position+1, a)
		r.acknowledge(a.from, l)
	} else {
		r.accuseFork(l)
	}
	r.settle()
}

func (r *Replica) deliver(position uint64, a arrival) {
	e, l := a.event, r.logs[a.id.Origin]
	// What the origin had executed is decided, and comes before this event.
	r.executeDecided(e.Executed)

	meta := codec.NewReader(e.Meta)
	if e.Kind == event.KindBegin {
		r.deliverBegin(l, event.ReadBegin(meta), a.causes)
	}
	r.accuseOverrun(l, e.Seq)
	r.matrix.Deliver(a.id, r.withImplied(r.matrix.Reported(l.index), append(a.causes, a.id)))
	r.lamport.Observe(e.Lamport)
	r.locate(l, position, e)
	r.position, l.head = position, e.Hash()
	r.noteStamps(l)

	delivery := &Delivery{Position: position, Event: e, Site: l.site}
	if r.own != nil {
		r.batch.Append = append(r.batch.Append, delivery)
	}
	r.emit(delivery)
	r.need(event.Demands(e))
	r.dispatch(l, e, meta)
}

// dispatch applies the protocol's own kinds of event. One that cannot be read
// does nothing, at every site alike.
func (r *Replica) dispatch(l *logState, e *event.Event, meta *codec.Reader) {
	switch e.Kind {
	case event.KindFound:
		if found := event.ReadFound(meta); meta.Err() == nil {
			r.deliverFound(l, found)
		}
	case event.KindView:
		if view := event.ReadView(meta); meta.Err() == nil {
			r.deliverView(l, view)
		}
	case event.KindBallot:
		if ballot := event.ReadBallot(meta); meta.Err() == nil {
			r.deliverBallot(l, ballot)
		}
	case event.KindRetire:
		if retire := event.ReadRetire(meta); meta.Err() == nil {
			r.deliverRetire(retire)
		}
	case event.KindOperation:
		if op := event.ReadOperation(meta); meta.Err() == nil {
			r.deliverOperation(l, e.Seq, op)
		}
	}
}

// noteStamps keeps track of what our next event has to name as its causes.
func (r *Replica) noteStamps(l *logState) {
	if l != r.own {
		r.markUnstamped(l)
		return
	}
	for _, stamped := range r.unstamped {
		stamped.unstamped = false
	}
	r.unstamped = r.unstamped[:0]
}

func (r *Replica) markUnstamped(l *logState) {
	if !l.unstamped {
		l.unstamped = true
		r.unstamped = append(r.unstamped, l)
	}
}
