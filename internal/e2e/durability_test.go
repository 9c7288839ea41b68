package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func (s *site) verify(status int) model.Verification {
	s.t.Helper()
	stdout, _ := run(s.t, status, "verify", "--json", "--data", s.dir)
	return decode[model.Verification](s.t, stdout)
}

func TestKillingEverySiteUnderLoadLosesAndDoublesNothing(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	granted := n[1].take("night-desk", "pump/7")
	sent := newLedger()
	stop := n.repeat(3, 0, sent.send)
	for range 2 {
		sent.awaitMore(t, 500)
		kill(n...)
		for _, s := range n {
			s.start()
		}
	}
	stop()
	n.awaitView()
	n.requireAlerts(sent)
	n.requireOwner("pump/7", "night-desk", n[1])
	assert.Equal(t, granted.Token, n[0].selection("pump/7").Token)

	// The API would show an alert once even if it were stored twice.
	listed := n[0].status().Alerts
	kill(n...)
	for _, s := range n {
		assert.EqualValues(t, listed, s.verify(0).Alerts, "alerts in the store of site %s", s.id)
	}
}

func TestAnAlertOutlivesItsOrigin(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	kill(n[2])
	n[0].sendAndWait(named("last-words").String(), "?wait=majority&timeout=1m")
	kill(n[0])
	n[2].start()
	n[1:].awaitAlerts("last-words")
	n[1:].awaitView()
	n[2].take("night-desk", "pump/7")
}
