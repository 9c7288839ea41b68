package gauges

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestWhichSiteLeadsTheRow(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, false, "a", "b")
		for _, c := range []struct{ level, fault, otherLevel, otherFault, want string }{
			{"Normal", "", "Normal", "", "b"},
			{"Normal", "stale", "Normal", "", "a"},
			{"Normal", "stale", "Normal", "stale", "b"},
			{"Normal", "stale", "Severe", "stale", "a"},
			{"Normal", "", "Severe", "", "a"},
			{"Severe", "stale", "Normal", "", "b"},
			{"Severe", "stale", "Severe", "", "a"},
		} {
			own, other := gauge(1, 1, c.level), gauge(1, 2, c.otherLevel)
			own.Fault, other.Fault = c.fault, c.otherFault
			n.reads("b", own)
			n.reads("a", other)
			time.Sleep(5 * time.Second)
			s := n.shown("b")[0]
			assert.Equal(t, []any{c.want, false, c.want == "a"}, []any{s.Site, s.Elsewhere, s.Others[0].Here}, c)
			if c.want == "a" {
				assert.Equal(t, 2.0, s.History[len(s.History)-1].Value, c)
			}
		}
		n.link("a", "b", false)
		time.Sleep(time.Minute)
		assert.Equal(t, "b", n.shown("b")[0].Site)
	})
}
