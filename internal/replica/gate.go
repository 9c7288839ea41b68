package replica

import (
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// A Gate decides who may link. It is an immutable copy, safe for concurrent
// use; take a new one after each Installed or Retired.
type Gate struct {
	site string
	ours wire.Greeting
	view event.View
}

// Gate returns the gate for the installed view.
func (r *Replica) Gate() *Gate {
	seat, _ := r.view.Seats.Seat(r.cfg.Site)
	return &Gate{site: r.cfg.Site, view: r.view, ours: wire.Greeting{
		Network: r.view.Network, Former: r.view.Former, View: r.view.Number,
		Life: r.own.life, Seated: seat.Life == r.own.life, Heir: r.own.heir, Founders: r.founders,
	}}
}

// Greeting returns our side of the handshake.
func (g *Gate) Greeting() []byte { return g.ours.Encode() }

// Admit returns why peer may not link, in words for the operators of both ends.
func (g *Gate) Admit(peer string, greeting []byte) error {
	theirs, err := wire.DecodeGreeting(greeting)
	switch {
	case err != nil:
		return fmt.Errorf("site %s: %w", peer, err)
	case peer == g.site:
		return fmt.Errorf("repeated site ID: both ends are site %s", peer)
	case g.ours.Network == 0 && theirs.Network == 0 && !slices.Equal(g.ours.Founders, theirs.Founders):
		return fmt.Errorf("different founding lists: site %s has [%s], site %s has [%s]; start every founder with the same sites",
			g.site, strings.Join(g.ours.Founders, " "), peer, strings.Join(theirs.Founders, " "))
	case g.ours.Network == 0:
		return g.admitUnfounded(peer)
	case theirs.Network == 0:
		return g.admitNewcomer(peer, theirs)
	}
	if err := g.sameNetwork(peer, theirs); err != nil {
		return err
	}
	// A site that is still catching up has an old list, and must not judge by it.
	if !g.ours.Seated && theirs.View > g.ours.View && slices.Contains(g.ours.Founders, peer) {
		return nil
	}
	return g.listed(peer)
}

// Expelled returns why an open link to peer must now close.
func (g *Gate) Expelled(peer string) error {
	if g.ours.Seated && slices.Contains(g.view.Removed, peer) {
		return g.listed(peer)
	}
	return nil
}

func (g *Gate) admitUnfounded(peer string) error {
	if !slices.Contains(g.ours.Founders, peer) {
		return fmt.Errorf("site %s is not in the founding list of site %s: name it with --peer", peer, g.site)
	}
	return nil
}

func (g *Gate) admitNewcomer(peer string, theirs wire.Greeting) error {
	if err := g.listed(peer); err != nil {
		return err
	}
	for _, site := range theirs.Founders {
		if g.listed(site) != nil && !slices.Contains(g.view.Removed, site) {
			return fmt.Errorf("different founding lists: site %s names site %s, which is not in the network of site %s", peer, site, g.site)
		}
	}
	return nil
}

func (g *Gate) sameNetwork(peer string, theirs wire.Greeting) error {
	seat, _ := g.view.Seats.Seat(peer)
	switch {
	case theirs.Network == g.ours.Network, slices.Contains(theirs.Former, g.ours.Network):
		return nil
	case !slices.Contains(g.ours.Former, theirs.Network):
		return fmt.Errorf("wrong network: site %s is in network %016x, site %s in %016x", g.site, g.ours.Network, peer, theirs.Network)
	case (theirs.Seated || theirs.Heir) && theirs.Life != seat.Life, g.listed(peer) != nil:
		// Its disk may hold decisions that the refounders never knew of. One that never
		// had a seat looks like a newcomer halfway through the old history, and would
		// pass once its site is listed, so the order of the advice matters.
		return fmt.Errorf("wrong network: it was refounded without site %[1]s; first stop every site that was left out "+
			"and run 'alertnode refill' at each, and only then 'alertnode sites add %[1]s' at site %[2]s", peer, g.site)
	}
	return nil
}

func (g *Gate) listed(site string) error {
	_, seated := g.view.Seats.Seat(site)
	switch {
	case slices.Contains(g.view.Removed, site):
		return fmt.Errorf("site %s was removed from the network", site)
	case !seated && !slices.Contains(g.ours.Founders, site):
		return fmt.Errorf("site %[1]s is not in the site list of site %[2]s (its founding list, as changed since): run 'alertnode sites add %[1]s' there", site, g.site)
	}
	return nil
}
