package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/strongops"
)

func (m *machine) life() uint64 {
	seat, _ := m.judge.latest.Seats.Seat(m.site)
	return seat.Life
}

func (m *machine) restartFrom(d *disk) {
	m.kill()
	m.disk = d
	m.start()
}

func TestAStaleOrEmptyDiskStartsANewLife(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*disk)
		named bool
	}{
		"empty":       {func(d *disk) { *d = disk{} }, false},
		"restored":    {func(d *disk) { d.newLife = true }, false},
		"copied":      {func(d *disk) { d.suspect = true }, true},
		"rolled back": {func(*disk) {}, true},
	} {
		for _, sites := range []int{2, 3} {
			t.Run(name, func(t *testing.T) {
				scenario(t, lan(), sites, func(w *world, site func(int) *machine) {
					life, backup := site(2).life(), site(2).disk.copy()
					forgotten := site(2).write(100)
					site(2).ask(strongops.Select, "a").outcome()
					c.spoil(backup)
					site(2).restartFrom(backup)
					early := site(2).write(100)

					w.expectProgress(w.machines)
					assert.NotEqual(t, life, site(2).life())
					assert.Equal(t, c.named, w.judge.retired["2"])
					assert.True(t, site(2).holds(forgotten.id))
					assert.True(t, site(1).holds(early.id))
				})
			})
		}
	}
}

func TestMovingEveryDataDirectoryCostsNoVote(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		life := site(1).life()
		for _, m := range w.machines {
			m.kill()
			m.disk.suspect = true
		}
		w.expectProgress(w.machines)
		assert.Equal(t, life, site(1).life())
		assert.Empty(t, w.judge.retired)
	})
}

func TestARestartedSiteDoesNotWaitForEventsThatItsVoucherLost(t *testing.T) {
	narrow := lan()
	narrow.bandwidth = 4 << 20
	scenario(t, narrow, 3, func(w *world, site func(int) *machine) {
		site(3).kill()
		sever(site(1), site(2))
		var last *alert
		for range 40 {
			last = site(2).write(256 << 10)
		}
		site(3).start()
		w.run(time.Second)
		require.False(t, site(3).holds(last.id))
		site(2).restartFrom(&disk{})
	})
}

func TestACloneIsNamedAndItsAlertsSurvive(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		twin := w.addMachine(site(3).number)
		twin.disk = site(3).disk.copy()
		twin.disk.suspect = true
		sever(site(3), site(1))
		twin.start()
		a, b := twin.write(100), site(3).write(100)
		site(2).awaitAlert(a)
		site(1).awaitAlert(b)
		w.expectProgress(w.machines[:2])
		assert.True(t, w.judge.retired["3"])
		w.destroy(twin)
	})
}

func TestTwoSitesWaitForEachOther(t *testing.T) {
	scenario(t, lan(), 2, func(w *world, site func(int) *machine) {
		site(2).kill()
		a, c := site(1).write(100), site(1).ask(strongops.Select, "a")
		w.run(time.Minute)
		assert.True(t, a.acknowledged)
		assert.False(t, c.answered)
		site(2).start()
		assert.Equal(t, strongops.Granted, c.outcome().Outcome)
	})
}

func TestRefoundingKeepsTheDataAndShutsOutTheOldMajority(t *testing.T) {
	scenario(t, lan(), 5, func(w *world, site func(int) *machine) {
		require.ErrorContains(t, site(1).refound(), "no need")
		a := site(5).write(100)
		site(2).ask(strongops.Select, "a").outcome()
		site(5).ask(strongops.Select, "b").outcome()
		for id := 3; id <= 5; id++ {
			site(id).kill()
		}
		w.run(5 * time.Second)
		require.NoError(t, site(1).refound())
		assert.Equal(t, strongops.Refused, site(1).ask(strongops.Select, "a").outcome().Outcome)
		assert.Equal(t, strongops.Granted, site(1).ask(strongops.Select, "b").outcome().Outcome)
		assert.True(t, site(2).holds(a.id))

		site(5).start()
		w.run(5 * time.Second)
		assert.Empty(t, site(5).ends())
		site(1).propose(replica.Change{Site: "5"})
		w.run(5 * time.Second)
		assert.Empty(t, site(5).ends(), "its disk is of the old network")
		site(5).restartFrom(&disk{})
		w.expectProgress(w.machines)
		assert.Equal(t, []string{"1", "2", "5"}, w.sites())
		w.destroy(site(3))
		w.destroy(site(4))
	})
}

