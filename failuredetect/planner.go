package failuredetect

import (
	"slices"
	"time"
)

// A Candidate is the active process of a site.
type Candidate struct {
	Life, Log   uint64
	ActiveSince time.Duration
	CaughtUp    bool
	// Leaving is set by a site that is about to stop.
	Leaving bool
}

// A Planner says what the next view should be.
type Planner struct {
	timing    Timing
	evictions map[string]evictions
}

type evictions struct {
	count int
	last  time.Duration
}

// NewPlanner returns a planner that remembers no evictions.
func NewPlanner(timing Timing) *Planner {
	return &Planner{timing: timing, evictions: map[string]evictions{}}
}

// Installed notes who was put out, so that a flapping site waits longer each time.
func (p *Planner) Installed(now time.Duration, previous, next View) {
	for _, seat := range previous {
		if _, seated := next.Seat(seat.Site); !seated {
			delete(p.evictions, seat.Site)
		} else if seat.Log != 0 && next.Idle(seat.Site) {
			past := p.evictions[seat.Site]
			forgiven := int((now - past.last) / p.timing.forgiveness())
			p.evictions[seat.Site] = evictions{min(max(past.count-forgiven, 0)+1, maxDoublings), now}
		}
	}
}

// Plan fills the seats of view from the active sites, which candidate returns.
// It reports false if they cannot make a majority.
func (p *Planner) Plan(now time.Duration, view View, candidate func(site string) (Candidate, bool)) (View, bool) {
	next := slices.Clone(view)
	for i := range next {
		next[i].Log = 0
	}
	admit := func(i int, c Candidate) {
		if c.Life == next[i].Life || c.CaughtUp {
			next[i].Life, next[i].Log = c.Life, c.Log
		}
	}
	var reserves []int
	for i, seat := range view {
		c, active := candidate(seat.Site)
		switch {
		case !active:
		case !c.Leaving && (c.Log == seat.Log || c.CaughtUp && p.served(now, seat.Site, c)):
			admit(i, c)
		default:
			reserves = append(reserves, i)
		}
	}
	isMember := func(seat Seat) bool { return seat.Log != 0 }
	// A hold-down protects the others. It gives way when they need the site.
	for _, i := range reserves {
		if !next.Majority(isMember) {
			c, _ := candidate(next[i].Site)
			admit(i, c)
		}
	}
	return next, next.Majority(isMember)
}

func (p *Planner) served(now time.Duration, site string, c Candidate) bool {
	past := p.evictions[site]
	return now-max(c.ActiveSince, past.last) >= p.timing.holdDown(past.count)
}
