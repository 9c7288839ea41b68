package replica

import (
	"slices"
	"strings"
	"time"

	"alertnet/clock"
	"alertnet/internal/wire"
)

// gossip is what a running site knows of its neighbours. None of it is stored.
type gossip struct {
	// links is sorted by peer, so that output is repeatable.
	links []*link
	// running lists the other sites' open logs that have been heard from.
	running []*logState

	counter uint64
	leaving bool
	// urgent asks for our status to be flooded, for a site that is not a neighbour.
	urgent bool

	nextWatch, nextReview time.Duration
}

// A link carries packets whole, once and in order, until it closes.
type link struct {
	peer string
	// log and row are what the peer itself has told us on this link.
	log     *logState
	row     clock.Vector
	heardAt time.Duration
	// assumed stands in for row until the peer has told it: what every site holds.
	assumed clock.Vector
	// pruned is set once the peer has said that we lack events which it has pruned.
	pruned bool

	race
	reporting
	supplying
	// wantsSent and hearsSent are our requests as the peer last got them.
	wantsSent, hearsSent []uint64
	wants, hears         *[]uint64
}

// race compares a link with the paths around it, while those carry the peer's
// status too. A link can be busy and yet seconds late.
type race struct {
	// overtaken is a heartbeat that came another way first, at overtakenAt.
	overtaken   uint64
	overtakenAt time.Duration
	late        bool
}

// LinkUp reports a link that the present Gate admits.
func (r *Replica) LinkUp(peer string, theirs wire.Greeting) {
	r.LinkDown(peer)
	r.join(theirs.Home())
	at, _ := r.findLink(peer)
	l := &link{peer: peer, heardAt: r.now, assumed: r.stable(), reporting: reporting{owed: true, told: map[*logState]*told{}}}
	l.hearsSent = r.heardDirectly()
	l.hears = new(l.hearsSent)
	r.links = slices.Insert(r.links, at, l)
}

// LinkDown reports that the link to peer has closed.
func (r *Replica) LinkDown(peer string) {
	at, found := r.findLink(peer)
	if !found {
		return
	}
	l := r.links[at]
	r.links = slices.Delete(r.links, at, at+1)
	if l.log != nil && l.log.direct == l {
		l.log.direct = nil
		if l.log.monitor != nil {
			l.log.monitor.Linked(r.now, false)
		}
	}
	for _, log := range r.logs {
		if log.via == l {
			log.via = nil
		}
		if log.supplier == l {
			log.supplier = nil
		}
	}
	r.nextReview = r.now
}

// Receive takes a packet from a linked peer. After an error, close the link.
func (r *Replica) Receive(peer string, p *wire.Packet) error {
	at, found := r.findLink(peer)
	if !found || r.batch.Err != nil {
		return nil
	}
	l := r.links[at]
	l.heardAt = r.now
	for _, e := range p.Events {
		if err := r.receiveEvent(l, e); err != nil {
			return err
		}
	}
	for _, status := range p.Statuses {
		r.receiveStatus(l, status)
	}
	if p.Wants != nil {
		l.wanted = r.logsOf(*p.Wants)
	}
	if p.Hears != nil {
		r.receiveHears(l, *p.Hears)
	}
	if p.Pruned {
		l.pruned = true
		r.emit(Behind{peer})
	}
	r.settle()
	return nil
}

// speak builds one packet for each neighbour that is due one.
func (r *Replica) speak() {
	if r.now >= r.nextReview {
		r.nextReview = r.now + r.cfg.Timing.Heartbeat/2
		r.reviewWants()
		r.reviewHears()
	}
	r.counter++
	for _, l := range r.links {
		out := Outgoing{Peer: l.peer, Packet: wire.Packet{Wants: l.wants, Hears: l.hears}}
		l.wants, l.hears = nil, nil
		out.Positions, out.Packet.Pruned = r.supply(l)
		if len(out.Positions) > 0 || !out.Packet.Empty() || r.statusDue(l) {
			out.Packet.Statuses = r.statuses(l)
			r.batch.Send = append(r.batch.Send, out)
		}
	}
	r.urgent = false
	for _, log := range r.running {
		log.urgent = false
	}
}

// responsive reports whether the link itself has been heard lately.
func (r *Replica) responsive(l *link) bool {
	return l != nil && r.now-l.heardAt < r.cfg.Timing.Heartbeat*5/2
}

// timely reports whether the link is responsive, and no other path is much quicker.
func (r *Replica) timely(l *link) bool {
	return r.responsive(l) && !l.late && !r.outrun(l)
}

func (r *Replica) outrun(l *link) bool {
	return l.overtaken != 0 && r.now-l.overtakenAt > r.cfg.Timing.Heartbeat/2
}

// timeRace takes a heartbeat of log's, before it counts as heard.
func (r *Replica) timeRace(log *logState, from *link, counter uint64) {
	switch l := log.direct; {
	case l == nil:
	case l != from:
		if l.overtaken == 0 && counter > log.counter {
			l.overtaken, l.overtakenAt = counter, r.now
		}
	case l.overtaken != 0 && counter >= l.overtaken:
		l.late, l.overtaken = r.outrun(l), 0
	case counter >= log.counter:
		l.late = false
	}
}

func (r *Replica) findLink(peer string) (int, bool) {
	return slices.BinarySearchFunc(r.links, peer, func(l *link, peer string) int { return strings.Compare(l.peer, peer) })
}

func (r *Replica) logsOf(ids []uint64) []*logState {
	logs := make([]*logState, len(ids))
	for i, id := range ids {
		logs[i] = r.log(id)
	}
	return logs
}
