package replica

import (
	"cmp"
	"slices"
	"time"

	"alertnet/clock"
)

// window bounds the bytes sent on a link that the peer has not yet delivered.
// A slow peer therefore costs nothing but its own wait.
const window = 1 << 20

// ceiling bounds the exceptions to the window. With the largest event on top, it
// is still less than the transport will queue.
const ceiling = 16 << 20

// supplying is the sending side of a link.
type supplying struct {
	wanted []*logState
	sent   clock.Vector
	// flight lists the sent events that the peer's row does not cover yet.
	flight      []flying
	flightBytes int
	// prunedAgain is when the peer may next be told that it needs a peer's base.
	prunedAgain time.Duration
	// charting is set while the next chart is being filled.
	charts   charts
	charting bool
}

type flying struct {
	id   clock.Dot
	size int
}

// supply picks the events to send next, in our own delivery order, which is a
// causal one. It reports pruned if the peer needs what we no longer have.
func (r *Replica) supply(l *link) (positions []uint64, pruned bool) {
	if l.log == nil {
		return nil, false
	}
	if !l.row.Covers(r.base) {
		if pruned = r.now >= l.prunedAgain; pruned {
			l.prunedAgain = r.now + r.cfg.Timing.Silence()
		}
		return nil, pruned
	}
	for len(l.flight) > 0 && l.row.Has(l.flight[0].id) {
		l.flightBytes -= l.flight[0].size
		l.flight = l.flight[1:]
	}
	next := func(log *logState) uint64 { return max(l.sent.At(log.index), l.row.At(log.index)) + 1 }
	byPosition := func(a, b *logState) int {
		first, _, _ := l.charts.place(a, next(a))
		second, _, _ := l.charts.place(b, next(b))
		return cmp.Or(cmp.Compare(first, second), cmp.Compare(a.index, b.index))
	}

	var queue []*logState
	enqueue := func(log *logState) {
		if next(log) > r.count(log) {
			return
		}
		if at, queued := slices.BinarySearchFunc(queue, log, byPosition); !queued {
			queue = slices.Insert(queue, at, log)
		}
	}
	enqueue(r.own)
	for _, log := range l.wanted {
		enqueue(log)
	}
	for packed := 0; len(queue) > 0 && packed < window && l.flightBytes < ceiling; {
		log := queue[0]
		queue = slices.Delete(queue, 0, 1)
		id := clock.Dot{Origin: log.index, Seq: next(log)}
		// A log with nothing in flight may pass a full window. Otherwise two
		// links could each be full of events that wait for the other's.
		if l.flightBytes >= window && id.Seq > l.row.At(log.index)+1 {
			continue
		}
		place, exact, charted := l.charts.place(log, id.Seq)
		if !charted {
			if !l.charting {
				l.charting = true
				r.batch.Surveys = append(r.batch.Surveys, Survey{l.peer, &Chart{r.stretches.around(place.position()), map[uint64]*run{}}})
			}
			break
		}
		if exact {
			positions = append(positions, place.position())
		}
		l.sent.Raise(id)
		l.flight = append(l.flight, flying{id, place.size()})
		l.flightBytes += place.size()
		packed += place.size()
		enqueue(log)
	}
	if len(l.flight) == 0 && !l.charting {
		l.charts = nil
	}
	return positions, false
}
