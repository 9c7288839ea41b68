package sim

import (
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
