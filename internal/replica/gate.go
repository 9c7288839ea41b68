package replica

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// A Gate decides who may link. It is an immutable copy, safe for concurrent
// use; take a new one after each Installed, Retired or Regated.
type Gate struct {
	site    string
	ours    wire.Greeting
	view    event.View
	horizon uint64
}

// Gate returns the gate for the installed view.
func (r *Replica) Gate() *Gate {
	return &Gate{site: r.cfg.Site, view: r.view, horizon: r.horizon, ours: wire.Greeting{
		Network: r.view.Network, Former: r.view.Former, View: r.view.Number,
		Life: r.own.life, Seated: r.Seated(), Heir: r.own.heir, Founders: r.founders,
		Level: r.cfg.Level, Needs: r.needed, Joining: r.Joining(), Belonged: r.cfg.Past.Belonged,
	}}
}

// Greeting returns our side of the handshake.
func (g *Gate) Greeting() []byte { return g.ours.Encode() }

// Admit returns why peer may not link, in words for the operators of both ends.
func (g *Gate) Admit(peer string, greeting []byte) error {
	theirs, err := wire.DecodeGreeting(greeting)
	if err != nil {
		return fmt.Errorf("site %s: %w", peer, err)
	}
	if peer == g.site {
		return fmt.Errorf("repeated site ID: both ends are site %s", peer)
	}
	if err := cmp.Or(g.Outdated(peer, theirs), g.sameNetwork(peer, theirs)); err != nil {
		return err
	}
	founding := func(g wire.Greeting) bool { return g.Home() == 0 && !g.Belonged }
	switch {
	case founding(g.ours) && founding(theirs) && !slices.Equal(g.ours.Founders, theirs.Founders):
		return fmt.Errorf("different founding lists: site %s has [%s], site %s has [%s]; start every founder with the same sites",
			g.site, strings.Join(g.ours.Founders, " "), peer, strings.Join(theirs.Founders, " "))
	case g.ours.Network == 0:
		return g.admitUnfounded(peer)
	case theirs.Network == 0:
		return g.admitNewcomer(peer, theirs)
	case theirs.View < g.horizon && g.listed(peer) == nil:
		return fmt.Errorf("the data of site %s is older than anything that site %s remembers: stop it and run 'alertnode refill' there", peer, g.site)
	}
	// A site that is still catching up has an old list, and must not judge by it.
	if !g.ours.Seated && theirs.View > g.ours.View && slices.Contains(g.ours.Founders, peer) {
		return nil
	}
	return g.listed(peer)
}

// Outdated returns why one end of a link must not see the other's events: it
// would not understand them.
func (g *Gate) Outdated(peer string, theirs wire.Greeting) error {
	const tooOld = "site %s understands only level %d, and the network of site %s is at level %d: upgrade site %[1]s"
	if level := max(theirs.Level, event.FirstLevel); level < g.ours.Needs {
		return fmt.Errorf(tooOld, peer, level, g.site, g.ours.Needs)
	}
	if g.ours.Level < theirs.Needs {
		return fmt.Errorf(tooOld, g.site, g.ours.Level, peer, theirs.Needs)
	}
	return nil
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
	home := g.ours.Home()
	seat, _ := g.view.Seats.Seat(peer)
	switch {
	case home == 0, theirs.Home() == 0, theirs.Home() == home, slices.Contains(theirs.Former, home):
		return nil
	case g.ours.Joining != 0 || !slices.Contains(g.ours.Former, theirs.Home()):
		return fmt.Errorf("wrong network: site %s is in network %016x, site %s in %016x", g.site, home, peer, theirs.Home())
	case theirs.Life != seat.Life, g.listed(peer) != nil:
		// Its disk may hold decisions that the refounders never knew of.
		return fmt.Errorf("wrong network: it was refounded without site %[1]s; stop that site and run 'alertnode refill' there, "+
			"and 'alertnode sites add %[1]s' at site %[2]s", peer, g.site)
	}
	return nil
}

// RemovalOf returns the words with which a gate refuses a site that was removed.
func RemovalOf(site string) string { return fmt.Sprintf("site %s was removed from the network", site) }

func (g *Gate) listed(site string) error {
	_, seated := g.view.Seats.Seat(site)
	switch {
	case slices.Contains(g.view.Removed, site):
		return errors.New(RemovalOf(site))
	case !seated && !slices.Contains(g.ours.Founders, site):
		return fmt.Errorf("site %[1]s is not in the site list of site %[2]s (its founding list, as changed since): run 'alertnode sites add %[1]s' there", site, g.site)
	}
	return nil
}
