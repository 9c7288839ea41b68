package replica

import (
	"errors"
	"fmt"
	"slices"

	"alertnet/failuredetect"
	"alertnet/internal/event"
)

// A Past is what a data directory remembers of its network apart from its store.
// Without it, a site whose store is gone could not tell a repair from a first start.
type Past struct {
	// Belonged keeps the site from founding a network unasked.
	Belonged bool
	// Network and Sites are unknown if the store was lost before they were recorded.
	Network uint64
	Sites   []string
}

// Past returns what the directory should remember now.
func (r *Replica) Past() Past {
	if !r.founded() {
		return r.cfg.Past
	}
	past := Past{Belonged: true, Network: r.view.Network, Sites: r.Sites()}
	// A site that is catching up passes through old lists.
	if !r.Seated() {
		past.Sites = slices.Compact(slices.Sorted(slices.Values(append(past.Sites, r.founders...))))
	}
	return past
}

// join ties a site with no history to the first network that it meets. Its events
// from then on are of that network, whichever earlier one its view is still of.
func (r *Replica) join(network uint64) {
	if network != 0 && r.joining == 0 && !r.founded() {
		r.joining = network
		r.emit(Regated{})
	}
}

// Joining returns the network that this site is filling from, or zero once its view is of that one.
func (r *Replica) Joining() uint64 {
	if r.joining == r.view.Network || slices.Contains(r.view.Former, r.joining) {
		return 0
	}
	return r.joining
}

// Waiting reports whether the site has lost its network's history, and has met nobody who holds it.
func (r *Replica) Waiting() bool { return !r.founded() && r.cfg.Past.Belonged && r.joining == 0 }

// mayStillFill reports whether a site in reach may hold something that this one lacks.
func (r *Replica) mayStillFill() bool {
	return slices.ContainsFunc(r.links, func(l *link) bool { return l.log == nil }) ||
		slices.ContainsFunc(r.running, func(l *logState) bool {
			return r.alive(l) && !r.matrix.Principal().Covers(r.matrix.Reported(l.index))
		})
}

// formerNetworks lists what a refounding leaves behind. That includes a network which
// this site was still joining, or it would go on greeting others as a part of that one.
func (r *Replica) formerNetworks(last uint64) []uint64 {
	former := slices.Clone(r.view.Former)
	for _, network := range []uint64{last, r.Joining()} {
		if network != 0 && !slices.Contains(former, network) {
			former = append(former, network)
		}
	}
	return former
}

// FoundAgain makes a new network of the sites in reach, when none holds the
// history of the old one. Executed counts the old one's strong operations. If
// that is unknown, the time in milliseconds keeps new tokens above the old.
func (r *Replica) FoundAgain(executed uint64) error {
	if r.founded() || !r.cfg.Past.Belonged || r.joining != 0 && r.mayStillFill() {
		return errors.New("this site is refilling from one that holds the network's history: wait for that")
	}
	next := event.View{Number: 1, Level: r.cfg.Level, Executed: executed}
	if executed == 0 {
		next.Executed = uint64(r.wall.UnixMilli())
	}
	for _, site := range r.founders {
		switch l := r.logOf(site); {
		case l == nil || !r.alive(l):
			next.Removed = append(next.Removed, site)
		case l.profile.Level <= event.FirstLevel:
			return fmt.Errorf("upgrade site %s first", site)
		default:
			next.Seats = append(next.Seats, failuredetect.Seat{Site: site, Life: l.life, Log: l.id})
			next.Level = min(next.Level, l.profile.Level)
		}
	}
	next.Former = r.formerNetworks(r.cfg.Past.Network)
	next.Network = networkID(r.cfg.Past.Network, next.Seats)
	r.write(event.KindView, next.Encode(), nil)
	return nil
}
