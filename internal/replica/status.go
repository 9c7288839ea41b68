package replica

import (
	"fmt"
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// news is what we have heard of a running log.
type news struct {
	monitor *failuredetect.Monitor
	counter uint64
	// revision grows when the status says something new, beyond "still here".
	revision uint64
	view     uint64
	leaving  bool
	urgent   bool
	// direct is the link to the log's writer; via brought its freshest status.
	direct, via *link
}

// reporting is what a link has carried of our status and of those we pass on.
type reporting struct {
	told   map[*logState]*told
	toldAt time.Duration
	// owed and relayOwed ask for a packet now, because the peer waits for it.
	owed, relayOwed bool
	// heardByPeer is nil until the peer has said whom it hears by itself.
	heardByPeer map[*logState]bool
	// relayed lists the running logs that it does not hear.
	relayed []*logState
}

type told struct {
	row               clock.Vector
	counter, revision uint64
}

func (r *Replica) receiveStatus(from *link, s wire.Status) {
	log := r.log(s.Log)
	entries := append(r.dots(s.Row), clock.Dot{Origin: log.index, Seq: s.Seq})
	for _, entry := range entries {
		if entry.Origin == r.own.index && entry.Seq > r.count(r.own) {
			r.fail(fmt.Errorf("%w: site %s knows of events of ours that we lack", ErrDiverged, from.peer))
			return
		}
	}
	if log == r.own {
		return
	}
	r.accuseOverrun(log, s.Seq)
	grew := r.matrix.Report(log.index, r.withImplied(r.matrix.Reported(log.index), entries))
	r.timeRace(log, from, s.Counter)
	if s.Counter > log.counter && !r.closed(log) {
		r.hear(log, from, s, grew)
	}
	if s.Flags&wire.Own != 0 {
		r.meet(from, log, entries)
	}
}

func (r *Replica) hear(log *logState, from *link, s wire.Status, grew bool) {
	if log.monitor == nil {
		log.monitor = failuredetect.NewMonitor(r.timingOf(log), r.now, r.matrix.Principal())
		r.running = append(r.running, log)
		for _, l := range r.links {
			l.offer(log)
		}
	}
	if log.direct == nil && log.supplier == nil && s.Flags&wire.Own == 0 {
		r.nextReview = r.now
	}
	log.monitor.Heard(r.now)
	leaving := s.Flags&wire.Leaving != 0
	if grew || leaving != log.leaving || s.View != log.view {
		log.revision++
	}
	log.counter, log.view, log.leaving, log.via = s.Counter, s.View, leaving, from
	log.urgent = log.urgent || s.Flags&wire.Urgent != 0
}

// meet notes the peer's own status, which says whose link this is.
func (r *Replica) meet(l *link, log *logState, entries []clock.Dot) {
	r.raise(&l.row, entries...)
	l.assumed = nil
	if l.log == log {
		return
	}
	if l.log != nil {
		l.log.direct = nil
	}
	l.log, log.direct = log, l
	if log.monitor != nil {
		log.monitor.Linked(r.now, true)
	}
	r.nextReview = r.now
}

// acknowledge sends our row at once to those who wait for it: the link that
// brought an event, and the event's origin, by whatever path.
func (r *Replica) acknowledge(from *link, origin *logState) {
	if from != nil {
		from.owed = true
	}
	if r.responsive(origin.direct) {
		origin.direct.owed = true
	} else if origin.monitor != nil {
		r.urgent = true
	}
}

// statusDue reports whether a link needs a packet for the statuses alone.
// News that nobody waits for is gathered, for longer in a larger network,
// since every site tells every other.
func (r *Replica) statusDue(l *link) bool {
	quiet := r.now - l.toldAt
	if l.owed || r.urgent || quiet >= r.cfg.Timing.Heartbeat {
		return true
	}
	gathered := quiet >= TickInterval(r.cfg.Timing)*time.Duration(max(len(r.links)/2, 1))
	if own := l.told[r.own]; own == nil || gathered && own.revision != r.position {
		return true
	}
	for _, log := range l.relayed {
		if r.relays(l, log) {
			if t := l.told[log]; t == nil || l.relayOwed || log.urgent || gathered && t.revision != log.revision {
				return true
			}
		}
	}
	l.relayOwed = false
	return false
}

func (r *Replica) receiveHears(l *link, ids []uint64) {
	l.heardByPeer, l.relayed, l.relayOwed = map[*logState]bool{}, nil, true
	for _, id := range ids {
		l.heardByPeer[r.log(id)] = true
	}
	for _, log := range r.running {
		l.offer(log)
	}
}

func (t *reporting) offer(log *logState) {
	if t.heardByPeer != nil && !t.heardByPeer[log] {
		t.relayed = append(t.relayed, log)
	}
}

// relays reports whether we have a status of log that the peer needs from us.
func (r *Replica) relays(l *link, log *logState) bool {
	if l.log == log || log.via == l {
		return false
	}
	t := l.told[log]
	return (t == nil || t.counter < log.counter) && r.alive(log)
}

func (r *Replica) statuses(l *link) []wire.Status {
	l.toldAt, l.owed, l.relayOwed = r.now, false, false
	own := news{counter: r.counter, revision: r.position, view: r.view.Number, leaving: r.leaving, urgent: r.urgent}
	statuses := []wire.Status{r.tell(l, r.own, &own, r.matrix.Principal())}
	statuses[0].Flags |= wire.Own
	for _, log := range l.relayed {
		if r.relays(l, log) {
			statuses = append(statuses, r.tell(l, log, &log.news, r.matrix.Reported(log.index)))
		}
	}
	return statuses
}

// tell returns a status that holds only what the link has not carried before.
func (r *Replica) tell(l *link, log *logState, n *news, row clock.Vector) wire.Status {
	t := l.told[log]
	if t == nil {
		t = &told{}
		l.told[log] = t
	}
	t.counter, t.revision = n.counter, n.revision
	s := wire.Status{Log: log.id, Counter: n.counter, View: n.view, Seq: row.At(log.index)}
	if n.urgent {
		s.Flags |= wire.Urgent
	}
	if n.leaving {
		s.Flags |= wire.Leaving
	}
	for origin, seq := range row {
		entry := clock.Dot{Origin: origin, Seq: seq}
		if origin != log.index && !t.row.Has(entry) && !l.infers(r.logs[origin], row) {
			t.row.Raise(entry)
			s.Row = append(s.Row, event.ID{Log: r.logs[origin].id, Seq: seq})
		}
	}
	return s
}

// heardDirectly lists the logs whose own links serve us well. The neighbours
// pass on the statuses of all others.
func (r *Replica) heardDirectly() []uint64 {
	var ids []uint64
	for _, l := range r.links {
		if l.log != nil && r.timely(l) && (l.log.monitor == nil || l.log.monitor.Lag(r.now) < r.stall()) {
			ids = append(ids, l.log.id)
		}
	}
	return ids
}

func (r *Replica) reviewHears() {
	hears := r.heardDirectly()
	for _, l := range r.links {
		if !slices.Equal(l.hearsSent, hears) {
			l.hearsSent, l.hears = hears, &hears
		}
	}
}

// timingOf gives a site with a slower heartbeat than ours its own allowance, or
// it would be voted out between any two beats.
func (r *Replica) timingOf(l *logState) failuredetect.Timing {
	return failuredetect.Timing{Heartbeat: max(r.cfg.Timing.Heartbeat, l.profile.Heartbeat)}
}

func (r *Replica) alive(l *logState) bool {
	return l == r.own || l.monitor != nil && l.monitor.Alive(r.now)
}

func (r *Replica) active(l *logState) bool {
	return l != nil && (l == r.own || l.monitor != nil && l.monitor.Active(r.now))
}

// watch compares every running peer's row with ours.
func (r *Replica) watch() {
	if r.now < r.nextWatch {
		return
	}
	r.nextWatch = r.now + TickInterval(r.cfg.Timing)
	r.steerDue = true
	for _, log := range r.running {
		log.monitor.Compare(r.now, r.matrix.Principal(), r.matrix.Reported(log.index))
	}
}
