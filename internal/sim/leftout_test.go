package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/replica"
	"alertnet/strongops"
)

// leaveOutAnUnseatedDisk refounds at site 1 alone. Site 3 has an empty disk's new
// life, was never admitted, and holds a select that site 1 never knew.
func leaveOutAnUnseatedDisk(t *testing.T, w *world, site func(int) *machine) {
	site(1).isolate()
	site(2).ask(strongops.Select, "a").outcome()
	a := site(2).write(100)
	w.run(time.Second)
	site(3).restartFrom(&disk{})
	site(3).awaitAlert(a)
	w.destroy(site(2))
	w.run(5 * time.Second)
	w.judge.forget([]*witness{site(1).process.seen})
	require.NoError(t, site(1).refound())
	mend(w.machines)
	w.run(time.Second)
}

func TestALeftOutDiskWithNoSeatIsRefusedEvenOnceItsSiteIsAdded(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		leaveOutAnUnseatedDisk(t, w, site)
		site(1).ask(strongops.Select, "a").outcome()
		site(1).propose(replica.Change{Site: "3"})
		w.run(5 * time.Second)
		assert.ErrorContains(t, site(1).core().Gate().Admit("3", site(3).core().Gate().Greeting()), "alertnode refill")
		assert.Empty(t, site(3).ends())
		assert.Zero(t, w.judge.met["diverged"])

		site(3).restartFrom(site(3).disk.refilled())
		w.await("site 3 to be admitted", site(3).core().Primary)
	})
}

// It is then in the old network by its view, and only the link's word tells it from a left-out disk.
func TestANewcomerMayLoseItsLinkHalfwayThroughTheOldHistory(t *testing.T) {
	narrow := lan()
	narrow.bandwidth = 1 << 20
	scenario(t, narrow, 2, func(w *world, site func(int) *machine) {
		for range 40 {
			site(1).write(100_000)
		}
		w.run(10 * time.Second)
		site(2).kill()
		w.run(5 * time.Second)
		require.NoError(t, site(1).refound())
		site(1).propose(replica.Change{Site: "2"})
		site(2).restartFrom(site(2).disk.refilled())
		w.await("part of the old history", func() bool { return site(2).core().View().Network != 0 })
		w.run(time.Second / 10)
		require.NotEqual(t, site(1).core().View().Network, site(2).core().View().Network)
		site(2).restartFrom(site(2).disk)
	})
}

// Both handshakes begin while the site is in no network, so the survivor takes it for a newcomer.
func TestARefilledSiteDoesNotBridgeALeftOutDiskAndASurvivor(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).isolate()
		site(1).ask(strongops.Select, "a").outcome()
		left := site(1).write(100)
		w.run(5 * time.Second)
		w.judge.forget([]*witness{site(3).process.seen})
		require.NoError(t, site(3).refound())
		site(3).propose(replica.Change{Site: "2"})
		site(3).ask(strongops.Select, "a").outcome()
		site(2).isolate()
		site(2).restartFrom(site(2).disk.refilled())
		w.run(10 * time.Second)

		// The judge follows one network, so the refilled site hears nothing of the old one but its name.
		site(1).delay(site(2), time.Hour)
		for _, other := range []*machine{site(1), site(3)} {
			delete(other.cutFrom, site(2))
			delete(site(2).cutFrom, other)
		}
		site(2).pause(true)
		dial(site(2).process, site(1).process)
		dial(site(2).process, site(3).process)
		site(2).pause(false)
		w.run(time.Second)
		require.NotNil(t, site(2).process.engine.Link("1"))
		assert.Nil(t, site(2).process.engine.Link("3"))
		assert.False(t, site(3).holds(left.id))

		w.destroy(site(1))
		site(2).restartFrom(site(2).disk.refilled())
	})
}

func TestASiteMayRefoundOnceItsSourceIsGoneBeforeAnyHistoryCame(t *testing.T) {
	require.NoError(t, attempt(func() {
		w := founded(1, lan(), 3)
		source, refilled := w.machines[0], slices.Clone(w.machines[1:])
		for _, m := range refilled {
			m.kill()
			source.delay(m, time.Hour)
		}
		for _, m := range refilled {
			m.restartFrom(m.disk.refilled())
		}
		w.run(3 * time.Second)
		require.NotZero(t, refilled[0].core().Joining())
		require.ErrorContains(t, refilled[0].refound(), "wait for that")
		w.destroy(source)
		w.run(10 * time.Second)
		clear(w.judge.views)
		require.NoError(t, refilled[0].refound())
		w.await("the other site to follow", refilled[1].core().Primary)
		for _, m := range refilled {
			assert.Zero(t, m.core().Joining(), "it is no part of the old network")
		}
	}))
}

func TestASiteThatRefoundsHalfwayLeavesTheNetworkThatItWasJoining(t *testing.T) {
	narrow := lan()
	narrow.bandwidth = 1 << 20
	require.NoError(t, attempt(func() {
		w := founded(1, narrow, 2)
		first, second := w.machines[0], w.machines[1]
		for range 40 {
			first.write(100_000)
		}
		w.run(10 * time.Second)
		second.kill()
		w.run(5 * time.Second)
		require.NoError(t, first.refound())
		first.propose(replica.Change{Site: "2"})
		second.restartFrom(second.disk.refilled())
		w.await("part of the old history", func() bool { return second.core().View().Number > 0 })
		first.isolate()
		w.run(10 * time.Second)
		w.judge.forget([]*witness{second.process.seen})
		require.NoError(t, second.refound())
		assert.ErrorContains(t, second.core().Gate().Admit("1", first.core().Gate().Greeting()), "wrong network")
		assert.Zero(t, second.core().Joining())
	}))
}
