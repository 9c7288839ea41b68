package notify

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/web"
)

func (s *testSite) refuseIf(unwanted func(message) bool) {
	s.locked(func() {
		s.refuse = func(m message) error { return map[bool]error{true: web.StatusError{Code: 400}}[unwanted(m)] }
	})
}

func TestAMessageThatIsTooLongIsShortened(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].refuseIf(func(m message) bool { return len(m.Data.Summary) > 160 })
		n.set(with(flood, func(in *model.Incident) { in.Title = strings.Repeat("Flood ", 50) }))
		n.expect(5*time.Second, "a incident.opened Severe")
		health := s[0].notifier.Health()[0]
		assert.True(t, health.OK)
		assert.Contains(t, health.Error, "shortened: the server answered 400")
	})
}

func TestARefusedMessageHoldsUpNoWorseOne(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].refuseIf(func(m message) bool { return m.Type == "incident.opened" })
		n.set(flood)
		n.expect(time.Minute)
		n.set(at("Extreme"))
		n.expect(2*time.Second, "a incident.worse Extreme")
		assert.Contains(t, s[0].notifier.Health()[0].Error, "passed over: the server answered 400")
		s[0].fail(nil)
		n.expect(time.Hour)
	})
}

func TestAReceiverThatRefusedEverythingLosesNothing(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].refuseIf(func(message) bool { return true })
		n.set(flood)
		n.expect(time.Minute)
		n.set(at("Extreme"))
		n.expect(time.Minute)
		s[0].fail(nil)
		n.expect(3*time.Minute, "a incident.opened Severe", "a incident.worse Extreme")
	})
}

func TestARefusalShowsItsReasonAndNoSecret(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprintln("Must be 2000 or fewer in length.\x1b", r.URL, strings.ReplaceAll(r.URL.Path, "/", "%2F"),
			r.Header.Get("Authorization"), "apikey77"), http.StatusBadRequest)
	}))
	defer server.Close()
	err := Try(t.Context(), "a", Receiver{
		Name: "duty", Webhook: server.URL + "/hunter2?key=sesame", Token: secret(t, "t0ken"), Template: `{"key":"apikey77"}`,
	})
	require.ErrorContains(t, err, "400 Bad Request: Must be 2000 or fewer in length.")
	assert.NotRegexp(t, "hunter2|sesame|t0ken|apikey77|\x1b", err.Error())
}

func TestAFailureLapsesWhenAnotherSiteDelivers(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		for _, site := range s {
			site.fail(errDown)
		}
		n.set(flood)
		n.expect(10 * time.Second)
		require.False(t, s[1].notifier.Health()[0].OK)
		s[0].fail(nil)
		n.expect(2*time.Minute, "a incident.opened Severe")
		health := s[1].notifier.Health()[0]
		assert.True(t, health.OK)
		assert.Equal(t, "site a has delivered since this site failed: the receiver is down", health.Error)
	})
}

func TestAReceiverIsUntriedUntilThisSiteTriesIt(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		n.set(flood)
		n.expect(time.Minute, "a incident.opened Severe")
		assert.NotContains(t, quote(s[0].notifier.Health()), "untried")
		assert.Contains(t, quote(s[1].notifier.Health()), `"untried":true`)
	})
}

func TestDirectionOverridesAreLeftOut(t *testing.T) {
	simulate(t, duty, alone, func(n *network, _ []*testSite) {
		block := zones("Flood \u202Egnp.exe\u2066 נהר", "Severe", "valley")
		block.Description, block.Instruction = "one\u202D\ntwo", "\u2067go"
		n.warn(flood, liveAlert("a", "w", block))
		n.expect(time.Second, "a incident.opened Severe")
		assert.Contains(t, n.received[0].text(), "Flood gnp.exe נהר")
		assert.Contains(t, n.received[0].text(), "\n\ngo\n\none\ntwo")
	})
}

func TestADeferredAddressHoldsUpNothingAndMissesNothing(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		s[0].fail(deferredError{errDown})
		n.set(flood)
		n.expect(time.Minute)
		n.set(at("Extreme"))
		n.expect(2 * time.Second)
		n.locked(func() { assert.Contains(t, quote(n.attempts), "incident.worse") })
		n.expect(time.Hour)
		s[0].fail(nil)
		n.expect(2*time.Minute, "a incident.opened Severe", "a incident.worse Extreme")
	})
}

func TestEveryPermanentAnswerLetsLaterMessagesBy(t *testing.T) {
	for _, err := range []error{web.StatusError{Code: 403}, web.StatusError{Code: 409}, web.StatusError{Code: 414}, rejectedError{errDown}} {
		simulate(t, duty, alone, func(n *network, s []*testSite) {
			s[0].locked(func() {
				s[0].refuse = func(m message) error { return map[string]error{"incident.opened": err}[m.Type] }
			})
			n.set(flood)
			n.expect(time.Minute)
			n.set(at("Extreme"))
			n.expect(2*time.Second, "a incident.worse Extreme")
		})
	}
	for _, code := range []int{401, 404, 429, 503} {
		assert.False(t, isRefusal(web.StatusError{Code: code}), code)
	}
}