func TestALoneSiteCarriesOnFromABackup(t *testing.T) {
	scenario(t, lan(), 1, func(_ *world, site func(int) *machine) {
		site(1).ask(strongops.Select, "a").outcome()
		site(1).disk.newLife = true
		site(1).restartFrom(site(1).disk)
		assert.Equal(t, strongops.Released, site(1).ask(strongops.Deselect, "a").outcome().Outcome)
	})
}

func TestSitesComeAndGoUnderLoad(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		a := site(1).write(100)
		newcomer := w.addMachine(3)
		newcomer.start()
		w.run(time.Second)
		assert.Empty(t, newcomer.ends(), "it has not been added")

		site(2).propose(replica.Change{Site: "4"})
		calls := w.keepAsking(w.machines[1:3], 20*time.Millisecond, 2*time.Second)
		assert.True(t, newcomer.holds(a.id))
		assert.True(t, newcomer.core().Primary())

		site(2).propose(replica.Change{Site: "1", Remove: true})
		calls = append(calls, w.keepAsking(w.machines[1:], 20*time.Millisecond, 2*time.Second)...)
		assert.Equal(t, []string{"2", "3", "4"}, w.sites())
		assert.Empty(t, site(1).ends())
		assert.Less(t, slowest(calls), 100*time.Millisecond)
	})
}

func TestASiteBehindThePruningGetsABaseAndKeepsItsOwnAlerts(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(1).ask(strongops.Select, "a").outcome()
		site(1).set("a", "kept")
		w.run(time.Second)
		for _, m := range w.machines {
			for len(m.disk.records) > 0 {
				m.process.prune()
			}
		}
		site(3).restartFrom(&disk{})
		own := site(3).write(100)
		w.expectProgress(w.machines)
		assert.Equal(t, 1, w.judge.met["base"])
		assert.Equal(t, "kept", site(3).field("a"))
		site(1).awaitAlert(own)
	})
}

func TestANewDiskFillsFromSitesThatEachPrunedWhatTheOtherKept(t *testing.T) {
	slowSyncs := lan()
	slowSyncs.sync = span{30 * time.Millisecond, 40 * time.Millisecond}
	scenario(t, slowSyncs, 3, func(w *world, site func(int) *machine) {
		// Each stores its own alert before the other's.
		alerts := []*alert{site(1).write(100), site(2).write(100)}
		w.run(2 * time.Second)
		for i, a := range alerts {
			m := site(i + 1)
			own := slices.IndexFunc(m.disk.records, func(r store.Record) bool { return r.ID == a.id })
			m.process.pruneTo(m.disk.records[own].Position)
		}
		site(3).restartFrom(&disk{})
		w.expectProgress(w.machines)
		assert.Zero(t, w.judge.met["diverged"])
	})
}

func TestAnAlertOutlivesItsOrigin(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).kill()
		a := site(1).write(100)
		site(2).awaitAlert(a)
		site(1).kill()
		site(3).start()
		site(3).awaitAlert(a)
	})
}

func TestSurvivorsThatRefoundAtOnceMakeOneNetwork(t *testing.T) {
	scenario(t, lan(), 4, func(w *world, site func(int) *machine) {
		w.destroy(site(3))
		w.destroy(site(4))
		w.run(5 * time.Second)
		for _, m := range w.machines {
			m.process.input(func() { assert.NoError(t, m.core().Refound()) })
		}
	})
}

func TestABackupOfTheOldNetworkCannotJoinTheRefoundedOne(t *testing.T) {
	scenario(t, lan(), 2, func(w *world, site func(int) *machine) {
		older := site(1).disk.copy()
		site(2).ask(strongops.Select, "a").outcome()
		site(2).write(100)
		w.run(time.Second)
		site(2).kill()
		older.newLife, site(2).disk.newLife = true, true
		site(1).restartFrom(older)
		w.run(5 * time.Second)
		history := w.judge.order

		// Site 2 replays its backup out of reach, while the judge still remembers it.
		site(2).isolate()
		site(2).start()
		w.run(time.Second)
		w.judge.forget([]*witness{site(1).process.seen})
		require.Less(t, len(w.judge.order), len(history))
		require.NoError(t, site(1).refound())
		site(1).propose(replica.Change{Site: "2"})
		mend(w.machines)
		w.run(5 * time.Second)
		assert.ErrorContains(t, site(1).core().Gate().Admit("2", site(2).core().Gate().Greeting()), "alertnode refill")
		site(2).restartFrom(&disk{})
	})
}

func TestARemovalMustLeaveTheMembersAMajority(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).kill()
		site(1).awaitIdle(site(3))
		site(1).propose(replica.Change{Site: "2", Remove: true})
		w.run(time.Second)
		assert.Len(t, w.sites(), 3)
	})
}
