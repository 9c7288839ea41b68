package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/failuredetect"
	"alertnet/strongops"
)

func TestSelectsResumeSoonAfterASiteFails(t *testing.T) {
	for _, failure := range []struct {
		name   string
		strike func(*machine)
		within time.Duration
	}{
		{"freeze", func(m *machine) { m.pause(true) }, 3 * time.Second},
		{"cut", (*machine).isolate, 3 * time.Second},
		{"power cut", (*machine).cutPower, 3 * time.Second},
		{"stuck disk", func(m *machine) { m.slowDisk = time.Hour }, 3 * time.Second},
		{"starving", (*machine).starve, 3 * time.Second},
		{"kill", (*machine).kill, time.Second},
		{"quick restart", func(m *machine) { m.kill(); m.after(50*time.Millisecond, m.start) }, time.Second},
		{"clean stop", func(m *machine) { m.leave(time.Second) }, 100 * time.Millisecond},
	} {
		for _, size := range [][2]int{{3, 1}, {3, 3}, {5, 1}, {9, 4}} {
			t.Run(fmt.Sprintf("%s of site %d of %d", failure.name, size[1], size[0]), func(t *testing.T) {
				scenario(t, lan(), size[0], func(w *world, site func(int) *machine) {
					rest := without(w.machines, site(size[1]))
					failure.strike(site(size[1]))
					stall := slowest(w.keepAsking(rest[:2], 100*time.Millisecond, 2*time.Second))
					assert.Less(t, stall, failure.within)
				})
			})
		}
	}
}

func TestAHealthyNetworkEvictsNobody(t *testing.T) {
	jittery, slowDisks, narrow, far := lan(), lan(), lan(), mild(failuredetect.WAN())
	jittery.latency = span{0, 400 * time.Millisecond}
	slowDisks.sync = span{0, 300 * time.Millisecond}
	narrow.bandwidth = 100e6 / 8
	far.latency, far.bandwidth = span{300 * time.Millisecond, 2 * time.Second}, 64e3/8
	relayed := lan().in(chain)
	relayed.latency = span{0, 100 * time.Millisecond}
	for name, load := range map[string]struct {
		climate
		alertSize, rounds int
		gap               time.Duration
	}{
		"jitter":           {jittery, 3000, 300, 100 * time.Millisecond},
		"jittery chain":    {relayed, 3000, 300, 100 * time.Millisecond},
		"slow disks":       {slowDisks, 3000, 300, 100 * time.Millisecond},
		"2 MB alerts":      {narrow, 2 << 20, 15, 200 * time.Millisecond},
		"64 kbit/s on wan": {far, 3000, 100, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, load.climate, 5, func(w *world, _ func(int) *machine) {
				view := w.judge.latest.Number
				for range load.rounds {
					pick(w, w.machines...).write(load.alertSize)
					pick(w, w.machines...).ask(strongops.Read)
					w.run(load.gap)
				}
				w.run(time.Minute / 2)
				assert.Equal(t, view, w.judge.latest.Number)
			})
		})
	}
}

func TestAFlappingSiteStopsStallingTheRest(t *testing.T) {
	for _, up := range []time.Duration{time.Second, 5 * time.Second} {
		scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
			flap := func(d time.Duration) (calls []*call) {
				for end := w.now + d; w.now < end; {
					site(1).isolate()
					calls = append(calls, w.keepAsking(w.machines[1:2], 200*time.Millisecond, 3*time.Second)...)
					mend(w.machines)
					calls = append(calls, w.keepAsking(w.machines[1:2], 200*time.Millisecond, up)...)
				}
				return calls
			}
			assert.Greater(t, slowest(flap(time.Minute)), time.Second)
			stalled, calls := 0, flap(2*time.Minute)
			for _, c := range calls {
				if c.took() > 100*time.Millisecond {
					stalled++
				}
			}
			assert.Less(t, stalled, len(calls)/20, "up for %s at a time", up)
		})
	}
}

func TestASelectTakesOneRoundTripAndAnAlertHalf(t *testing.T) {
	c := lan()
	c.latency, c.tick = span{50 * time.Millisecond, 50 * time.Millisecond}, time.Millisecond
	scenario(t, c, 3, func(w *world, site func(int) *machine) {
		assert.InDelta(t, 102*time.Millisecond, site(2).ask(strongops.Select, "a").took(), float64(3*time.Millisecond))
		start := w.now
		site(3).awaitAlert(site(2).write(3000))
		assert.InDelta(t, 52*time.Millisecond, w.now-start, float64(3*time.Millisecond))
	})
}

func TestAChainOfFiveWorksFromEndToEnd(t *testing.T) {
	scenario(t, lan().in(chain), 5, func(w *world, site func(int) *machine) {
		a := site(1).write(3000)
		w.run(30 * time.Millisecond)
		assert.True(t, site(5).holds(a.id))
		assert.Len(t, site(1).core().Holders(a.id), 5)

		first, last := site(1).ask(strongops.Select, "a"), site(5).ask(strongops.Select, "a")
		assert.ElementsMatch(t, []strongops.Outcome{strongops.Granted, strongops.Refused},
			[]strongops.Outcome{first.outcome().Outcome, last.outcome().Outcome})
		assert.Less(t, slowest([]*call{first, last}), 50*time.Millisecond)
	})
}

func TestABrokenPathIsBypassedWithNoEviction(t *testing.T) {
	for name, cut := range map[string]func(a, b *machine){
		"one way":   func(a, b *machine) { a.cutFrom[b] = true },
		"both ways": sever,
		"slowed":    func(a, b *machine) { a.delay(b, 3*time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
				view := w.judge.latest.Number
				cut(site(1), site(3))
				assert.Less(t, slowest(w.keepAsking(w.machines, 100*time.Millisecond, 2*time.Second)), 1500*time.Millisecond)
				w.run(10 * time.Second)
				assert.Less(t, slowest(w.keepAsking(w.machines, 100*time.Millisecond, 20*time.Second)), 100*time.Millisecond)
				assert.Equal(t, view, w.judge.latest.Number)
			})
		})
	}
}

func TestASiteCatchesUpBeforeItIsWaitedFor(t *testing.T) {
	c := lan()
	c.bandwidth = 10e6 / 8
	scenario(t, c, 3, func(w *world, site func(int) *machine) {
		site(3).isolate()
		site(1).awaitIdle(site(3))
		load := func(d time.Duration) (calls []*call) {
			for end := w.now + d; w.now < end; {
				site(1).write(30_000)
				calls = append(calls, w.keepAsking(w.machines[1:2], 50*time.Millisecond, 50*time.Millisecond)...)
			}
			return calls
		}
		load(20 * time.Second)
		mend(w.machines)
		assert.Less(t, slowest(load(40*time.Second)), time.Second)
		assert.True(t, site(3).core().Primary())
	})
}

// Sites 1 and 3 build a backlog and then write as fast as a link's window allows,
// so each of their statuses counts events that have yet to arrive. It takes two:
// a lone writer would execute, and its events would tell the others so.
func TestSelectsFinishWhileStatusesRunAheadOfEvents(t *testing.T) {
	c := lan()
	c.latency = span{20 * time.Millisecond, 20 * time.Millisecond}
	scenario(t, c, 3, func(w *world, site func(int) *machine) {
		const backlog = 12
		var calls []*call
		for i := range backlog + 150 {
			site(1).write(300_000)
			site(3).write(300_000)
			if i >= backlog {
				calls = append(calls, w.keepAsking(w.machines[1:2], 10*time.Millisecond, 10*time.Millisecond)...)
			}
		}
		assert.Less(t, slowest(calls), time.Second)
	})
}
