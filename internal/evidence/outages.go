package evidence

import (
	"cmp"
	"slices"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/model"
)

const (
	// A link that closes is noticed at once, and the peer's silence only later. Within noticing, the two are one outage.
	noticing = 45 * time.Second
	// A peer that returns is often heard through others just before its link is back. Within relinking, that is no outage.
	relinking = 2 * time.Second
)

// Outages returns all that the sites have recorded, in the order of their starts.
func (n *Network) Outages() []model.Outage {
	var all []model.Outage
	for site := range n.diaries {
		links, diary := map[string]*link{}, n.diary(site)
		runs := map[uint64]int{}
		for _, r := range diary {
			if _, known := runs[r.log]; !known {
				runs[r.log] = len(runs)
			}
		}
		for _, r := range diary {
			if r.Contact == nil {
				continue
			}
			if links[r.Peer] == nil {
				links[r.Peer] = &link{Network: n, site: site, peer: r.Peer, runs: runs}
			}
			links[r.Peer].take(r)
		}
		for _, l := range links {
			l.settle(len(runs)-1, model.Interval{})
			all = append(all, l.outages...)
		}
	}
	slices.SortFunc(all, func(a, b model.Outage) int {
		return cmp.Or(a.From.Middle().Compare(b.From.Middle()), cmp.Compare(a.Site, b.Site), cmp.Compare(a.Peer, b.Peer))
	})
	return all
}

// A link follows how one site heard one peer.
type link struct {
	*Network
	site, peer string
	// runs numbers the site's logs in their order, and run is that of its last word on the peer.
	runs    map[uint64]int
	run     int
	outages []model.Outage
	// best is how the peer was heard before the last outage. Some sites never have a link to each other.
	best alertlog.Reach
	// returning says that the last outage is the rest of one in which the peer was not heard at all.
	returning bool
}

func (l *link) open() *model.Outage {
	if n := len(l.outages); n > 0 && l.outages[n-1].Until.IsZero() {
		return &l.outages[n-1]
	}
	return nil
}

func (l *link) take(r remark) {
	at, run := l.scale(l.site, r.reading), l.runs[r.log]
	// If a new run goes on from where the last left off, it remembers the outage and will say when that ends.
	if o := l.open(); o != nil && run != l.run && r.From == alertlog.Unheard && !o.Relayed {
		o.Restarted = true
	} else {
		l.settle(run, at)
	}
	l.run = run
	switch o := l.open(); {
	case r.To < r.From && o == nil:
		l.best = r.From
		l.begin(at, r.To, false)
	case o == nil:
		if _, seen := l.begins[r.log]; !seen && len(l.outages) == 0 {
			l.outages = append(l.outages, model.Outage{Site: l.site, Peer: l.peer, Until: at, Relayed: r.From == alertlog.Relayed})
		}
	case r.To == alertlog.Unheard && o.Relayed && !l.returning && at.Middle().Sub(o.From.Middle()) < noticing:
		o.Relayed = false
	case r.To == alertlog.Unheard && o.Relayed, r.To == alertlog.Relayed && !o.Relayed && l.best == alertlog.Direct:
		l.end(at)
		l.begin(at, r.To, r.To == alertlog.Relayed)
	case r.To >= l.best:
		l.end(at)
	}
}

func (l *link) begin(at model.Interval, reach alertlog.Reach, returning bool) {
	l.outages, l.returning = append(l.outages, model.Outage{Site: l.site, Peer: l.peer, From: at, Relayed: reach == alertlog.Relayed}), returning
}

func (l *link) end(at model.Interval) {
	o := l.open()
	if o.Until = Between(o.From, at, model.Interval{}); l.returning && at.Middle().Sub(o.From.Middle()) < relinking {
		l.outages = l.outages[:len(l.outages)-1]
	}
	l.returning = false
}

// settle ends an outage whose end the site did not record, because it had forgotten
// the outage in a restart or one of the two was removed. A view that comes before the
// site's next word, which is at next or else never, shows that.
func (l *link) settle(run int, next model.Interval) {
	o := l.open()
	if o == nil {
		return
	}
	o.Restarted = o.Restarted || run != l.run
	// Views from before the outage are passed over by the site's seat, or failing that by the clocks.
	for _, v := range l.views {
		own, listed := v.Seats.Seat(l.site)
		theirs, peerListed := v.Seats.Seat(l.peer)
		seated, member := l.runs[own.Log]
		met := member && seated > l.run && seated <= run && theirs.Log != 0
		if !met && listed && peerListed {
			continue
		}
		at := l.scale(v.site, v.reading)
		removed := (slices.Contains(v.Removed, l.site) || slices.Contains(v.Removed, l.peer)) && at.Middle().After(o.From.Middle())
		if met || removed && (next.IsZero() || at.Middle().Before(next.Middle())) {
			o.Bound, o.Removed = met, removed
			l.end(Between(model.Interval{}, at, next))
			return
		}
	}
}
