package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/strongops"
)

// falseAlarm has idle site 3 campaign against site 1, which is back before the
// members hear of it. Storms seldom let an outsider campaign first.
func falseAlarm(w *world, site func(int) *machine) {
	// Evictions lengthen its hold-down, so that it stays idle while linked.
	for range 5 {
		w.await("site 3 to be admitted", site(3).core().Primary)
		site(3).isolate()
		site(1).awaitIdle(site(3))
		mend(w.machines)
		site(3).awaitIdle(site(3))
	}
	w.run(time.Second)
	site(3).delay(site(1), 100*time.Millisecond)
	site(3).delay(site(2), 100*time.Millisecond)

	// Site 2's own pauses make it the more patient with site 1.
	site(1).pause(true)
	for range 3 {
		site(2).pause(true)
		w.runUntil(time.Second, site(3).core().Sealed)
		site(2).pause(false)
		w.runUntil(w.tick, site(3).core().Sealed)
	}
	w.await("site 3 to campaign", site(3).core().Sealed)
	site(1).pause(false)
}

func TestTheCutCoversWhatRanAfterTheCampaignBegan(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		falseAlarm(w, site)
		// Site 1 executes unheard, so only the cut can save the operation.
		site(1).cutFrom[site(2)], site(1).cutFrom[site(3)] = true, true
		c := site(2).ask(strongops.Select, "a")
		w.await("site 1 to execute", func() bool { return c.order > 0 })
		assert.False(t, site(2).core().Sealed())
		assert.Equal(t, strongops.Granted, c.outcome().Outcome)
	})
}

func TestMembersFinishAViewChangeThatTheyDoNotNeed(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		falseAlarm(w, site)
		site(3).delay(site(1), time.Hour)
		site(3).delay(site(2), time.Hour)
		w.await("the seal", site(2).core().Sealed)
		site(3).kill()
		w.expectProgress(w.machines[:2])
	})
}
