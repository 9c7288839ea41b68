package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

func firstRelease() climate {
	c := lan()
	c.old = func(int) bool { return true }
	return c
}

func TestTheLevelRisesOnceEveryListedSiteIsUpgraded(t *testing.T) {
	scenario(t, firstRelease(), 3, func(w *world, site func(int) *machine) {
		for _, heldBy := range [][]string{{"2", "3"}, {"3"}} {
			site(3 - len(heldBy)).upgrade()
			w.keepAsking(w.machines, 100*time.Millisecond, 3*time.Second)
			_, holders := site(1).core().Attainable()
			assert.Equal(t, heldBy, holders)
			assert.Equal(t, event.FirstLevel, site(1).core().Level())
		}
		site(3).upgrade()
		w.await("the level to rise", func() bool { return site(2).core().Level() == event.NewestLevel })
	})
}

func TestASiteThatWasNeverHeardHoldsTheLevelBack(t *testing.T) {
	scenario(t, firstRelease(), 2, func(w *world, site func(int) *machine) {
		site(1).propose(replica.Change{Site: "3"})
		w.run(time.Second)
		site(1).upgrade()
		site(2).upgrade()
		w.run(5 * time.Second)
		assert.Equal(t, event.FirstLevel, site(1).core().Level())
		site(1).propose(replica.Change{Site: "3", Remove: true})
	})
}

func TestANewNetworkStartsAtItsFoundersLevel(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		assert.Equal(t, event.NewestLevel, site(3).core().Level())
		assert.Zero(t, w.judge.met["level"], "it takes no operation")
	})
}

func TestAnOldProgramIsKeptOutOfANetworkAboveItAndStillTakesAlerts(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).kill()
		site(3).disk, site(3).level = &disk{}, event.FirstLevel
		site(3).start()
		a := site(3).write(100)
		site(1).ask(strongops.Select, "a").outcome()
		w.run(2 * time.Second)
		assert.True(t, a.acknowledged)
		assert.ErrorContains(t, site(1).core().Gate().Admit("3", site(3).core().Gate().Greeting()), "upgrade site 3")
		site(3).upgrade()
		site(1).awaitAlert(a)
	})
}

// Site 1 proposes on site 3's word, and site 2 still has a link to the old program that has replaced it.
func TestALinkToAnOldProgramClosesBeforeItHearsOfTheRise(t *testing.T) {
	scenario(t, firstRelease(), 3, func(w *world, site func(int) *machine) {
		site(2).upgrade()
		site(3).upgrade()
		w.expectProgress(w.machines)
		site(3).kill()
		site(3).disk, site(3).level = &disk{}, event.FirstLevel
		site(1).kill()
		sever(site(1), site(3))
		site(3).delay(site(2), time.Hour)
		site(3).start()
		w.run(time.Second / 2)
		assert.NotEmpty(t, site(3).ends())
		site(1).upgrade()
		w.await("the level to rise", func() bool { return site(2).core().Level() == event.NewestLevel })
		w.run(time.Second)
		assert.Empty(t, site(2).process.engine.Link("3"))
	})
}

func TestTheLevelRisesThoughTheFirstReleasePrunedTheAnnouncements(t *testing.T) {
	scenario(t, firstRelease(), 3, func(w *world, site func(int) *machine) {
		site(3).upgrade()
		site(2).upgrade()
		w.expectProgress(w.machines)
		site(1).pruneAll()
		site(1).upgrade()
		w.await("the level to rise", func() bool { return site(1).core().Level() == event.NewestLevel })
	})
}
