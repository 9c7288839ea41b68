package replica

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/failuredetect"
	"alertnet/internal/event"
)

// MaxSites bounds the list of sites.
const MaxSites = 128

// ErrNoMajority means that this site cannot finish strong operations now.
var ErrNoMajority = errors.New("this site is not part of a majority")

// A Change adds a site to the list, or removes it.
type Change struct {
	Site   string
	Remove bool
}

// Propose pursues a change until an Installed shows it, or Withdraw.
func (r *Replica) Propose(change Change) error {
	if r.change != nil {
		return errors.New("another change of the site list is under way")
	}
	if !r.Primary() {
		return ErrNoMajority
	}
	if err := change.check(r.view); err != nil {
		return err
	}
	r.change, r.steerDue = &change, true
	if _, ok := r.plan(); !ok {
		r.change = nil
		return fmt.Errorf("without site %s the active sites would be no majority", change.Site)
	}
	return nil
}

// Withdraw stops pursuing a change. One that is being voted on may still pass.
func (r *Replica) Withdraw() { r.change = nil }

func (c Change) check(view event.View) error {
	switch _, seated := view.Seats.Seat(c.Site); {
	case c.Remove && !seated:
		return fmt.Errorf("site %s is not in the network", c.Site)
	case !c.Remove && seated:
		return fmt.Errorf("site %s is already in the network", c.Site)
	case !c.Remove && len(view.Seats) >= MaxSites:
		return fmt.Errorf("a network holds at most %d sites", MaxSites)
	}
	return nil
}

func (c Change) apply(view *event.View) {
	view.Seats = slices.DeleteFunc(slices.Clone(view.Seats), func(seat failuredetect.Seat) bool { return seat.Site == c.Site })
	view.Removed = slices.DeleteFunc(slices.Clone(view.Removed), func(site string) bool { return site == c.Site })
	if c.Remove {
		view.Removed = append(view.Removed[max(len(view.Removed)+1-maxRemoved, 0):], c.Site)
		return
	}
	view.Seats = append(view.Seats, failuredetect.Seat{Site: c.Site})
	slices.SortFunc(view.Seats, func(a, b failuredetect.Seat) int { return strings.Compare(a.Site, b.Site) })
}

// Refound makes a new network of the sites that are active here, with all the
// data that they hold. It is safe only if the other sites are gone for good.
func (r *Replica) Refound() error {
	switch {
	case !r.founded() && r.cfg.Past.Belonged && r.now >= r.cfg.Timing.Silence():
		return r.FoundAgain(0)
	case !r.founded() && !r.cfg.Past.Belonged:
		return errors.New("there is no network to refound: its founders have not all met yet")
	case r.view.Seats.Majority(r.voterActive) && !r.suspect:
		return errors.New("a majority of the sites is in reach, so there is no need to refound")
	case r.now < r.cfg.Timing.Silence():
		return errors.New("this site has only just started: give the others a moment to be heard")
	}
	next := event.View{Removed: r.view.Removed}
	for _, seat := range r.view.Seats {
		l := r.logOf(seat.Site)
		if l == nil || !r.alive(l) {
			Change{Site: seat.Site, Remove: true}.apply(&next)
			continue
		}
		if l != r.own && !r.matrix.Principal().Covers(r.matrix.Reported(l.index)) {
			return fmt.Errorf("still receiving events from site %s: try again in a moment", seat.Site)
		}
		next.Seats = append(next.Seats, failuredetect.Seat{Site: l.site, Life: l.life, Log: l.id})
	}
	if next.Seats.Idle(r.cfg.Site) {
		return errors.New("this site is not in the network: refound at one that is")
	}
	r.vouching = vouching{}
	r.foundSuccessor(next)
	return nil
}

// reclaimLoneSeat refounds for a site that was the only one and has a new
// life, as after a restore. Nobody else could vote it in.
func (r *Replica) reclaimLoneSeat() {
	if len(r.view.Seats) != 1 || r.view.Seats[0].Site != r.cfg.Site || len(r.founders) > 1 || len(r.links) > 0 {
		return
	}
	r.foundSuccessor(event.View{Removed: r.view.Removed, Seats: failuredetect.View{{Site: r.cfg.Site, Life: r.own.life, Log: r.own.id}}})
}

func (r *Replica) foundSuccessor(next event.View) {
	next.Number, next.Cut = r.view.Number+1, r.cut()
	next.Former = r.formerNetworks(r.view.Network)
	next.Network = networkID(r.view.Network, next.Seats)
	r.write(event.KindView, next.Encode(), nil)
}
