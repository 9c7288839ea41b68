package replica

import (
	"slices"
	"time"

	"alertnet/clock"
)

// maxStalls caps the doubling of the wait before yet another neighbour is asked.
const maxStalls = 3

// demand is where we get a log from. Its writer sends it unasked if it is a
// neighbour. Otherwise one neighbour is asked, so the bytes arrive about once.
type demand struct {
	supplier *link
	// keepUntil is how long a supplier stands in for a slow direct link.
	keepUntil time.Duration
	// The log has been stuck at stuckAt events since stuckSince.
	stuckAt    uint64
	stuckSince time.Duration
	stalls     int
}

// stall is how long we wait for an event that a neighbour is known to hold.
func (r *Replica) stall() time.Duration { return r.cfg.Timing.Heartbeat * 3 / 2 }

func (r *Replica) reviewWants() {
	wants := map[*link][]uint64{}
	for _, log := range r.logs {
		if log == r.own {
			continue
		}
		if r.chooseSupplier(log); log.supplier != nil {
			wants[log.supplier] = append(wants[log.supplier], log.id)
		}
	}
	for _, l := range r.links {
		if !slices.Equal(l.wantsSent, wants[l]) {
			l.wantsSent, l.wants = wants[l], new(wants[l])
		}
	}
}

func (r *Replica) chooseSupplier(log *logState) {
	next := clock.Dot{Origin: log.index, Seq: r.count(log) + 1}
	holder := r.holderOf(next, log.supplier, log.direct)
	if holder == nil || r.holdback.Has(next) || log.stuckAt != next.Seq {
		log.stuckAt, log.stuckSince, log.stalls = next.Seq, r.now, 0
	}
	switch {
	case r.now-log.stuckSince >= r.stall()<<log.stalls:
		log.supplier, log.keepUntil = holder, r.now+2*r.cfg.Timing.Silence()
		log.stuckSince, log.stalls = r.now, min(log.stalls+1, maxStalls)
	case r.timely(log.direct):
		if r.now >= log.keepUntil {
			log.supplier = nil
		}
	case r.responsive(log.supplier) && (r.alive(log) || log.supplier.row.Has(next)):
	case holder != nil:
		log.supplier = holder
	case log.supplier != nil && log.supplier.row.Has(next):
	case r.alive(log):
		// The link that brings its status first is the quickest path to it.
		log.supplier = log.via
	default:
		log.supplier = nil
	}
}

// holderOf returns a link to a neighbour that holds the event, other than the
// two that are already expected to send it. The search starts after the
// supplier, so that repeated stalls try every neighbour in turn.
func (r *Replica) holderOf(id clock.Dot, supplier, direct *link) *link {
	var fallback *link
	start := slices.Index(r.links, supplier) + 1
	for i := range r.links {
		l := r.links[(start+i)%len(r.links)]
		if l == supplier || l == direct || !l.row.Has(id) {
			continue
		}
		if r.responsive(l) {
			return l
		}
		if fallback == nil && supplier == nil {
			fallback = l
		}
	}
	return fallback
}
