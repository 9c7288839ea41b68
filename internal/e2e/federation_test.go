package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func subscription(to *site) string {
	return fmt.Sprintf("feeds:\n  - {name: neighbour, url: %s/feed.atom, every: 100ms}\n", to.publicURL())
}

// awaitPoll returns once a poll that began after the call has succeeded.
func (s *site) awaitPoll() {
	s.t.Helper()
	for range 2 {
		since := time.Now()
		s.awaitStatus("to poll its feed", func(status model.Status) bool { return status.Sources[0].LastSuccess.After(since) })
	}
}

func TestASecondNetworkSubscribesToTheFeed(t *testing.T) {
	slow(t)
	agency := mesh(t, 2).start()
	town := mesh(t, 2).configure(subscription(agency[1])).start()
	agency[0].send(alert{identifier: "internal", restricted: true})
	first := agency[0].send(named("warning"))
	town.awaitAlerts("warning")
	assert.Equal(t, named("warning").String(), string(get[[]byte](town[1], "/v1/alerts/"+first+"/cap")))

	agency[0].command(0, "inject", "--all-clear", first)
	for _, s := range town {
		await(t, "the all-clear to end the incident", func() bool { return get[model.Incident](s, "/v1/incidents/"+first).State == "ended" })
		s.awaitPoll()
		assert.Len(t, s.alerts(), 2)
	}
}

func TestNetworksThatSubscribeToEachOtherDoNotLoop(t *testing.T) {
	slow(t)
	east, west := mesh(t, 2), mesh(t, 2)
	east[0].configure(subscription(west[1]))
	west[0].configure(subscription(east[1]))
	east.start()[1].send(named("eastern"))
	west.start()[1].send(named("western"))
	both := append(east, west...)
	both.awaitAlerts("eastern", "western")
	for range 3 {
		east[0].awaitPoll()
		west[0].awaitPoll()
	}
	// The API would show an alert once even if it were stored twice.
	kill(both...)
	for _, s := range both {
		assert.EqualValues(t, 2, s.verify(0).Alerts)
	}
}
