package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestEverySiteGivesTheSameSnapshotOfACut(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	sent, operators := newLedger(), newDesks(n)
	stopAlerts, stopDesks := n.repeat(1, pace, sent.send), n.repeat(1, pace, operators.work)
	sent.awaitMore(t, 50)
	n[0].take("day-desk", "gate/1")
	n[0].set("day-desk", "gate/1", "high")
	n[0].post(http.StatusCreated, "/v1/notes", model.Note{Object: "gate/1", By: "day-desk", Text: "greased"}, nil)
	n[0].sendToAll(named("inside-the-cut"))

	want, _ := n[0].command(0, "snapshot")
	head, _, _ := strings.Cut(want, "\n")
	for _, part := range []string{`{"alert":`, `"object":"gate/1","by":"day-desk","site":"1"`, `"value":"high"`, `"text":"greased"`} {
		require.Contains(t, want, part)
	}
	sent.awaitMore(t, 50)
	stopAlerts()
	stopDesks()
	kill(n[2])
	n[2].start()
	for _, s := range n {
		got, _ := s.command(0, "snapshot", "--cut", decode[struct{ Cut string }](t, head).Cut)
		assert.True(t, want == got, "the snapshot of site %s differs", s.id)
	}
}

func TestANewSiteGetsABaseAfterPruningAndKeepsItsOwnAlerts(t *testing.T) {
	slow(t)
	n := mesh(t, 2, steady...).configure("retention: 500ms").start()
	n[0].send(named("live"))
	n[1].take("day-desk", "pump/7")
	n[1].set("day-desk", "pump/7", "high")
	for i := range 20 {
		n[i%2].sendToAll(alert{identifier: fmt.Sprint("over-", i), expired: true})
	}
	for _, s := range n {
		s.awaitStatus("to prune all that has ended", func(status model.Status) bool { return status.Alerts == 1 })
	}

	newcomer := n.newcomer("3", steady...).start()
	newcomer.send(named("its-own"))
	n[0].command(0, "sites", "add", "3")
	n = append(n, newcomer)
	n.awaitView()
	newcomer.awaitLog("installing the base")
	n.awaitAlerts("live", "its-own")
	n.requireOwner("pump/7", "day-desk", n[1])
	assert.Equal(t, "high", get[model.Object](newcomer, "/v1/objects/pump%2F7").Fields[0].Value)

	// What was pruned and what was installed both survive a restart.
	kill(n...)
	for _, s := range n {
		assert.Empty(t, s.verify(0).Damage)
	}
	n.start().awaitAlerts("live", "its-own")
	n.requireOwner("pump/7", "day-desk", n[1])
}
