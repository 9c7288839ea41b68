package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestReplyNeverOvertakesItsCause(t *testing.T) {
	t.Parallel()
	n := mesh(t, 3).start()
	delay(n[0], n[2], 700*time.Millisecond)
	var want []string
	for i := range 10 {
		cause, reply := fmt.Sprint("cause-", i), fmt.Sprint("reply-", i)
		id := n[0].send(named(cause))
		await(t, "the cause to reach site 2", func() bool { return n[1].holds(id) })
		n[1].send(alert{identifier: reply, updates: cause})
		want = append(want, cause, reply)
	}
	n.awaitAlerts(want...)
	for _, s := range n {
		order := s.delivered()
		require.ElementsMatch(t, want, order)
		for pair := range slices.Chunk(want, 2) {
			assert.Less(t, slices.Index(order, pair[0]), slices.Index(order, pair[1]), "site %s delivered %v", s.id, order)
		}
	}
}

// This is figures 3 to 5 of "Dependable Ordering Policies for Distributed Consistent Systems".
func TestHandOverIsAppliedInOneOrderDespiteALateLink(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	delay(n[0], n[2], 300*time.Millisecond)
	n[0].take("first", "pump/7")
	n[0].set("first", "pump/7", "low")
	n[0].decide(model.Released, "deselect", claim("first", "pump/7"))
	n[1].take("second", "pump/7")
	n[1].set("second", "pump/7", "high")
	n[1].sendToAll(named("afterwards"))

	for _, s := range n {
		var applied []string
		for _, e := range s.events(model.KindSelect, model.KindDeselect, model.KindField) {
			applied = append(applied, e.By+" "+e.Kind+" "+e.Result+e.Value)
		}
		want := []string{"first select granted", "first field low", "first deselect released", "second select granted", "second field high"}
		assert.Equal(t, want, applied, "at site %s", s.id)
		fields := get[model.Object](s, "/v1/objects/pump%2F7").Fields
		require.Len(t, fields, 1)
		assert.Equal(t, "high", fields[0].Value, "at site %s", s.id)
	}
}

func TestEachOf200RacesHasOneWinner(t *testing.T) {
	slow(t)
	n := mesh(t, 3, steady...).start()
	var winners []model.Owner
	for race := range 200 {
		outcomes := make([]model.Outcome, len(n))
		var racing sync.WaitGroup
		for i, s := range n {
			racing.Go(func() {
				_, err := s.try(http.MethodPost, "/v1/select", claim("desk", "pump/7"), &outcomes[i])
				assert.NoError(t, err)
			})
		}
		racing.Wait()
		first := slices.IndexFunc(outcomes, func(o model.Outcome) bool { return o.Result == model.Granted })
		require.NotEqual(t, -1, first, "nobody won race %d: %+v", race, outcomes)
		winner := model.Owner{By: "desk", Site: n[first].id, Token: outcomes[first].Token}
		for _, lost := range slices.Delete(outcomes, first, first+1) {
			require.Equal(t, model.Refused, lost.Result, "race %d", race)
			require.Equal(t, &winner, lost.Owner, "race %d", race)
		}
		winners = append(winners, winner)
		n[first].decide(model.Released, "deselect", claim("desk", "pump/7"))
	}
	for _, s := range n {
		assert.Empty(t, s.selections())
		var granted []model.Owner
		for _, e := range s.events(model.KindSelect) {
			if e.Result == model.Granted {
				granted = append(granted, *e.Owner)
			}
		}
		assert.Equal(t, winners, granted, "at site %s", s.id)
	}
}

func TestChainOfFiveCarriesAlertsReceiptsAndSelects(t *testing.T) {
	slow(t)
	n := plan(t, 5, func(i, j int) bool { return j == i+1 }, steady...).start()
	head, tail := n[0], n[4]
	down, up := head.sendToAll(named("downstream")), tail.sendToAll(named("upstream"))
	assert.Equal(t, n.ids(), get[model.Alert](head, "/v1/alerts/"+down).HeldBy)
	assert.Equal(t, n.ids(), get[model.Alert](tail, "/v1/alerts/"+up).HeldBy)
	n.awaitAlerts("downstream", "upstream")

	incident := "incident/" + get[model.Alert](tail, "/v1/alerts/"+down).Incident
	tail.command(0, "select", "--by", "harbour", "--timeout", "1m", incident)
	stdout, stderr := head.command(3, "select", "--by", "hills", "--timeout", "1m", incident)
	assert.Contains(t, stdout+stderr, "harbour at site 5")
	tail.command(0, "deselect", "--by", "harbour", "--timeout", "1m", incident)
	head.take("hills", incident)
	n.requireOwner(incident, "hills", head)
}
