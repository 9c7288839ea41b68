package notify

import (
	"time"

	"alertnet/internal/model"
	"alertnet/internal/silence"
)

// Heed has the notifier hold back what silences cover. Call it before Start. InForce is
// called very often, and must give the same Set until other silences are in force.
//
// Silenced news is simply left untold, so its end needs no record: whatever is live then is news.
func (n *Notifier) Heed(inForce func() *silence.Set) { n.loop.inForce = inForce }

// reviewSilences takes in the silences that have begun or ended. It comes before all else that queues news.
func (l *loop) reviewSilences(now time.Time) {
	if l.inForce != nil {
		l.ledger.silence(l.inForce())
	}
	for site, s := range l.turns.sharers {
		if s.SilencedIdle == 0 {
			continue
		}
		isIdle := l.site.IsIdle(site)
		// A site that has just started may be yet to learn that the other came back.
		if isIdle && (l.ledger.watch.silences.OfSite(site) != nil || now.Sub(l.turns.started) < stepIn) {
			continue
		}
		if isIdle {
			l.ledger.idle(site, s.SilencedIdle, now)
		}
		s.SilencedIdle, l.sharersUnsaved = 0, true
	}
}

// tellIdle queues the news that a view has put a site out, or holds it while the site is silenced.
func (l *loop) tellIdle(site string, view uint64, now time.Time) {
	if l.ledger.watch.silences.OfSite(site) == nil {
		l.ledger.idle(site, view, now)
	} else {
		s := l.turns.sharer(site)
		s.SilencedIdle, s.HeldView, l.sharersUnsaved = view, view, true
	}
}

// silence has the live alerts read again if the silences have changed. Those that may be owed a page go first.
func (l *ledger) silence(set *silence.Set) {
	if set == l.watch.silences {
		return
	}
	l.watch.silences = set
	for id, v := range l.watch.views {
		owed := false
		for _, r := range v.alerts {
			if owed = owed || r.silenced; r.silenced || set != nil {
				r.blocks = nil
			}
		}
		if owed {
			l.changed(id)
		} else if set != nil {
			l.backlog.add(id, lane{})
		}
	}
}

// ownerSilenced reports whether the incident lacks an owner only because of a silenced site's absence.
func (l *ledger) ownerSilenced(in model.Incident) bool {
	return in.Owner != nil && in.Owner.Orphaned && l.watch.silences.OfSite(in.Owner.Site) != nil
}
