package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// readBack adds to the history what every site says of each owner.
func (d *desks) readBack(n network) {
	for _, s := range n {
		for _, held := range s.selections() {
			if strings.HasPrefix(held.Object, "pump/") {
				d.perform(s, strongCall{verb: strictReading, object: held.Object})
			}
		}
	}
}

func TestSitesAreUpgradedOneAtATimeUnderLoad(t *testing.T) {
	slow(t)
	n := mesh(t, 3).onRelease().start()
	founded, granted := n[0].status().Network, n[0].take("day-desk", "gate/1")
	sent, operators := newLedger(), newDesks(n)
	stopAlerts, stopDesks := n.repeat(1, pace, sent.send), n.repeat(2, pace, operators.work)
	goesOn := func() {
		t.Helper()
		n.awaitView()
		operators.settle()
		sent.awaitMore(t, 30)
		operators.awaitGrants(t, 15)
	}
	goesOn()
	for _, s := range n {
		life := s.life()
		s.upgrade()
		goesOn()
		assert.Equal(t, life, s.life(), "an upgrade is no new life")
	}
	n.awaitLevel(2)
	goesOn()
	stopAlerts()
	stopDesks()

	n.awaitView()
	operators.readBack(n)
	n.requireAlerts(sent)
	operators.requireOneOrder(n[0])
	n.requireOwner("gate/1", "day-desk", n[0])
	assert.Equal(t, granted.Token, n[2].selection("gate/1").Token)
	assert.Equal(t, founded, n[0].status().Network)
}

func TestBasesPassBothWaysInAMixedNetwork(t *testing.T) {
	slow(t)
	n := mesh(t, 3).onRelease().configure(briefRetention).start()
	upgraded, busy, old := n[0], n[1], n[2]
	upgraded.upgrade()
	n.awaitView()
	busy.take("day-desk", "gate/1")
	busy.set("day-desk", "gate/1", "high")
	// The other two lose their disks, and would lose with them what they alone held.
	loaded := network{busy}
	sent, operators := newLedger(), newDesks(loaded)
	stopAlerts, stopDesks := loaded.repeat(1, pace, sent.send), loaded.repeat(2, pace, operators.work)
	sent.awaitMore(t, 10)
	n.prune()
	// A peer that pruned several times a second would outrun each base that it sent.
	for _, s := range n.configure("retention: 400d") {
		s.reload()
		s.awaitLog("reloaded")
	}
	losesItsDisk := func(s *site) {
		t.Helper()
		sent.awaitMore(t, 10)
		operators.awaitGrants(t, 5)
		kill(s)
		require.NoError(t, os.RemoveAll(s.dir))
	}

	losesItsDisk(old)
	cut(old, busy)
	old.start().awaitLog("installing the snapshot")
	n.heal()
	n.awaitView()

	losesItsDisk(upgraded)
	cut(upgraded, old)
	upgraded.start().awaitStatus("to refill", func(status model.Status) bool { return status.Alerts > 0 })
	busy.awaitLog(`"sending a snapshot","peer":"1"`)
	n.heal()
	n.awaitView()
	operators.awaitGrants(t, 5)
	stopAlerts()
	stopDesks()

	operators.readBack(n)
	n.requireAlerts(sent)
	operators.requireOneOrder(busy)
	n.requireOwner("gate/1", "day-desk", busy)
	for _, s := range n {
		assert.Equal(t, []string{"high"}, s.values("gate/1"), "the fields at site %s", s.id)
	}
}
