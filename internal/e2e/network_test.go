package e2e

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
	"alertnet/internal/model"
)

// steady keeps a stall of a busy machine from evicting a site, for the tests that count on one view.
var steady = []string{"--timing", "wan"}

// A network is some sites. Those that it makes have the IDs 1, 2 and so on.
type network []*site

// plan makes founders, of which those that are adjacent dial each other.
func plan(t testing.TB, size int, adjacent func(i, j int) bool, flags ...string) (n network) {
	for i := range size {
		n = append(n, newSite(t, strconv.Itoa(i+1), slices.Clone(flags)...))
	}
	for i, s := range n {
		for j, other := range n {
			if s.peers[other.id] = nil; i != j && adjacent(i, j) {
				s.dials(other)
			}
		}
	}
	return n
}

func mesh(t testing.TB, size int, flags ...string) network {
	return plan(t, size, func(int, int) bool { return true }, flags...)
}

// meshOf is for the tests that look for an ID in a text, where a digit would match anything.
func meshOf(t testing.TB, ids ...string) (n network) {
	for _, id := range ids {
		n = append(n, newSite(t, id))
	}
	for _, s := range n {
		for _, other := range n.without(s) {
			s.dials(other)
		}
	}
	return n
}

// newcomer makes a site that dials all of these, which do not know its address.
func (n network) newcomer(id string, flags ...string) *site {
	s := newSite(n[0].t, id, flags...)
	for _, other := range n {
		s.dials(other)
	}
	return s
}

func (n network) configure(yaml string) network {
	for _, s := range n {
		s.configure(yaml)
	}
	return n
}

func (n network) start() network {
	n[0].t.Helper()
	for _, s := range n {
		s.start()
	}
	n.awaitView()
	return n
}

func (n network) without(sites ...*site) network {
	return slices.DeleteFunc(slices.Clone(n), func(s *site) bool { return slices.Contains(sites, s) })
}

func (n network) ids() (ids []string) {
	for _, s := range n {
		ids = append(ids, s.id)
	}
	slices.Sort(ids)
	return ids
}

// awaitView waits until just these sites are active in one view, and the rest idle.
func (n network) awaitView() (view uint64) {
	n[0].t.Helper()
	var last model.Status
	defer func() {
		if n[0].t.Failed() {
			n[0].t.Logf("last status: %+v", last)
		}
	}()
	await(n[0].t, fmt.Sprint("a view of sites ", n.ids()), func() bool {
		view = n[0].status().View
		return !slices.ContainsFunc(n, func(s *site) bool {
			last = s.status()
			return !last.Primary || last.View != view || !slices.Equal(last.Active, n.ids()) || len(last.Uncertain) > 0
		})
	})
	return view
}

// awaitAlerts waits until every site holds just these alerts, each once.
func (n network) awaitAlerts(identifiers ...string) {
	t := n[0].t
	t.Helper()
	for _, s := range n {
		await(t, fmt.Sprintf("site %s to hold %d alerts", s.id, len(identifiers)), func() bool { return s.status().Alerts >= len(identifiers) })
		require.ElementsMatch(t, identifiers, s.identifiers(), "the alerts at site %s", s.id)
	}
}

// requireOwner checks by a strict read at every site.
func (n network) requireOwner(object, by string, at *site) {
	t := n[0].t
	t.Helper()
	for _, s := range n {
		held := s.selection(object)
		require.Equal(t, by+" at "+at.id, held.By+" at "+held.Site, "the owner of %s, says site %s", object, s.id)
	}
}

// eachLane visits what carries bytes from one site to another, whichever of them dialled.
func eachLane(from, to *site, visit func(*linkproxy.Proxy, linkproxy.Direction)) {
	if proxy := from.peers[to.id]; proxy != nil {
		visit(proxy, linkproxy.Forward)
	}
	if proxy := to.peers[from.id]; proxy != nil {
		visit(proxy, linkproxy.Back)
	}
}

func delay(from, to *site, by time.Duration) {
	eachLane(from, to, func(p *linkproxy.Proxy, d linkproxy.Direction) { p.SetLatency(d, by) })
}

// mute loses what one site sends to some others, and tells nobody.
func mute(from *site, to ...*site) {
	for _, other := range to {
		eachLane(from, other, (*linkproxy.Proxy).BlackHole)
	}
}

// blackHole is mute in both directions.
func blackHole(s *site, others ...*site) {
	for _, other := range others {
		mute(s, other)
		mute(other, s)
	}
}

// cut resets the links between a site and some others, and every new one.
func cut(s *site, others ...*site) {
	for _, other := range others {
		eachLane(s, other, func(p *linkproxy.Proxy, _ linkproxy.Direction) { p.Cut() })
	}
}

func (n network) heal() {
	for _, s := range n {
		for _, proxy := range s.inbound {
			proxy.Heal()
		}
	}
}
