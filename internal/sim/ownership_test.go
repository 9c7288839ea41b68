package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/strongops"
)

func TestEveryRaceHasOneWinner(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, _ func(int) *machine) {
		for range 200 {
			var calls []*call
			for _, m := range w.machines {
				calls = append(calls, m.ask(strongops.Select, "a"))
				w.run(w.draw(span{0, time.Millisecond}))
			}
			var winners []*machine
			for _, c := range calls {
				if c.outcome().Outcome == strongops.Granted {
					winners = append(winners, c.process.machine)
				}
			}
			if assert.Len(t, winners, 1) {
				assert.Equal(t, strongops.Released, winners[0].ask(strongops.Deselect, "a").outcome().Outcome)
			}
		}
	})
}

// These are figures 3 to 5 of Dobrescu, Stoian and Leoveanu.
func TestALateListenerEndsWithTheSecondOwnersValue(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(1).delay(site(3), 250*time.Millisecond)
		site(1).ask(strongops.Select, "a").outcome()
		site(1).set("a", "first")
		site(1).ask(strongops.Deselect, "a").outcome()
		assert.Equal(t, strongops.Granted, site(2).ask(strongops.Select, "a").outcome().Outcome)
		site(2).set("a", "second")
		w.run(time.Second)
		for _, m := range w.machines {
			assert.Equal(t, "second", m.field("a"))
		}
	})
}

func TestAReplyNeverOvertakesItsCause(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(1).delay(site(3), time.Second)
		cause := site(1).write(100)
		site(2).awaitAlert(cause)
		reply := site(2).write(100)
		w.await("the reply to be held back", func() bool { return site(3).core().HeldBack() > 0 })
		site(3).awaitAlert(reply)
		assert.True(t, site(3).holds(cause.id))
	})
}

func TestACutOffSiteTakesAlertsAndGrantsNothing(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).isolate()
		inDoubt := site(3).ask(strongops.Select, "a")
		w.run(5 * time.Second)
		assert.False(t, site(3).core().Primary())

		a, patient, impatient := site(3).write(100), site(3).ask(strongops.Select, "b"), site(3).ask(strongops.Select, "c")
		inDoubt.abandon()
		impatient.abandon()
		w.run(w.tick)
		assert.True(t, a.acknowledged)
		assert.True(t, impatient.void)
		assert.True(t, site(3).core().Pending(inDoubt.id))
		assert.False(t, patient.answered)

		mend(w.machines)
		assert.Equal(t, strongops.Granted, patient.outcome().Outcome)
		assert.True(t, inDoubt.void)
		site(1).awaitAlert(a)
	})
}

func TestAnIdleSiteLosesOnlyWhatOthersTake(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		site(3).ask(strongops.Select, "a", "b").outcome()
		assert.Equal(t, strongops.Refused, site(1).ask(strongops.Select, "a").outcome().Outcome)
		site(3).isolate()
		site(1).awaitIdle(site(3))

		taken := site(1).ask(strongops.Select, "a").outcome()
		if assert.Len(t, taken.Ended, 1) {
			assert.Equal(t, site(3).owner(), taken.Ended[0].Owner)
		}
		site(1).set("a", "new owner")
		for range 20 {
			site(3).set("a", "former owner")
			w.run(w.tick)
		}
		assert.Equal(t, "former owner", site(3).field("a"))

		mend(w.machines)
		w.expectProgress(w.machines)
		assert.Equal(t, "new owner", site(3).field("a"))
		assert.Equal(t, strongops.Refused, site(3).ask(strongops.Select, "a").outcome().Outcome)
		assert.Equal(t, site(3).owner(), site(2).ask(strongops.Select, "b").outcome().Obstacle.Owner)
	})
}

func TestTransferAndTakeOverMoveTheRightToWrite(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		writers := func() (sites []string) {
			w.run(time.Second)
			for _, m := range w.machines {
				value := m.site + w.now.String()
				if m.set("a", value); w.runUntil(w.tick, func() bool { return m.field("a") == value }) {
					sites = append(sites, m.site)
				}
			}
			return sites
		}
		first := site(1).ask(strongops.Select, "a").outcome()
		assert.Equal(t, []string{"1"}, writers())
		handed := site(1).submit(strongops.Request{Verb: strongops.Transfer, Objects: []string{"a"}, Caller: site(1).owner(), To: site(2).owner()}).outcome()
		assert.Equal(t, []string{"2"}, writers())
		seized := site(3).ask(strongops.TakeOver, "a").outcome()
		assert.Equal(t, []string{"3"}, writers())
		assert.IsIncreasing(t, []uint64{first.Token, handed.Token, seized.Token})
	})
}
