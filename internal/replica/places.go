package replica

import (
	"cmp"
	"slices"

	"alertnet/clock"
	"alertnet/internal/event"
)

// The store's positions are cut into stretches. A replica knows exactly where the events
// of the last few lie. Of an older event it knows only the stretch, and has that read
// when a peer needs the event. So history costs memory by the stretch, not by the event.

const (
	defaultStretch  = 4096
	recentStretches = 4
	// maxCharts bounds the stretches that one link has in memory.
	maxCharts = 4
)

// A place packs an event's position and rough size.
type place uint64

const (
	placeSizeBits = 18
	placeSizeUnit = 64
)

func newPlace(position uint64, size int) place {
	return place(position<<placeSizeBits | uint64(size/placeSizeUnit+1))
}

func (p place) position() uint64 { return uint64(p >> placeSizeBits) }
func (p place) size() int        { return int(p&(1<<placeSizeBits-1)) * placeSizeUnit }

// A run holds the places of a log's events up to last.
type run struct {
	last   uint64
	places []place
}

func (r run) at(seq uint64) (place, bool) {
	if back := r.last - seq; seq <= r.last && back < uint64(len(r.places)) {
		return r.places[uint64(len(r.places))-1-back], true
	}
	return 0, false
}

func (r *run) add(seq uint64, p place) {
	if seq != r.last+1 {
		r.places = nil
	}
	r.last, r.places = seq, append(r.places, p)
}

func (r *run) dropBefore(position uint64) {
	if len(r.places) > 0 && r.places[0].position() < position {
		gone, _ := slices.BinarySearch(r.places, newPlace(position, 0)-1)
		r.places = append([]place(nil), r.places[gone:]...)
	}
}

// A mark is a log's first event in a stretch. That lies at the position or, once a pruning has cut the stretch, after it.
type mark struct{ seq, position uint64 }

// whereabouts locates one log's events after the pruned ones.
type whereabouts struct {
	pruned uint64
	marks  []mark
	recent run
}

func (w *whereabouts) markOf(seq uint64) int {
	at, found := slices.BinarySearchFunc(w.marks, seq, func(m mark, seq uint64) int { return cmp.Compare(m.seq, seq) })
	if !found {
		at--
	}
	return at
}

// place returns where a stored event lies, or else a place before it in the same stretch.
func (w *whereabouts) place(seq uint64) (p place, exact bool) {
	if p, exact = w.recent.at(seq); exact {
		return p, true
	}
	return newPlace(w.marks[w.markOf(seq)].position, 0), false
}

// prune drops the first count events. The rest lie after a position.
func (w *whereabouts) prune(count, position uint64) {
	w.pruned = max(w.pruned, count)
	w.recent.dropBefore(position + 1)
	if w.pruned >= w.recent.last {
		w.marks = nil
		return
	}
	w.marks = slices.Clone(w.marks[w.markOf(w.pruned+1):])
	w.marks[0] = mark{w.pruned + 1, max(w.marks[0].position, position+1)}
}

// A Stretch is a range of positions in this site's store.
type Stretch struct{ From, To uint64 }

// stretches holds what the logs' whereabouts have in common.
type stretches struct {
	length uint64
	// pinned locates the waiting operations, which may outstay their stretch.
	pinned map[clock.Dot]uint64
}

func (s stretches) around(position uint64) Stretch {
	from := position - position%s.length
	return Stretch{from, from + s.length - 1}
}

// locate notes the place of the event that is being delivered.
func (r *Replica) locate(l *logState, position uint64, e *event.Event) {
	from := r.stretches.around(position).From
	if kept := (recentStretches - 1) * r.stretches.length; from > r.position && from > kept {
		pinned := map[clock.Dot]uint64{}
		for _, op := range r.order.Waiting() {
			if at := r.stretches.positionOf(r.logs[op.Event.Origin], op.Event); at != 0 {
				pinned[op.Event] = at
			}
		}
		r.stretches.pinned = pinned
		for _, other := range r.logs {
			other.recent.dropBefore(from - kept)
		}
	}
	if len(l.marks) == 0 || l.marks[len(l.marks)-1].position < from {
		l.marks = append(l.marks, mark{e.Seq, position})
	}
	l.recent.add(e.Seq, newPlace(position, e.Size()))
}

// positionOf returns where a waiting operation is stored, or zero if it is pruned.
func (s stretches) positionOf(l *logState, op clock.Dot) uint64 {
	if op.Seq <= l.pruned {
		return 0
	}
	if p, exact := l.recent.at(op.Seq); exact {
		return p.position()
	}
	return s.pinned[op]
}

// Whereabouts returns the positions among which a delivered event is stored, unless it is pruned.
func (r *Replica) Whereabouts(id event.ID) (Stretch, bool) {
	l := r.byID[id.Log]
	if l == nil || id.Seq <= l.pruned || id.Seq > r.count(l) {
		return Stretch{}, false
	}
	p, exact := l.place(id.Seq)
	if exact {
		return Stretch{p.position(), p.position()}, true
	}
	return Stretch{p.position(), r.stretches.around(p.position()).To}, true
}

// A Chart locates the events of one stretch. The replica hands it out empty, and the
// caller adds the stored events in their order, on any goroutine, and then calls Charted.
type Chart struct {
	Stretch
	runs map[uint64]*run
}

// Add needs no body.
func (c *Chart) Add(position uint64, e *event.Event) {
	if c.runs[e.Log] == nil {
		c.runs[e.Log] = &run{}
	}
	c.runs[e.Log].add(e.Seq, newPlace(position, e.Size()))
}

// Charted takes back a chart that was handed out for the present link to a peer.
// What it lacks is taken to be unreadable, and the peer gets that from another site.
func (r *Replica) Charted(peer string, c *Chart) {
	if at, found := r.findLink(peer); found {
		l := r.links[at]
		l.charts, l.charting = append(l.charts[max(len(l.charts)+1-maxCharts, 0):], c), false
	}
}

// charts holds the old stretches that a link is sending from.
type charts []*Chart

// place is the log's own answer, made exact if it can be. Charted says that asking for the stretch would tell no more.
func (cs charts) place(l *logState, seq uint64) (p place, exact, charted bool) {
	if p, exact = l.place(seq); exact {
		return p, true, true
	}
	for _, c := range cs {
		if c.From <= p.position() && p.position() <= c.To {
			if run := c.runs[l.id]; run != nil {
				if found, exact := run.at(seq); exact {
					return found, true, true
				}
			}
			return p, false, true
		}
	}
	return p, false, false
}
