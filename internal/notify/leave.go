package notify

import (
	"context"
	"maps"
	"slices"
	"time"
)

// leaveGrace is how long a site that stopped cleanly may stay away before anyone is paged about it. It covers a reboot.
const leaveGrace = 5 * time.Minute

// An absence is a site's clean stop, until it is back in the view or the grace is over.
type absence struct {
	Since time.Time `json:"since"`
	// View is the one that voted it idle, and is still to be told.
	View uint64 `json:"view,omitempty"`
	// Restarted says that it has spoken since. It is in the view again only some time after that.
	Restarted bool `json:"restarted,omitempty"`
}

// Leave tells the other sites that this one is stopping on purpose. Call it before asking
// to be voted out. If it has not finished when ctx ends, they page as for a failure.
func (n *Notifier) Leave(ctx context.Context) {
	done := make(chan struct{})
	select {
	case n.leaves <- done:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (l *loop) leave(ctx context.Context, now time.Time) {
	l.review(now)
	heeded := slices.ContainsFunc(slices.Collect(maps.Values(l.turns.sharers)), func(s *sharer) bool { return len(s.Receivers) > 0 })
	// A site that restarts again and again without rejoining must not put off the page for ever.
	if heeded && !l.site.IsIdle(l.turns.self) {
		l.leaving, l.announce = true, true
		l.tellReceivers(now)
		l.write(ctx, now.Add(time.Second))
	}
}

// noteAbsence takes in an announcement.
func (s *sharer) noteAbsence(record Record, now time.Time) {
	switch {
	case record.Leaving && record.Time.Before(now):
		s.Away = &absence{Since: record.Time}
	case record.Leaving:
		s.Away = &absence{Since: now}
	case s.Away != nil:
		s.Away.Restarted = true
	}
}

// reviewAbsences queues the news of idle sites, or holds it while they are excused.
func (l *loop) reviewAbsences(idle map[string]uint64, now time.Time) {
	for site, view := range idle {
		switch s := l.turns.sharer(site); {
		case view == s.HeldView:
		case s.Away != nil:
			s.Away.View, s.HeldView, l.sharersUnsaved = view, view, true
		default:
			l.tellIdle(site, view, now)
		}
	}
	clear(l.ledger.excused)
	for site, s := range l.turns.sharers {
		if s.Away == nil {
			continue
		}
		isIdle := l.site.IsIdle(site)
		// A site that has just started may be yet to learn that it was voted out.
		back := s.Away.Restarted && !isIdle && site != l.turns.self
		if !back && now.Sub(s.Away.Since).Abs() < leaveGrace {
			l.ledger.excused[site] = true
			continue
		}
		if isIdle && s.Away.View != 0 {
			l.tellIdle(site, s.Away.View, now)
		}
		s.Away, l.sharersUnsaved = nil, true
	}
}

// dropStaleIdle takes back fresh news of an idle site that is back before it was tried. A site that catches up
// runs through old views, and where a silence or a clean stop held their news back, no record of a delivery stops it.
func (l *loop) dropStaleIdle(now time.Time) {
	stale := func(n *notice) bool {
		return n.failures == 0 && !n.Message.Timestamp.Before(l.turns.started) && now.Sub(n.Message.Timestamp) <= patience
	}
	for site, s := range l.turns.sharers {
		tr := l.ledger.tracks[idlePrefix+site]
		// A site learns of its own absence only as that ends.
		if tr == nil || site == l.turns.self || !s.active {
			continue
		}
		for receiver, th := range tr.Threads {
			if !l.busy[receiver] && slices.ContainsFunc(th.Queue, stale) && !l.site.IsIdle(site) {
				th.drop(stale)
				l.ledger.touch(tr)
			}
		}
	}
}
