package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

func (m *machine) restartOften(times int) {
	for range times {
		m.restartFrom(m.disk)
		m.await("site "+m.site+" to be admitted", m.core().Primary)
	}
	m.run(time.Second)
}

func (m *machine) pruneAll() {
	for m.run(time.Second); len(m.disk.records) > 0; {
		m.process.prune()
	}
}

func TestAStartNamesOnlyTheLastLogOfEachLife(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(2).restartOften(20)
		next := len(site(3).disk.records)
		site(3).restartOften(1)
		assert.Len(t, site(3).disk.records[next].Causes, 3)
		assert.Len(t, site(1).core().Shorten(site(1).core().Stable()), 3)
	})
}

func TestOldLogsLeaveTheBaseWhileAnotherSiteKeepsThem(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		w.remembered = 8
		ancient := site(3).disk.copy()
		site(2).restartOften(20)
		recent := site(3).disk.copy()
		site(2).restartOften(2)
		site(1).pruneAll()
		site(3).pruneAll()
		site(1).restartOften(1)
		assert.Len(t, site(1).core().Row(), 8+3+1)
		site(2).restartOften(1)
		assert.Greater(t, len(site(2).core().Row()), 25)
		w.expectAgreement()

		recent.newLife, ancient.newLife = true, true
		site(3).restartFrom(recent)
		own := site(3).write(100)
		w.expectProgress(w.machines)
		site(1).awaitAlert(own)

		site(3).isolate()
		site(3).restartFrom(ancient)
		w.run(time.Second)
		assert.ErrorContains(t, site(1).core().Gate().Admit("3", site(3).core().Gate().Greeting()), "alertnode refill")
		site(3).restartFrom(ancient.refilled())
	})
}

func TestRefilledSitesFoundNoSecondNetwork(t *testing.T) {
	require.NoError(t, attempt(func() {
		w := founded(1, lan(), 1)
		for number := 1; number <= 2; number++ {
			newcomer := w.addMachine(number)
			w.machines[0].propose(replica.Change{Site: newcomer.site})
			w.run(time.Second)
			newcomer.start()
			w.await("the newcomer to be admitted", newcomer.core().Primary)
		}
		w.machines[1].ask(strongops.Select, "a").outcome()
		for _, m := range w.machines {
			m.kill()
			m.disk = m.disk.refilled()
		}
		w.heal(w.machines)
		w.run(10 * time.Second)
		for _, m := range w.machines {
			require.True(t, m.core().Waiting())
			require.Equal(t, []string{"1", "2", "3"}, m.core().Sites())
		}
	}))
}

func TestASlowerSiteIsNotVotedOutBetweenItsHeartbeats(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).pace = failuredetect.WAN()
		site(3).restartOften(1)
		view := w.judge.latest.Number
		w.run(2 * time.Minute)
		assert.Equal(t, view, w.judge.latest.Number)
		assert.Less(t, slowest(w.keepAsking(w.machines, time.Second, 10*time.Second)), 100*time.Millisecond)
	})
}

// forgetAtSite1 leaves site 1 with a base that lacks the oldest logs. The others have pruned nothing.
func forgetAtSite1(w *world, site func(int) *machine) {
	w.remembered = 8
	site(2).restartOften(20)
	site(1).pruneAll()
}

func TestASiteThatRefillsFromAnUnprunedPeerNamesLogsThatAnotherHasForgotten(t *testing.T) {
	scenario(t, lan().in(chain), 3, func(w *world, site func(int) *machine) {
		forgetAtSite1(w, site)
		site(1).restartOften(1)
		site(3).restartFrom(site(3).disk.refilled())
		w.await("site 3 to be admitted", site(3).core().Primary)
		site(1).awaitAlert(site(3).write(100))
	})
}

func TestADiskFromBeforeTheForgottenLogsHarmsNoSite(t *testing.T) {
	for name, wired := range map[string]func(a, b int) bool{"through a peer that keeps them": chain, "before a restart": mesh} {
		t.Run(name, func(t *testing.T) {
			scenario(t, lan().in(wired), 3, func(w *world, site func(int) *machine) {
				ancient := site(3).disk.copy()
				forgetAtSite1(w, site)
				ancient.newLife = true
				site(3).restartFrom(ancient)
				a := site(3).write(100)
				w.run(5 * time.Second)
				site(1).restartOften(1)
				site(1).awaitAlert(a)
			})
		})
	}
}
