package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

// levels is the part of a status that is about upgrades.
type levels struct {
	Level       int
	LevelHeldBy []string
	Sites       []struct {
		ID, Version string
		Level       int
	}
}

// awaitLevel waits until each of these sites shows a level, and just some sites as holding it back.
func (n network) awaitLevel(level int, heldBy ...string) {
	t := n[0].t
	t.Helper()
	for _, s := range n {
		await(t, fmt.Sprintf("site %s to show level %d, held back by %v", s.id, level, heldBy), func() bool {
			var got levels
			_, _ = s.try(http.MethodGet, "/v1/status", nil, &got)
			return got.Level == level && slices.Equal(slices.Sorted(slices.Values(got.LevelHeldBy)), heldBy)
		})
	}
}

// awaitVersions waits until each of these sites shows all of them as upgraded, and no other.
func (n network) awaitVersions() {
	t := n[0].t
	t.Helper()
	for _, s := range n {
		version := get[model.Status](s, "/v1/status").Version
		await(t, fmt.Sprintf("site %s to show the versions and levels of %v", s.id, n.ids()), func() bool {
			var upgraded []string
			for _, other := range get[levels](s, "/v1/status").Sites {
				if other.Version == version && other.Level == 2 {
					upgraded = append(upgraded, other.ID)
				} else if other.Version != "" || other.Level > 1 {
					return false
				}
			}
			return slices.Equal(slices.Sorted(slices.Values(upgraded)), n.ids())
		})
	}
}

func TestANewNetworkStartsAtItsFoundersLevel(t *testing.T) {
	slow(t)
	n := mesh(t, 2).start()
	for _, s := range n {
		assert.Equal(t, 2, get[levels](s, "/v1/status").Level)
		assert.NotContains(t, get[map[string]any](s, "/v1/status"), "levelHeldBy")
	}
	n.awaitVersions()
}

func TestStatusNamesTheSitesThatHoldTheLevelBack(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").onRelease().start()
	north, south := n[0], n[1]
	north.command(0, "sites", "add", "unheard")

	north.upgrade()
	n.awaitView()
	n[:1].awaitLevel(1, "south", "unheard")
	n[:1].awaitVersions()
	printed, _ := north.command(0, "status")
	assert.Regexp(t, `(?i)level.*south.*unheard`, printed)

	south.upgrade()
	n.awaitView()
	n.awaitLevel(1, "unheard")
	n.awaitVersions()
	printed, _ = north.command(0, "status")
	assert.Regexp(t, `south.*\Q`+south.status().Version+`\E`, printed)

	north.command(0, "sites", "remove", "unheard")
	n.awaitLevel(2)
	printed, _ = north.command(0, "status")
	assert.Regexp(t, `(?i)level\W+2`, printed)

	// The level is the network's decision, so it needs no peer to be remembered.
	kill(n...)
	north.start()
	n[:1].awaitLevel(2)
}

func TestTheReleasedProgramCannotJoinANetworkAboveItsLevel(t *testing.T) {
	slow(t)
	n := mesh(t, 2).start()
	n[0].sendToAll(named("shared"))
	n[0].command(0, "sites", "add", "3")
	late := n.newcomer("3")
	network{late}.onRelease()
	status := late.start().awaitStatus("to be let in or refused", func(status model.Status) bool {
		return status.Alerts > 0 || strings.Contains(complaints(status), "upgrade")
	})
	if !assert.Zero(t, status.Alerts, "the released program was let in") {
		return
	}
	late.send(named("its-own"))
	n.awaitLevel(2)
	n[0].take("day-desk", "pump/7")
	n.awaitAlerts("shared")

	late.upgrade()
	n = append(n, late)
	n.awaitView()
	n.awaitAlerts("shared", "its-own")
}
