package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/model"
)

func TestOwnership(t *testing.T) {
	t.Parallel()
	a, b, _ := threeSites(t)
	const pump = "../pump 7/%2F?#"
	a.says(exitDone, "granted: "+pump+", token", "select", "--by", "day", pump)
	b.says(exitRefused, "owned by day at site a", "select", "--by", "night", "gate", pump)
	b.exits(exitRefused, "deselect", "--by", "night", pump)
	b.exits(exitRefused, "set", "--by", "night", pump, "speed", "low")
	a.ok("set", "--by", "day", pump, "speed", "high")
	b.ok("note", "--by", "night", pump, "It", "rattles")

	a.ok("transfer", "--by", "day", "--to", "night", "--to-site", "b", pump)
	assert.Regexp(t, `night +b +\d+ +held`, b.ok("selections", "--strict"))
	assert.Regexp(t, `(?s)Owner: +night at site b.*speed +day at site a +high.*It rattles`, b.ok("object", pump))

	a.ok("select", "--by", "chief", "--take-over", "--reason", "No answer", pump)
	a.says(exitDone, "released", "deselect", "--by", "chief", pump)
	assert.JSONEq(t, `{"selections":[]}`, b.ok("selections", "--strict", "--json"))
	assert.Regexp(t, `(?s)Site a: lts \d+.*held by site c( +\d+){3}\n.*ts estimate`, a.ok("clock"))
}

func TestACutOffSiteSaysPending(t *testing.T) {
	t.Parallel()
	a, _, c := threeSites(t)
	c.cutOff()
	c.exits(exitPending, "select", "--by", "desk", "--mode", "cancel", "pump")
	c.exits(exitPending, "selections", "--strict", "--timeout", "50ms")
	c.exits(exitPending, "sites", "add", "d")
	stdout, _ := c.exits(exitPending, "select", "--by", "desk", "--timeout", "50ms", "--json", "pump")
	op := decode[model.Outcome](t, stdout).Op
	require.NotEmpty(t, op)

	stdout, _ = c.exits(exitPending, "inject", "--json", "--wait", "majority", "--timeout", "50ms", samplePath("flood.xml"))
	sent := decode[injected](t, stdout)
	assert.True(t, sent.OK && sent.Pending)
	assert.Regexp(t, `Not yet at: +a, b`, c.ok("show", sent.Alerts[0].ID))
	other := a.raise("--event", "Fire")

	for _, line := range c.lines {
		line.Heal()
	}
	c.ok("inject", "--wait", "all", "--timeout", deadline.String(), samplePath("flood.xml"))
	a.says(exitDone, "is concurrent with", "relate", other, sent.Alerts[0].ID)
	c.awaits(`"primary":true`, "status", "--json")
	require.Eventually(t, func() bool { return c.start("operation", op).wait() != exitPending }, deadline, tick)
}

func TestReplaceADeadSite(t *testing.T) {
	t.Parallel()
	a, b, c := threeSites(t)
	id := a.raise("--event", "Flood")
	require.NoError(t, c.stop())
	a.awaits(`"idle":["c"]`, "status", "--json")
	a.awaits(`"primary":true`, "status", "--json")
	a.says(exitFailed, "already in the network", "sites", "replace", "c", "b")
	assert.Regexp(t, `\nd +idle`, a.ok("sites", "replace", "c", "d"))

	d := startSite(t, alertnode.Config{ID: "d", Peers: map[string]string{"a": a.PeerAddr(), "b": b.PeerAddr()}})
	d.awaits(id, "alerts")
	b.awaits(`"active":["a","b","d"]`, "status", "--json")
}

func TestRefoundNeedsConfirming(t *testing.T) {
	t.Parallel()
	a, _, c := threeSites(t)
	a.says(exitFailed, "no need", "refound")
	c.cutOff()
	c.says(exitUsage, "--confirm c", "refound")
	c.exits(exitFailed, "refound", "--confirm", "a")
	c.awaits("this site", "refound", "--confirm", "c") // A site that has only just started refuses.
	c.ok("select", "--by", "desk", "pump")
}
