package incident

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/places"
)

// A happening is an event of one of three sites: an alert, an action or a select.
type happening struct {
	stamp  Stamp
	alert  *cap.Alert
	table  *places.Table // its origin's
	action []byte
	// selected are the alerts on the screen of who selected, and seen the warnings' severities on that of who closed.
	selected []alert.ID
	seen     map[alert.ID]alert.Severity
}

// A network is three sites that pass on what they hold, except across a cut.
type network struct {
	r      *rand.Rand
	sites  [3]*site
	clocks [3]uint64
	held   [3][]*happening
	alerts []*cap.Alert
	// related says that alerts may reference any earlier one, and people may merge and split.
	related bool
	// tables, if the sites have any, differ, and some alerts then have only a geocode.
	tables [3]*places.Table
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func playNetwork(t *testing.T, seed uint64, tables ...*places.Table) *network {
	n := &network{r: rand.New(rand.NewPCG(seed, 1)), related: seed%2 == 0}
	copy(n.tables[:], tables)
	for i := range n.sites {
		n.sites[i] = newSite(t)
	}
	width, cut := pick(n.r, 2, 4, 10), -1
	for range pick(n.r, 20, 60, 150) {
		at := n.r.IntN(3)
		if h := n.invent(at, width); h != nil {
			n.clocks[at]++
			h.stamp = Stamp{Lamport: n.clocks[at], Log: uint64(at), Time: hour(1)}
			n.deliver(at, h)
		}
		if n.r.IntN(12) == 0 {
			cut = n.r.IntN(4) - 1
		}
		if from, to := n.r.IntN(3), n.r.IntN(3); from != cut && to != cut {
			n.pass(from, to)
		}
	}
	for _, way := range [][2]int{{0, 1}, {2, 1}, {1, 0}, {1, 2}} {
		n.pass(way[0], way[1])
	}
	return n
}

func (n *network) pass(from, to int) {
	for _, h := range n.held[from] {
		if !slices.Contains(n.held[to], h) {
			n.deliver(to, h)
		}
	}
}

func (n *network) deliver(at int, h *happening) {
	n.held[at], n.clocks[at] = append(n.held[at], h), max(n.clocks[at], h.stamp.Lamport)
	h.apply(n.sites[at])
	n.sites[at].Update()
}

func (h *happening) apply(s *site) {
	var err error
	switch {
	case h.alert != nil:
		s.last++
		s.alerts[s.last], s.digests[s.last] = h.alert, NewMappedDigest(h.alert, nil, h.table)
		_, _, err = s.Add(s.last, h.stamp, s.digests[s.last])
	case h.action != nil:
		_, err = s.Apply(h.stamp, h.action)
	default:
		s.Settle(h.stamp, h.selected, true)
	}
	require.NoError(s.t, err)
}

func (n *network) invent(at, width int) *happening {
	s, r := n.sites[at], n.r
	if s.Count() == 0 || r.IntN(3) > 0 {
		return &happening{alert: n.inventAlert(width), table: n.tables[at]}
	}
	some := func() alert.ID { return s.at(uint32(r.IntN(s.Count()))).id }
	a, h := some(), &happening{}
	var err error
	switch choice := r.IntN(6); {
	case choice < 2:
		h.selected = s.Members(a)
	case choice < 4:
		actions, _ := s.Close(a, hour(1))
		h.action, h.seen = actions[0], map[alert.ID]alert.Severity{}
		for _, live := range s.Live(a, hour(1)) {
			shown, _ := s.Alert(live.ID, hour(1))
			h.seen[live.ID] = shown.Severity
		}
	case !n.related:
		h.action, err = s.Reopen(a)
	case choice == 4:
		h.action, err = s.Merge(a, some())
	default:
		h.action, err = s.Split(pick(r, s.Members(a)...))
	}
	if err != nil {
		return nil
	}
	return h
}

func (n *network) inventAlert(width int) *cap.Alert {
	r := n.r
	if len(n.alerts) > 0 && r.IntN(8) == 0 {
		return pick(r, n.alerts...) // Two sites read one feed.
	}
	a := newAlert(fmt.Sprint(len(n.alerts)), sent(float64(len(n.alerts))/200, 6), severity(alert.Severity(r.IntN(5))),
		from(pick(r, "a@example.org", "b@example.org")), event(pick(r, "Flood", "Flood", "Fire")), parameter("StormName", pick(r, "", "", "", "Ada", "Bo")),
		circle(50+float64(r.IntN(width))/10, 8+float64(r.IntN(width))/10, pick(r, 1.0, 8, 8, 30, 70)))
	if n.tables[0] != nil && r.IntN(2) == 0 {
		areaOf(a).Circle = nil
		geocode(pick(r, "WEST", "EAST", "RING"))(a)
	}
	if n.related && r.IntN(4) == 0 {
		a.Incidents = []string{fmt.Sprint(r.IntN(width))}
	}
	for len(n.alerts) > 0 && r.IntN(4) == 0 && (n.related || len(a.References) == 0) {
		target := pick(r, n.alerts...)
		refers(pick(r, "Update", "Update", "Cancel", "Ack"), target)(a)
		if a.Sender = target.Sender; r.IntN(2) == 0 {
			a.Info[0].Area = target.Info[0].Area
		}
	}
	n.alerts = append(n.alerts, a)
	return a
}

// view is all that a site shows, less its own positions.
func (n *network) view(s *site) (shown []any) {
	for _, a := range n.alerts {
		found := s.about(a, hour(1))
		found.Position = 0
		if shown = append(shown, found, s.Generations(found.ID)); found.ID == found.Incident {
			links, err := s.Links(found.ID)
			require.NoError(s.t, err)
			warnings, _, err := s.Warnings(found.ID, 100, hour(1))
			require.NoError(s.t, err)
			shown = append(shown, s.incidentOf(a, hour(1)), s.Members(found.ID), links, warnings, s.Relations(found.ID, hour(1)))
		}
	}
	return shown
}

// hidden returns a live alert that breaks P9 at a site, given the closes that people made.
func (n *network) hidden(s *site, closes []*happening) *cap.Alert {
	for _, a := range n.alerts {
		found := s.about(a, hour(1))
		if !found.Live || s.incidentOf(a, hour(1)).State == Active {
			continue
		}
		if !slices.ContainsFunc(closes, func(h *happening) bool {
			for id, severity := range h.seen {
				if shown, _ := s.Alert(id, hour(1)); shown.Warning == found.Warning && severity >= found.Severity {
					return true
				}
			}
			return false
		}) {
			return a
		}
	}
	return nil
}

// fused reports whether two selects of different things have ended up in one incident
// with nobody having joined them, which breaks P10.
func (n *network) fused(s *site) bool {
	parent := map[alert.ID]alert.ID{}
	root := func(id alert.ID) alert.ID {
		found, _ := s.Alert(id, t0)
		for id = found.Warning; parent[id] != (alert.ID{}); {
			id = parent[id]
		}
		return id
	}
	var selects []alert.ID
	for _, h := range n.held[0] {
		named := h.selected
		if action, err := ParseAction(h.action); err == nil {
			named = action.Alerts
		}
		for _, id := range named {
			if root(id) != root(named[0]) {
				parent[root(id)] = root(named[0])
			}
		}
		selects = append(selects, h.selected...)
	}
	byIncident := map[alert.ID]alert.ID{}
	for _, id := range selects {
		in, _ := s.Resolve(id)
		if other, found := byIncident[in]; found && other != root(id) {
			return true
		}
		byIncident[in] = root(id)
	}
	return false
}

func TestThreeSitesAgreeAndHideNothing(t *testing.T) {
	tables := []*places.Table{districts(t, 0), districts(t, 0.15)}
	count := seeds(24, 100)
	for seed := range count {
		n := playNetwork(t, seed, tables[:2*byteOf(seed >= count*3/4)]...)
		want := n.view(n.sites[0])
		restarted := newSite(t)
		for _, h := range n.held[2] {
			h.apply(restarted)
		}
		restarted.Build()
		for _, s := range []*site{n.sites[1], n.sites[2], restarted} {
			require.Equal(t, want, n.view(s), "seed %d", seed)
		}
		require.Nil(t, n.hidden(restarted, n.held[0]), "P9, seed %d", seed)
		require.False(t, !n.related && n.fused(restarted), "P10, seed %d", seed)
	}
}

func TestTheCheckersCanFail(t *testing.T) {
	hid, fused := false, false
	for seed := uint64(1); seed < 40 && (!hid || !fused); seed += 2 {
		n := playNetwork(t, seed)
		hid = hid || n.hidden(n.sites[0], nil) != nil
		deaf := newSite(t)
		for _, h := range n.held[0] {
			if h.alert != nil {
				h.apply(deaf)
			}
		}
		deaf.Build()
		fused = fused || n.fused(deaf)
	}
	require.True(t, hid, "a close that nobody made hides a warning")
	require.True(t, fused, "an index that hears of no select fuses owned incidents")
}
