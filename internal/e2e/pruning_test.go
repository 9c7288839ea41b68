package e2e

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

const briefRetention = "retention: 1s"

// prune returns once every site has pruned past all that the first one held.
func (n network) prune() {
	t := n[0].t
	t.Helper()
	marker := n[0].sendToAll(alert{identifier: "over-" + rand.Text(), expired: true})
	for _, s := range n {
		await(t, "site "+s.id+" to prune", func() bool {
			status, _ := s.try(http.MethodGet, "/v1/alerts/"+marker, nil, nil)
			return status == http.StatusNotFound
		})
	}
}

// pruneUntil allows for what takes several prunings, such as one that all the sites must first agree on.
func (n network) pruneUntil(what string, holds func(*site) bool) {
	t := n[0].t
	t.Helper()
	for _, s := range n {
		await(t, what+" at site "+s.id, func() bool {
			if holds(s) {
				return true
			}
			n.prune()
			return false
		})
	}
}

func TestASelectOfAnAlertThatHasNotArrivedOutlastsPruning(t *testing.T) {
	slow(t)
	// An ID depends only on the alert, so a site of another network can tell it.
	id := newSite(t, "elsewhere").start().send(named("awaited"))
	n := mesh(t, 1).configure(briefRetention).start()
	s := n[0]
	n.prune()
	granted := s.take("day-desk", "alert/"+id)
	n.prune()
	n.prune()
	n.requireOwner("alert/"+id, "day-desk", s)

	// By now the select itself has been pruned, and a start has only what was kept.
	kill(s)
	n.start().prune()
	n.requireOwner("alert/"+id, "day-desk", s)
	require.Equal(t, id, s.send(named("awaited")))
	assert.Equal(t, &model.Owner{By: "day-desk", Site: s.id, Token: granted.Token}, get[model.Incident](s, "/v1/incidents/"+id).Owner)
}

func TestPruningDropsTheFieldsOfReleasedObjectsOnly(t *testing.T) {
	slow(t)
	n := mesh(t, 2).configure(briefRetention).start()
	for _, object := range []string{"pump/held", "pump/released"} {
		n[0].take("day-desk", object)
		n[0].set("day-desk", object, "high")
	}
	n[0].decide(model.Released, "deselect", claim("day-desk", "pump/released"))
	n.prune()
	n.pruneUntil("the released object's fields to go", func(s *site) bool { return len(s.values("pump/released")) == 0 })
	check := func(when string) {
		for _, s := range n {
			assert.Empty(t, s.values("pump/released"), "site %s, %s", s.id, when)
			assert.Equal(t, []string{"high"}, s.values("pump/held"), "site %s, %s", s.id, when)
		}
	}
	check("after pruning")
	kill(n...)
	n.start()
	check("after a restart")
}

// snapshot is of the stable frontier.
func (s *site) snapshot() (cut, text string) {
	s.t.Helper()
	text = string(get[[]byte](s, "/v1/snapshot"))
	head, _, _ := strings.Cut(text, "\n")
	return decode[struct{ Cut string }](s.t, head).Cut, text
}

func TestPruningRetiresTheLogsOfEarlierStarts(t *testing.T) {
	slow(t)
	const restarts = 12
	n := mesh(t, 2).configure(briefRetention).start()
	// These stay, though the log that they were written in goes.
	n[1].take("day-desk", "pump/7")
	n[1].set("day-desk", "pump/7", "high")
	n[1].sendToAll(named("live"))
	for range restarts {
		kill(n[1])
		n[1].start().sendToAll(alert{identifier: "over-" + rand.Text(), expired: true})
	}
	n.awaitView()
	n.prune()
	n.pruneUntil("the cut to name few logs", func(s *site) bool {
		cut, _ := s.snapshot()
		return len(strings.Split(cut, ",")) <= restarts/2
	})

	// Each site prunes in its own time, and the bytes agree once both have finished.
	var want string
	await(t, "both sites to give the same snapshot", func() bool {
		var cut string
		var got []byte
		cut, want = n[0].snapshot()
		_, _ = n[1].try(http.MethodGet, "/v1/snapshot?cut="+url.QueryEscape(cut), nil, &got)
		return string(got) == want
	})
	for _, part := range []string{`{"alert":`, `"origin":"2"`, `"object":"pump/7","by":"day-desk","site":"2"`, `"value":"high"`} {
		assert.Contains(t, want, part)
	}

	kill(n...)
	n.start().awaitAlerts("live")
	n.requireOwner("pump/7", "day-desk", n[1])
}
