package sim

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/engine"
	"alertnet/internal/event"
)

// founding plays a script from the founders' first start, under many seeds. After
// it, they must be one network that works: the judge allows only one view 0.
func founding(t *testing.T, c climate, sites int, seeds uint64, script func(w *world, last *machine)) {
	t.Helper()
	for seed := range quickly(seeds, seeds/10) {
		require.NoError(t, attempt(func() {
			w := newWorld(seed, c)
			if *narrated {
				w.trace = os.Stdout
			}
			w.found(sites)
			script(w, w.machines[sites-1])
			w.heal(w.machines)
			w.expectProgress(w.machines)
			w.expectAgreement()
		}), "%d sites, seed %d", sites, seed)
	}
}

// foundUnheard lets m alone see every signature, and install view 0. The others
// get its first event, and nothing after that.
func foundUnheard(w *world, m *machine) {
	others := without(w.machines, m)
	for _, other := range others {
		other.delay(m, w.timing.Heartbeat)
	}
	w.spy = func(writer *machine, entries []engine.Entry, _ bool) {
		if writer == m && slices.ContainsFunc(entries, func(e engine.Entry) bool { r, _, ok := e.Record(); return ok && r.Kind == event.KindFound }) {
			for _, other := range others {
				m.delay(other, time.Hour)
			}
		}
	}
	w.await("a founding", func() bool { return m.process.seen.view.Network != 0 })
	w.spy = func(*machine, []engine.Entry, bool) {}
	for _, other := range others {
		insist(other.process.seen.view.Network == 0, "scenario", "site %s heard of the founding", other.site)
	}
}

func TestAFoundingThatOnlyOneMachineSawIsTheOnlyOne(t *testing.T) {
	for _, sites := range []int{2, 3, 4} {
		founding(t, lan(), sites, 10, func(w *world, original *machine) {
			foundUnheard(w, original)
			original.cutPower()
			twin := w.addMachine(original.number)
			twin.start()
			w.expectProgress(without(w.machines, original))
			w.destroy(twin)
		})
	}
}

// The storms of TestSeeds seldom strike within the founding's two round trips.
func TestAFounderMayLoseOrCopyItsDiskAtAnyMomentOfTheFounding(t *testing.T) {
	uneven := lan()
	uneven.tick, uneven.latency = uneven.timing.Heartbeat/2, span{0, uneven.timing.Heartbeat / 2}
	moment := span{0, 3 * failuredetect.LAN().Heartbeat}
	spoilers := []func(*disk){
		func(d *disk) { *d = disk{} },
		func(d *disk) { d.newLife = true },
		func(d *disk) { d.suspect = true },
	}
	for _, sites := range []int{2, 3, 4, 5} {
		t.Run(fmt.Sprint(sites), func(t *testing.T) {
			founding(t, uneven, sites, 100, func(w *world, m *machine) {
				for _, other := range w.machines {
					pick(w, w.machines...).delay(other, w.draw(moment))
				}
				w.run(w.draw(moment) / 2)
				copied := m.disk.copy()
				pick(w, spoilers...)(copied)
				w.run(w.draw(moment))
				if w.oneIn(2) {
					m.restartFrom(copied)
					return
				}
				twin := w.addMachine(m.number)
				twin.disk = copied
				for _, other := range w.machines {
					if w.oneIn(2) {
						sever(m, other)
					}
				}
				twin.start()
				w.run(10 * w.draw(moment))
				w.destroy(pick(w, m, twin))
			})
		})
	}
}

func TestFoundersThatLoseMostDisksHalfwayCanRefound(t *testing.T) {
	founding(t, lan(), 3, 10, func(w *world, last *machine) {
		foundUnheard(w, last)
		first, second := w.machines[0], w.machines[1]
		w.run(w.timing.Heartbeat)
		last.cutPower()
		last.disk = &disk{}
		second.restartFrom(&disk{})
		w.run(time.Second)
		w.heal(w.machines)
		w.run(5 * time.Second)
		require.False(t, first.core().Primary(), "the lost disks may have been a majority of the first list")
		require.NoError(t, first.refound())
	})
}
