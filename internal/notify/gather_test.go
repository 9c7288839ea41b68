package notify

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/web"
)

func gauge(i int) LiveAlert {
	return liveAlert(fmt.Sprint("a", i), fmt.Sprint("w", i), zones(fmt.Sprintf("Gauge %d is high", i), "Severe", "valley"))
}

func (n *network) trip(gauges int, apart time.Duration) {
	for i := range gauges {
		n.warn(with(flood, func(in *model.Incident) { in.ID = fmt.Sprint(i) }), gauge(i))
		time.Sleep(apart)
	}
}

// eachOnce checks that every gauge was named once, to people and to programs, and returns the number of messages.
func (n *network) eachOnce(gauges int) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	named := map[string]int{}
	for _, m := range n.received {
		body, err := m.encode()
		require.NoError(n.t, err)
		assert.Less(n.t, len(body), 20_000)
		assert.Less(n.t, len(m.Data.Summary), 2000)
		for _, part := range append([]message{m}, m.Data.Also...) {
			for _, w := range part.Data.Warnings {
				named[w.ID]++
				assert.Contains(n.t, m.Data.Summary, w.Title)
			}
			assert.Contains(n.t, m.text(), part.Data.Instruction)
		}
	}
	for i := range gauges {
		require.Equal(n.t, 1, named[gauge(i).Warning], "gauge %d", i)
	}
	return len(n.received)
}

func TestFortyGaugesAreAFewPages(t *testing.T) {
	for _, apart := range []time.Duration{0, 25 * time.Millisecond, 100 * time.Millisecond} {
		simulate(t, duty, three, func(n *network, _ []*testSite) {
			n.trip(40, apart)
			time.Sleep(3 * time.Minute)
			assert.LessOrEqual(t, n.eachOnce(40), singles+3)
		})
	}
}

func TestGatheringCanBeTurnedOff(t *testing.T) {
	r := duty
	r.Gather = new(false)
	simulate(t, r, alone, func(n *network, _ []*testSite) {
		n.trip(40, 0)
		time.Sleep(time.Second)
		assert.Equal(t, 40, n.eachOnce(40))
	})
}

func TestAMessageRefusedForItsSizeIsSentInParts(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		n.locked(func() {
			s[0].refuse = func(m message) error {
				return map[bool]error{true: web.StatusError{Code: 413}}[len(m.Data.Also) > 0]
			}
		})
		n.trip(40, 0)
		time.Sleep(time.Minute)
		assert.Equal(t, 40, n.eachOnce(40))
	})
}

func TestNoWarningOfAHugeIncidentIsDropped(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		var live []LiveAlert
		for i := range 1000 {
			live = append(live, gauge(i))
		}
		s[0].fail(errDown)
		n.warn(flood, live...)
		time.Sleep(10 * time.Second)
		s[0].stop()
		s[0].fail(nil)
		s[0].start()
		time.Sleep(time.Minute)
		n.eachOnce(len(live))
	})
}

func TestAFloodHoldsUpNothingUnrelated(t *testing.T) {
	simulate(t, duty, alone, func(n *network, s []*testSite) {
		n.locked(func() {
			s[0].refuse = func(m message) error {
				if m.Data.Incident.ID == "fire" {
					assert.Less(t, len(n.received), 20)
				}
				return nil
			}
		})
		n.trip(1500, 0)
		n.set(model.Incident{ID: "fire", Title: "Fire", Severity: "Minor", Hazards: []string{"fire"}})
		time.Sleep(3 * tick)
		n.locked(func() { assert.Contains(t, n.told, "a incident.opened Minor") })
		time.Sleep(10 * time.Second)
		n.eachOnce(1500)
	})
}
