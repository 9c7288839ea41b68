package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func TestASilenceFromACutOffSiteSpreadsAndItsEndPages(t *testing.T) {
	slow(t)
	duty := newReceiver(t)
	n := mesh(t, 2, steady...).configure(duty.yaml("events: [opened]")).start()
	for _, s := range n {
		s.awaitStatus("level 2", func(status model.Status) bool { return status.Level >= 2 })
	}
	cut(n[1], n[0])
	n[1].command(0, "silence", "add", "--by", "ana", "--hazard", "flood", "--for", "1h", "--reason", "Sluice test")
	flood := n[1].send(named("flood"))
	assert.Empty(t, get[model.Silences](n[0], "/v1/silences").Silences)

	n.heal()
	await(t, "the flood to spread", func() bool { return n[0].holds(flood) })
	listed, _ := n[0].command(0, "incidents")
	assert.Regexp(t, "silenced until .*: Sluice test", listed)
	// This page comes after the flood, and so marks the end of the wait for one about it.
	wind := n[0].sendAndWait(strings.Replace(named("wind").String(), ">Flood<", ">Wind<", 1), "")
	n.awaitRecordOfPage(wind)
	aboutFlood := func(p page) bool { return p.incident == flood }
	assert.False(t, slices.ContainsFunc(duty.received(), aboutFlood))

	n[0].command(0, "silence", "end", "--by", "ben", get[model.Silences](n[0], "/v1/silences").Silences[0].ID)
	n.awaitRecordOfPage(flood)
	assert.Equal(t, []page{{opened, flood, "1"}}, slices.DeleteFunc(duty.received(), func(p page) bool { return !aboutFlood(p) }))
	listed, _ = n[1].command(0, "silence", "list")
	assert.Contains(t, listed, "ended by ben")
}
