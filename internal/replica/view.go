package replica

import (
	"fmt"
	"slices"

	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// maxRemoved bounds the list of removed sites. A site that drops off it is
// still refused, unless it is named as a peer again.
const maxRemoved = 256

// views holds the installed view and the work towards the next.
type views struct {
	// view has no Network until a founding is known.
	view    event.View
	members []*logState
	// sealed suspends issuing and safe execution until the next view.
	sealed bool

	founding
	voting
	vouching

	planner  *failuredetect.Planner
	change   *Change
	steerDue bool
}

func newViews(timing failuredetect.Timing) views {
	return views{
		founding: founding{signed: map[string]signature{}},
		voting:   voting{states: map[uint64][]byte{}},
		planner:  failuredetect.NewPlanner(timing),
	}
}

func (v *views) founded() bool { return v.view.Network != 0 }

// Primary reports whether strong operations can finish here.
func (r *Replica) Primary() bool {
	return r.isMember() && r.view.Seats.Majority(r.voterActive)
}

func (r *Replica) isMember() bool { return r.own != nil && slices.Contains(r.members, r.own) }

func (r *Replica) voterActive(seat failuredetect.Seat) bool {
	l := r.logOf(seat.Site)
	return r.active(l) && l.life == seat.Life
}

func (r *Replica) memberActive(seat failuredetect.Seat) bool {
	return seat.Log != 0 && r.active(r.byID[seat.Log])
}

// Leave asks to be voted out, so that the others need not wait for a timeout.
func (r *Replica) Leave() {
	r.leaving, r.urgent, r.steerDue = true, true, true
}

// Left reports whether stopping now would stall nobody who could be spared it.
func (r *Replica) Left() bool {
	others := func(seat failuredetect.Seat) bool {
		l := r.logOf(seat.Site)
		return r.voterActive(seat) && l != r.own && !l.leaving
	}
	return !r.isMember() || !r.view.Seats.Majority(others)
}

// steer does whatever brings the view in line with the sites that are active.
func (r *Replica) steer() {
	if !r.steerDue {
		return
	}
	r.found()
	if r.founded() {
		r.vouch()
		r.vote()
		r.proposeLevel()
	}
	r.steerDue = false
}

func (r *Replica) candidate(site string) (failuredetect.Candidate, bool) {
	l := r.logOf(site)
	if !r.active(l) {
		return failuredetect.Candidate{}, false
	}
	c := failuredetect.Candidate{Life: l.life, Log: l.id, CaughtUp: true, Leaving: r.leaving}
	if l != r.own {
		// Requiring the present view keeps out a site whose last news, from before
		// it was evicted, is still fresh here.
		c.CaughtUp = l.view == r.view.Number && l.monitor.CaughtUp(r.now)
		c.ActiveSince, c.Leaving = l.monitor.ActiveSince(), l.leaving
	}
	return c, true
}

// plan returns the view that should follow, but for its cut, or false if there can be none.
func (r *Replica) plan() (event.View, bool) {
	next := r.view
	next.Number, next.Level, next.Executed = next.Number+1, 0, 0
	if r.change != nil {
		r.change.apply(&next)
	}
	seats, ok := r.planner.Plan(r.now, next.Seats, r.candidate)
	next.Seats = seats
	return next, ok
}

// cut covers every operation of the installed view that we have delivered.
func (r *Replica) cut() []event.ID {
	cut := make([]event.ID, len(r.members))
	for i, member := range r.members {
		cut[i] = event.ID{Log: member.id, Seq: r.count(member)}
	}
	return cut
}

func (r *Replica) deliverView(author *logState, view event.View) {
	// Founders that differ in what they have heard may give view 0 different levels.
	r.agree(view.Level)
	refounds := slices.Contains(view.Former, r.view.Network)
	switch {
	case !r.founded(), view.Number == r.view.Number+1 && (view.Network == r.view.Network || refounds):
		r.install(view)
	case refounds:
		r.fail(fmt.Errorf("%w: site %s refounded the network from an older view", ErrDiverged, author.site))
	}
}

func (r *Replica) install(view event.View) {
	r.endView(view.Cut)
	if view.Executed > r.order.Executed() {
		r.order = strongops.NewOrder(r.order.LTS(), view.Executed)
	}
	previous := r.view
	r.setView(view)
	r.sealed, r.steerDue = false, true
	r.voting = voting{states: map[uint64][]byte{}}
	if r.own != nil {
		r.planner.Installed(r.now, previous.Seats, view.Seats)
	}
	if r.change != nil && r.change.check(view) != nil {
		r.change = nil
	}
	r.emit(Installed{previous, view, r.isMember()})
}

func (r *Replica) setView(view event.View) {
	r.view, r.members = view, nil
	for _, seat := range view.Seats {
		if seat.Log != 0 {
			r.members = append(r.members, r.log(seat.Log))
		}
	}
}
