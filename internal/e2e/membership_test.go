package e2e

import (
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func TestSitesAreAddedRemovedAndReplacedUnderLoad(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	sent, operators := newLedger(), newDesks(n[:2])
	stopAlerts, stopDesks := n[:2].repeat(1, pace, sent.send), n[:2].repeat(2, pace, operators.work)
	goesOn := func(sites network) {
		t.Helper()
		sites.awaitView()
		sent.awaitMore(t, 20)
		operators.awaitGrants(t, 10)
	}
	goesOn(n)

	fourth := n.newcomer("4", steady...).start()
	fourth.send(named("before-joining"))
	sent.record("before-joining", true)
	fourth.awaitWarning("alertnode sites add 4")
	n[0].command(0, "sites", "add", "4")
	goesOn(network{n[0], n[1], n[2], fourth})

	n[1].command(0, "sites", "remove", "3")
	remaining := network{n[0], n[1], fourth}
	goesOn(remaining)
	n[2].awaitWarning("site 3 was removed")
	n[2].call(http.StatusServiceUnavailable, http.MethodPost, "/v1/alerts", named("after-removal").String(), nil)

	fourth.take("harbour", "gate/1")
	kill(fourth)
	n[0].command(0, "sites", "replace", "4", "5")
	remaining = network{n[0], n[1], n[:2].newcomer("5", steady...).start()}
	goesOn(remaining)
	remaining[2].take("quay", "gate/1")

	stopAlerts()
	stopDesks()
	assert.Empty(t, n[0].status().Idle)
	remaining.requireAlerts(sent)
	operators.requireOneOrder(n[0])
}

func TestRefoundRecoversFromALostMajority(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	survivor := n[0]
	survivor.take("day-desk", "pump/7")
	n[1].take("night-desk", "pump/8")
	n[1].sendToAll(named("before"))
	former := survivor.status().Network
	kill(n[1:]...)
	survivor.awaitCutOff()
	survivor.awaitStatus("to have run long enough to be sure", func(status model.Status) bool { return time.Since(status.Started) > 3*time.Second })

	_, stderr := survivor.command(2, "refound")
	assert.Contains(t, stderr, "--confirm 1")
	survivor.command(1, "refound", "--confirm", "2")
	assert.False(t, survivor.status().Primary)
	survivor.command(0, "refound", "--confirm", "1")
	n[:1].awaitView()
	assert.NotEqual(t, former, survivor.status().Network)
	n[:1].requireOwner("pump/7", "day-desk", survivor)
	survivor.take("day-desk", "pump/8")

	// A site that was left out is refused, until it returns as the operations page says.
	n[1].start().awaitWarning("refounded without site 2")
	n[1].send(named("left-out"))
	assert.False(t, n[1].status().Primary)
	kill(n[1])
	run(t, 0, "refill", "--data", n[1].dir)
	survivor.command(0, "sites", "add", "2")
	n[1].start()
	n[:2].awaitView()
	n[:2].awaitAlerts("before", "left-out")
	n[:2].requireOwner("pump/8", "day-desk", survivor)
}

func TestMutualTLSAdmitsOnlyTheNetworksOwnSites(t *testing.T) {
	slow(t)
	dir := t.TempDir()
	bundle := func(authority, id string) []string {
		file := filepath.Join(dir, authority+id+".pem")
		run(t, 0, "tls", "issue", id, "--authority", filepath.Join(dir, authority), "-o", file)
		return []string{"--bundle", file}
	}
	for _, authority := range []string{"ours", "theirs"} {
		run(t, 0, "tls", "init", "--authority", filepath.Join(dir, authority))
	}
	n := mesh(t, 3, steady...)
	for _, s := range n {
		s.flags = append(s.flags, bundle("ours", s.id)...)
	}
	n.start()
	n.carriesEverything("secure")

	n[0].command(0, "sites", "add", "4")
	for want, flags := range map[string][]string{"certificate": bundle("theirs", "4"), "TLS": nil} {
		stranger := n.newcomer("4", flags...).start()
		stranger.send(named("from-a-stranger"))
		stranger.awaitLog(want)
		assert.Equal(t, []string{"from-a-stranger"}, stranger.identifiers())
		kill(stranger)
	}
	_, stderr := run(t, 1, append([]string{"run", "--id", "4", "--port", "0", "--data", t.TempDir()}, bundle("ours", "5")...)...)
	assert.Contains(t, stderr, "not site 4")
	n[0].command(0, "sites", "remove", "4")

	// Its certificate is still good, and a restart does not help it.
	removed := n[2]
	n[0].command(0, "sites", "remove", "3")
	n[:2].awaitView()
	kill(removed)
	removed.start()
	secret := n[0].sendToAll(named("members-only"))
	removed.awaitWarning("no link to site 1")
	removed.awaitWarning("no link to site 2")
	removed.awaitWarning("site 3 was removed")
	removed.call(http.StatusNotFound, http.MethodGet, "/v1/alerts/"+secret, nil, nil)
	n[:2].awaitAlerts("secure-1", "secure-2", "secure-3", "members-only")
}
