package incident

import (
	"iter"
	"math"
	"strings"

	"alertnet/internal/alert"
)

// fewLeads is how many runs of alerts, or incidents, are worth looking up to learn which blocks a list must read.
const fewLeads = 512

// A narrowing is what a filter asks of an outline.
type narrowing struct {
	*matcher
	ofIncidents    bool
	classes        []int
	buckets, sorts uint32
	active         bool
	// leads, unless it is nil, has the first record of every incident that may pass.
	leads bitset
}

func (m *matcher) narrow(ofIncidents bool) narrowing {
	f := m.where
	n := narrowing{matcher: m, ofIncidents: ofIncidents, active: f.State == Active}
	switch {
	case f.State == Closed:
		n.classes = []int{closedIncidents}
	case f.State == Superseded:
		n.classes = []int{supersededAlerts}
	case f.State == Cancelled:
		n.classes = []int{cancelledAlerts}
	case f.State != "" && ofIncidents:
		n.classes = []int{openIncidents}
	case f.State != "":
		n.classes = []int{standingAlerts}
	case ofIncidents:
		n.classes = []int{openIncidents, closedIncidents}
	default:
		n.classes = []int{standingAlerts, supersededAlerts, cancelledAlerts}
	}
	if f.Hazard == "" {
		n.buckets = math.MaxUint32
	}
	for name, bucket := range m.bucketOf {
		if strings.EqualFold(name, f.Hazard) {
			n.buckets |= bucket
		}
	}
	for status := range statuses {
		for severity := f.MinSeverity; severity <= alert.Extreme && (m.status < 0 || m.status == status); severity++ {
			n.sorts |= sortBit(uint8(status), severity)
		}
	}
	if ofIncidents {
		n.leads = m.siftedLeads().and(m.leadsOf(f.Among))
	}
	return n
}

// siftedLeads returns the leads of the alerts which passed the sieves, if those are few.
func (m *matcher) siftedLeads() bitset {
	if m.mayHold == nil || m.mayHold.count() > fewLeads {
		return nil
	}
	leads := newBitset(m.records.Len())
	for run := range m.mayHold.all() {
		for i := run * alertsPerSieve; i < min((run+1)*alertsPerSieve, m.records.Len()); i++ {
			if m.mayMatch(i) {
				leads.set(m.leadOf(i))
			}
		}
	}
	return leads
}

// leadsOf returns the leads of some incidents, if those are few.
func (m *matcher) leadsOf(incidents iter.Seq[alert.ID]) bitset {
	if incidents == nil {
		return nil
	}
	leads, left := newBitset(m.records.Len()), 8*fewLeads
	for id := range incidents {
		if left--; left < 0 {
			return nil
		}
		if i := m.number(id); i != none {
			leads.set(i)
		}
	}
	return leads
}

// mayDo is false only if nothing that an outline covers can pass the filter.
func (n *narrowing) mayDo(o *outline) bool {
	r := o.alerts
	if n.ofIncidents {
		r = o.incidents
	}
	if n.active && n.now >= r.activeUntil || !n.period.meets(r.period) ||
		n.leads != nil && !n.leads.hasAny(o.alerts.numbers) ||
		n.mayHold != nil && !n.mayHold.hasAny(span{r.numbers.lo / alertsPerSieve, r.numbers.hi / alertsPerSieve}) {
		return false
	}
	for _, class := range n.classes {
		for bucket, sorts := range &o.sorts[class] {
			if sorts&n.sorts != 0 && n.buckets>>bucket&1 != 0 {
				return true
			}
		}
	}
	return false
}

// scan yields the records past a cursor that pass a test. If the page may be short, it ends with a pause after reading many blocks.
func (n narrowing) scan(order Order, c cursor, mayBeShort bool, passes func(uint32) bool) iter.Seq[place] {
	return func(yield func(place) bool) {
		i, step := n.startOf(order, c)
		for read := 0; i < n.records.Len(); {
			block := n.nextBlock(i>>n.blockBits, step, n.mayDo)
			if block == none {
				return
			}
			if read += int(byteOf(!n.isStale(block))); mayBeShort && read > n.maxBlocks {
				yield(place{rank: c.rank, number: i - step, pause: true})
				return
			}
			first, end := n.block(block)
			for i = min(max(i, first), end-1); i >= first && i < end; i += step {
				if (n.leads == nil || n.leads.has(i)) && passes(i) && !yield(place{rank: c.rank, number: i}) {
					return
				}
			}
		}
	}
}

// startOf returns the first record past a cursor, and the step to the next.
func (x *archive) startOf(order Order, c cursor) (i, step uint32) {
	switch {
	case order == OldestFirst && c.given:
		return x.records.Search(func(r *record) bool { return r.position > c.position }), 1
	case order == OldestFirst:
		return 0, 1
	case c.given:
		return x.records.Search(func(r *record) bool { return r.position >= c.position }) - 1, none
	}
	return x.records.Len() - 1, none
}
