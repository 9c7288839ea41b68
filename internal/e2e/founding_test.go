package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// grown starts site a alone and adds b and c, so that a's flags name nobody.
func grown(t testing.TB, program string) (n network) {
	t.Helper()
	for _, id := range []string{"a", "b", "c"} {
		s := newSite(t, id)
		s.program = program
		for _, other := range n {
			s.dials(other)
		}
		n = n.add(s)
	}
	return n
}

// add starts a site, and returns once it votes. The first founds the network.
func (n network) add(s *site) network {
	s.t.Helper()
	if len(n) > 0 {
		n[0].command(0, "sites", "add", s.id)
	}
	n = append(n, s.start())
	n.awaitView()
	return n
}

// refill is by the program that the site last ran.
func (s *site) refill() {
	s.t.Helper()
	runProgram(s.t, s.program, 0, "refill", "--data", s.dir)
}

// requireNoFounding watches for longer than a site waits for a silent peer.
func (n network) requireNoFounding() {
	t := n[0].t
	t.Helper()
	throughout(3*time.Second, func() {
		for _, s := range n {
			require.False(t, s.status().Primary, "site %s has founded a network unasked", s.id)
		}
	})
	for _, s := range n {
		s.awaitStatus("to name refound", func(status model.Status) bool { return strings.Contains(status.Reason, "refound") })
	}
}

// awaitsItsNetwork refills the first site, and starts it while the others are out of reach.
func (n network) awaitsItsNetwork(part, reunite func()) {
	t, a, b := n[0].t, n[0], n[1]
	t.Helper()
	granted, founded := b.take("day-desk", "pump/7"), b.status().Network
	a.sendToAll(named("before"))
	a.stop()
	n[1:].awaitView()
	part()
	a.refill()
	a.program = *binary
	a.start()

	n[:1].requireNoFounding()
	rival := claim("night-desk", "pump/7")
	rival.Timeout = "200ms"
	a.decide(model.Pending, "select", rival)
	a.post(http.StatusAccepted, "/v1/alerts?wait=all&timeout=200ms", named("alone").String(), nil)

	// What it remembers must outlast the first start too.
	kill(a)
	a.start().post(http.StatusAccepted, "/v1/alerts?wait=all&timeout=200ms", named("still-alone").String(), nil)
	require.False(t, a.status().Primary)

	reunite()
	n.awaitView()
	assert.Equal(t, founded, a.status().Network)
	n.requireOwner("pump/7", "day-desk", b)
	assert.Equal(t, granted.Token, a.selection("pump/7").Token)
	n.awaitAlerts("before", "alone", "still-alone")
}

func TestARefilledFirstSiteWaitsForItsNetwork(t *testing.T) {
	slow(t)
	n := grown(t, *binary)
	n.awaitsItsNetwork(func() { kill(n[1:]...) }, func() {
		n[1].start()
		n[2].start()
	})
}

func TestAFirstSiteThatTheReleasedProgramRefilledWaitsForItsNetwork(t *testing.T) {
	slow(t)
	n := grown(t, released(t))
	n.awaitsItsNetwork(func() { cut(n[0], n[1:]...) }, n.heal)
}

func TestSitesThatAreAllRefilledFoundNothingUntilAsked(t *testing.T) {
	slow(t)
	for name, start := range map[string]func(testing.TB) network{
		"grown from one site": func(t testing.TB) network { return grown(t, *binary) },
		"founded together":    func(t testing.TB) network { return mesh(t, 3).start() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := start(t)
			n[1].sendToAll(named("before"))
			kill(n...)
			for _, s := range n {
				s.refill()
				s.start()
			}
			n.requireNoFounding()
			// Refounding keeps only the sites in reach.
			for _, other := range n[1:] {
				n[0].awaitLink(other)
			}
			n[0].refound(*binary)
			n.awaitView()
			n[2].take("day-desk", "pump/7")
			n.requireOwner("pump/7", "day-desk", n[2])
			n.awaitAlerts("before")
		})
	}
}
