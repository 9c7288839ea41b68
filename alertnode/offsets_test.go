package alertnode_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestAnOddClockIsMeasuredThroughARelayAndToldOnce(t *testing.T) {
	t.Parallel()
	told := make(chan string, 100)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct {
			Type string
			Data struct{ Subject string }
		}
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&message))
		told <- message.Type + " " + message.Data.Subject
	}))
	t.Cleanup(hook.Close)

	// Site a comes first by name, so it would be the scale if its clock were not odd. It reaches c only through b.
	a, b, c := plan(t, "a"), plan(t, "b"), plan(t, "c")
	a.dials(b)
	c.dials(b)
	a.cfg.Peers["c"], c.cfg.Peers["a"], b.cfg.Peers["a"], b.cfg.Peers["c"] = proxy(t, "").Addr(), proxy(t, "").Addr(), "", ""
	wrong := a.wrongClock()
	wrong.Store(int64(-5 * time.Minute))
	for _, s := range []*station{a, b, c} {
		s.configured(fmt.Sprintf("notify: [{name: duty, events: [clock], webhook: %q}]", hook.URL)).start()
	}
	measures := func(s *station, site string, truth float64, warning string) {
		t.Helper()
		eventually(t, func(t require.TestingT) {
			status := fetch[model.Status](t, s, "/v1/status")
			i := slices.IndexFunc(status.Sites, func(peer model.Site) bool { return peer.ID == site })
			require.True(t, i >= 0 && status.Sites[i].Clock != nil)
			clock := status.Sites[i].Clock
			require.InDelta(t, truth, clock.Offset, clock.Uncertainty)
			require.Less(t, clock.Uncertainty, 0.05)
			ofClocks := slices.DeleteFunc(status.Warnings, func(w string) bool { return !strings.Contains(w, "clock") })
			require.Equal(t, warning, strings.Join(ofClocks, "\n"))
		})
	}
	const odd = "the clock of site a is 5m0s behind the majority's: set it right, and check its time service"
	measures(c, "a", -300, odd)
	measures(a, "c", 300, odd)
	require.False(t, get[model.Status](c, "/v1/status").Sites[0].Linked)
	require.Regexp(t, `alertnode_peer_clock_offset_seconds\{peer="a"\} -(299|300)`, string(c.bytes("/metrics")))
	// A site that is cut off before it hears of the delivery would rightly send it again.
	for _, s := range []*station{a, b, c} {
		eventually(t, func(t require.TestingT) {
			require.Contains(t, kinds(fetch[model.Journal](t, s, "/v1/journal").Entries), model.KindNotification)
		})
	}

	// By their own clocks the first would be five minutes after the second.
	a.cut()
	first := c.send(warning("first", 10))
	time.Sleep(500 * time.Millisecond)
	second := a.send(warning("second", 20))
	a.heal()
	settle(a, b, c)
	third := b.send(warning("third", 30))
	relates := func(s *station, want model.Relation) {
		t.Helper()
		eventually(t, func(t require.TestingT) {
			require.Equal(t, want, fetch[model.Relation](t, s, "/v1/relate?a="+want.A+"&b="+want.B))
		})
	}
	byClocks := model.Relation{A: first, B: second, Relation: "concurrent", Order: "before", Proof: "clocks"}
	for _, s := range []*station{a, b, c} {
		relates(s, byClocks)
		relates(s, model.Relation{A: third, B: first, Relation: "after", Order: "after", Proof: "causality"})
	}

	// The history outlasts a restart, an empty disk, and the clock's being set right.
	c.stop()
	c.cfg.DataDir = t.TempDir()
	relates(c.start(), byClocks)
	wrong.Store(0)
	measures(a, "b", 0, "")
	relates(b, byClocks)
	require.Equal(t, "site.clock a", <-told)
	require.Empty(t, told)
}
