package sim

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// quickly picks the smaller amount of work under -short.
func quickly[T any](usual, short T) T {
	if testing.Short() {
		return short
	}
	return usual
}

func chain(a, b int) bool { return a-b == 1 || b-a == 1 }

func mild(timing failuredetect.Timing) climate {
	return climate{
		timing: timing, tick: replica.TickInterval(timing), wired: mesh, linkTimeout: 25 * timing.Heartbeat,
		latency: span{time.Millisecond, 2 * time.Millisecond}, sync: span{200 * time.Microsecond, time.Millisecond},
	}
}

func lan() climate { return mild(failuredetect.LAN()) }

func (c climate) in(wired func(a, b int) bool) climate {
	c.wired = wired
	return c
}

// founded returns a network in which every site is a member and all is quiet.
func founded(seed uint64, c climate, sites int) *world {
	w := newWorld(seed, c)
	if *narrated {
		w.trace = os.Stdout
	}
	w.found(sites)
	w.expectProgress(w.machines)
	w.run(10*c.timing.Heartbeat + w.draw(span{0, c.timing.Heartbeat}))
	return w
}

// scenario plays a script under a few seeds. After it, a network with its paths
// mended and its sites started must come together by itself.
func scenario(t *testing.T, c climate, sites int, script func(w *world, site func(int) *machine)) {
	t.Helper()
	for seed := range quickly[uint64](3, 1) {
		require.NoError(t, attempt(func() {
			w := founded(seed, c, sites)
			machines := slices.Clone(w.machines)
			script(w, func(id int) *machine { return machines[id-1] })
			w.heal(w.machines)
			w.expectProgress(w.machines)
			w.expectAgreement()
		}), "seed %d", seed)
	}
}

func (w *world) await(what string, done func() bool) {
	if !w.runUntil(w.deadline(), done) {
		violate("scenario", "gave up waiting for %s%s", what, w.describe())
	}
}

func (m *machine) core() *replica.Replica { return m.process.engine.Core }

func (c *call) outcome() strongops.Result {
	c.process.await("an answer", func() bool { return c.answered })
	return c.result
}

func (c *call) took() time.Duration {
	c.outcome()
	return c.answeredAt - c.askedAt
}

func (m *machine) holds(id event.ID) bool { return id.Seq > 0 && m.judge.has(m.process.seen, id) }

func (m *machine) awaitAlert(a *alert) {
	m.await("an alert at site "+m.site, func() bool { return m.holds(a.id) })
}

func (m *machine) awaitIdle(other *machine) {
	m.await("site "+other.site+" to be voted out", func() bool { return m.process.seen.view.Seats.Idle(other.site) })
}

func (m *machine) field(object string) string {
	for _, field := range m.process.table().Fields(object) {
		return field.Value
	}
	return ""
}

// keepAsking has the machines make a strong call each per gap, and returns the calls.
func (w *world) keepAsking(machines []*machine, gap, d time.Duration) (calls []*call) {
	for end := w.now + d; w.now < end; w.run(gap) {
		for _, m := range machines {
			calls = append(calls, m.ask(strongops.Read))
		}
	}
	return calls
}

func slowest(calls []*call) (longest time.Duration) {
	for _, c := range calls {
		longest = max(longest, c.took())
	}
	return longest
}
