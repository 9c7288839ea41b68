package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestTwoSitesFollowOneCompleteFeedThroughARestart(t *testing.T) {
	slow(t)
	s := newStory(t, "ends-by-leaving-the-feed")
	serve := func(file string) { require.NoError(t, s.step("serve", "/f "+file)) }
	serve("p0.xml")
	n := mesh(t, 2, steady...).configure(s.config).start()
	awaitAll := func(active, stored int) {
		t.Helper()
		for _, at := range n {
			await(t, "site "+at.id+" to follow the feed", func() bool {
				return len(get[model.Incidents](at, "/v1/incidents?state=active").Incidents) == active && len(at.alerts()) == stored
			})
		}
	}
	awaitAll(1, 1)

	kill(n...)
	serve("p1.xml")
	n.start()
	awaitAll(0, 2)
	var public []byte
	n[0].call(http.StatusOK, http.MethodGet, "/feed.atom", nil, &public)
	assert.NotContains(t, string(public), "<entry>")

	serve("p0.xml")
	awaitAll(1, 3)
	serve("p1.xml")
	awaitAll(0, 4)
}
