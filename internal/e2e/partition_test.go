package e2e

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func (s *site) awaitOperation(op string) (outcome model.Outcome) {
	s.t.Helper()
	await(s.t, "operation "+op+" to end", func() bool {
		outcome = get[model.Outcome](s, "/v1/operations/"+op)
		return outcome.Result != model.Pending
	})
	return outcome
}

func TestACutOffSiteTakesAlertsGrantsNothingAndReturnsByItself(t *testing.T) {
	t.Parallel()
	n := mesh(t, 3).start()
	majority, alone := n[:2], n[2]
	blackHole(alone, majority...)
	hasty := claim("island", "pump/7")
	hasty.Timeout = "50ms"
	pending := alone.decide(model.Pending, "select", hasty)
	alone.awaitCutOff()
	majority.awaitView()

	alone.send(named("island"))
	alone.post(http.StatusCreated, "/v1/notes", model.Note{Object: "pump/7", By: "island", Text: "still here"}, nil)
	n[0].send(named("mainland"))
	n[0].take("mainland", "pump/7")
	hasty.Mode = "cancel"
	var refusal model.Error
	alone.post(http.StatusServiceUnavailable, "/v1/select", hasty, &refusal)
	assert.Contains(t, refusal.Error, "cut off from a majority")
	alone.command(4, "select", "--by", "island", "--timeout", "50ms", "pump/8")
	alone.call(http.StatusServiceUnavailable, http.MethodGet, "/v1/selections?strict=true&timeout=50ms", nil, nil)
	assert.Empty(t, get[model.Selections](alone, "/v1/selections").Selections)
	waiting := spawn(t, "select", "--by", "island", "--timeout", "1m", "--node", alone.ports.Load().HTTP, "pump/9")

	n.heal()
	n.awaitView()
	assert.Equal(t, model.Void, alone.awaitOperation(pending.Op).Result)
	alone.command(1, "operation", pending.Op)
	require.Zero(t, waiting.ExitStatus(t), waiting.Stderr.String())
	n.awaitAlerts("island", "mainland")
	n.requireOwner("pump/7", "mainland", n[0])
	n.requireOwner("pump/9", "island", alone)
	assert.Zero(t, n[0].selection("pump/8"))
	timeline := get[model.Object](n[0], "/v1/objects/pump%2F7").Timeline
	assert.True(t, slices.ContainsFunc(timeline, func(e model.Entry) bool { return e.Text == "still here" }), "%+v", timeline)
}

func TestAPendingSelectEndsAsGrantedOrRefused(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	n[1].take("day-desk", "pump/8")
	mute(n[2], n[0], n[1])
	var ops []string
	for _, object := range []string{"pump/7", "pump/8"} {
		op := n[0].decide(model.Pending, "select", model.Claim{Objects: []string{object}, By: "night-desk", Timeout: "50ms"}).Op
		assert.Equal(t, model.Pending, get[model.Outcome](n[0], "/v1/operations/"+op).Result)
		ops = append(ops, op)
	}
	n.heal()
	assert.Equal(t, model.Granted, n[0].awaitOperation(ops[0]).Result)
	assert.Equal(t, model.Refused, n[0].awaitOperation(ops[1]).Result)
	n[0].command(3, "operation", ops[1])
	n.requireOwner("pump/7", "night-desk", n[0])
}

func TestOrphansCanBeTakenAndTheFormerOwnerIsTold(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	majority, away := n[:2], n[2]
	first := away.take("island", "pump/7")
	away.take("island", "pump/8")
	cut(away, majority...)
	majority.awaitView()
	assert.True(t, n[0].selection("pump/7").Orphaned)
	second := n[0].take("mainland", "pump/7")
	assert.Greater(t, second.Token, first.Token)
	n[0].set("mainland", "pump/7", "high")
	away.set("island", "pump/7", "low") // It cannot know yet.

	n.heal()
	n.awaitView()
	away.awaitLog(`\"island\" has lost \"pump/7\" to \"mainland\" at site 1`)
	n.requireOwner("pump/7", "mainland", n[0])
	n.requireOwner("pump/8", "island", away)
	for _, s := range n {
		assert.Equal(t, "high", get[model.Object](s, "/v1/objects/pump%2F7").Fields[0].Value, "at site %s", s.id)
	}
	away.post(http.StatusConflict, "/v1/fields", model.Field{Object: "pump/7", By: "island", Name: "speed", Value: "off"}, nil)
}

func TestTakeOverAndTransferAreRecorded(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	n[0].take("day-desk", "pump/7")
	n[1].command(3, "select", "--by", "chief", "--timeout", "1m", "pump/7")
	n[1].command(0, "select", "--by", "chief", "--timeout", "1m", "--take-over", "--reason", "no answer", "pump/7")
	n[0].command(3, "transfer", "--by", "day-desk", "--timeout", "1m", "--to", "friend", "pump/7")
	n[1].command(0, "transfer", "--by", "chief", "--timeout", "1m", "--to", "night-desk", "--to-site", "3", "pump/7")
	n.requireOwner("pump/7", "night-desk", n[2])
	for _, s := range n {
		takeOvers := s.events(model.KindTakeOver)
		require.Len(t, takeOvers, 1)
		require.Len(t, takeOvers[0].Former, 1)
		assert.Equal(t, []string{"chief", "no answer", "day-desk"}, []string{takeOvers[0].By, takeOvers[0].Text, takeOvers[0].Former[0].By})
	}
}

// carriesEverything has every site send an alert to all, and select.
func (n network) carriesEverything(label string) {
	n[0].t.Helper()
	for _, s := range n {
		s.sendToAll(named(label + "-" + s.id))
		s.take("desk", label+"/"+s.id)
		n.requireOwner(label+"/"+s.id, "desk", s)
	}
}

func TestBrokenLinksAreBypassedThroughAThirdSite(t *testing.T) {
	for _, f := range []fault{oneWay, silent} {
		t.Run(f.name, func(t *testing.T) {
			slow(t)
			n := mesh(t, 3).start()
			f.strike(n[0], n[2])
			n.carriesEverything("bypassed")
			n.awaitView()
		})
	}
}

func TestASiteThatOnlyListensIsVotedOut(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	mute(n[0], n[1:]...)
	n[0].send(named("unheard"))
	n[1].take("desk", "pump/7")
	n[1:].awaitView()
	n[0].decide(model.Pending, "select", model.Claim{Objects: []string{"pump/8"}, By: "desk", Timeout: "50ms"})
	n.heal()
	n.awaitView()
	n.awaitAlerts("unheard")
	n.requireOwner("pump/7", "desk", n[1])
}

func TestTwoSitesNeedEachOtherOnlyToSelect(t *testing.T) {
	slow(t)
	n := mesh(t, 2).start()
	n[1].take("night-desk", "pump/7")
	kill(n[1])
	n[0].awaitCutOff()
	n[0].send(named("meanwhile"))
	n[0].command(4, "select", "--by", "day-desk", "--mode", "cancel", "pump/7")
	n[1].start()
	n.awaitView()
	n.awaitAlerts("meanwhile")
	n.requireOwner("pump/7", "night-desk", n[1])
}

func TestSIGTERMLeavesTheViewFirst(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	n[2].stop()
	// Only a site that saw the new view before it ended has this in its store.
	cut(n[2], n[:2]...)
	n[:2].awaitView()
	views := n[2].start().events(model.KindView)
	assert.Equal(t, []string{"3"}, views[len(views)-1].Idle)
	n[0].take("desk", "pump/7")
}
