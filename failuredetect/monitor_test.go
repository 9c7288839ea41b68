package failuredetect_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/clock"
	"alertnet/failuredetect"
)

const ms = time.Millisecond

// patience returns how long a silence may last after news at the given gaps.
func patience(gaps ...time.Duration) time.Duration {
	m, now := failuredetect.NewMonitor(failuredetect.LAN(), 0, nil), time.Duration(0)
	for i := range 200 {
		now += gaps[i%len(gaps)]
		m.Heard(now)
	}
	for m.Alive(now) {
		now += ms
	}
	return now - m.LastHeard()
}

func TestJitterBuysPatienceUpToALimit(t *testing.T) {
	assert.Equal(t, 1500*ms, patience(200*ms))
	assert.Equal(t, 1500*ms, patience(ms), "a busy peer")
	assert.InDelta(t, 1900*ms, patience(100*ms, 480*ms), float64(100*ms))
	assert.Equal(t, 2300*ms, patience(100*ms, 1400*ms))
}

func TestAClosedLinkShortensTheWaitUnlessNewsComesAnotherWay(t *testing.T) {
	m := failuredetect.NewMonitor(failuredetect.LAN(), 0, nil)
	m.Linked(100*ms, false)
	assert.True(t, m.Alive(599*ms))
	assert.False(t, m.Alive(600*ms))
	m.Heard(700 * ms)
	assert.True(t, m.Alive(1100*ms))
	m.Linked(1100*ms, true)
	assert.True(t, m.Alive(2000*ms))
}

func TestAPeerIsActiveOnlyWhileItsRowKeepsUp(t *testing.T) {
	for name, c := range map[string]struct {
		theirs           func(now time.Duration) uint64
		active, caughtUp bool
	}{
		"a little behind": {func(now time.Duration) uint64 { return uint64(max(now-300*ms, 0) / ms) }, true, true},
		"stores nothing":  {func(time.Duration) uint64 { return 0 }, false, false},
		"ever further":    {func(now time.Duration) uint64 { return uint64(now/ms) / 1000 }, false, false},
	} {
		m, now := failuredetect.NewMonitor(failuredetect.LAN(), 0, clock.Vector{100}), time.Duration(0)
		for ; now < 20*time.Second; now += 20 * ms {
			m.Heard(now)
			m.Compare(now, clock.Vector{100 + uint64(now/ms)}, clock.Vector{c.theirs(now)})
		}
		assert.True(t, m.Alive(now), name)
		assert.Equal(t, c.active, m.Active(now), name)
		assert.Equal(t, c.caughtUp, m.CaughtUp(now), name)
	}
}
