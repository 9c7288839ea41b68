package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func (s *site) awaitHealth(healthy bool) {
	s.t.Helper()
	await(s.t, "site "+s.id+" to change its answer to /healthz", func() bool {
		status, err := s.try(http.MethodGet, "/healthz", nil, nil)
		return err == nil && (status == http.StatusOK) == healthy
	})
}

func TestARemovedSiteRefusesAlertsUntilItIsAddedAgain(t *testing.T) {
	slow(t)
	for name, stopped := range map[string]bool{"removed while it runs": false, "removed while it is stopped": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := mesh(t, 3).start()
			s := n[2]
			if stopped {
				s.stop()
				n[:2].awaitView()
			}
			n[0].command(0, "sites", "remove", s.id)
			n[:2].awaitView()
			if stopped {
				s.start()
			}
			s.awaitHealth(false)
			var refusal model.Error
			s.post(http.StatusServiceUnavailable, "/v1/alerts", named("refused").String(), &refusal)
			assert.Contains(t, refusal.Error, "removed")

			n[0].command(0, "sites", "add", s.id)
			s.awaitHealth(true)
			n.awaitView()
			s.sendToAll(named("taken"))
			n.awaitAlerts("taken")
		})
	}
}
