package e2e

import (
	"net/http"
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

func TestAGaugeThatIsUnshelvedInASilencePagesAtItsEnd(t *testing.T) {
	slow(t)
	db, rule := gauges(t, "1.0", "1s")
	duty := newReceiver(t)
	n := mesh(t, 2, steady...)
	n[0].configure(rule + duty.yaml("events: [opened]"))
	for _, s := range n.start() {
		s.awaitStatus("level 2", func(status model.Status) bool { return status.Level >= 2 })
	}
	mill := model.Shelving{Rule: "river", Sensor: "mill", For: "1h", Reason: "Cleaning", By: "ana"}
	n[1].command(0, "silence", "add", "--by", "ana", "--sensor", "mill", "--for", "1h", "--reason", "Cleaning")
	n[1].post(http.StatusNoContent, "/v1/sensors/shelve", mill, nil)
	await(t, "the shelf to spread", func() bool {
		return slices.ContainsFunc(get[model.Sensors](n[0], "/v1/sensors").Sensors, func(s model.Sensor) bool { return s.Shelved != nil })
	})
	db.Exec("UPDATE latest SET level = 5.3 WHERE gauge = 'mill'")
	n[1].post(http.StatusNoContent, "/v1/sensors/unshelve", model.Shelving{Sensor: "mill", By: "ana"}, nil)
	n[1].awaitStatus("to hold the alert", func(status model.Status) bool { return status.Alerts > 0 })
	flood := n[1].alerts()[0].ID
	// This page comes after the flood, and so marks the end of the wait for one about it.
	n.awaitRecordOfPage(n[0].sendAndWait(strings.Replace(named("wind").String(), ">Flood<", ">Wind<", 1), ""))
	assert.NotContains(t, duty.received(), page{opened, flood, "1"})

	n[1].command(0, "silence", "end", "--by", "ana", get[model.Silences](n[1], "/v1/silences").Silences[0].ID)
	duty.await(page{opened, flood, "1"})
}
