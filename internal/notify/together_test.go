package notify

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func northRiver() LiveAlert { return liveAlert("r1", "river", zones("River", "Severe", "north")) }

func TestASilenceInMidEscalationStartsTheListAgain(t *testing.T) {
	for name, restart := range map[string]bool{"running": false, "restarted": true} {
		t.Run(name, func(t *testing.T) {
			onCall(t, func(n *network, sites []*testSite) {
				n.warn(flood, northRiver())
				n.pages(30*time.Second, "ana opened")
				n.silence(north)
				n.pages(3 * time.Minute)
				if restart {
					sites[0].stop()
					sites[0].start()
				}
				n.silence()
				n.pages(55*time.Second, "ana unowned")
				n.pages(time.Minute, "bo opened")
				n.pages(time.Minute, "cy opened")
			})
		})
	}
}

func TestASilenceThatEndsAtEachSiteApartPagesOnce(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		n.warn(flood, northRiver())
		n.pages(70*time.Second, "ana opened", "bo opened")
		n.silence(north)
		n.pages(time.Minute)
		n.locked(func() { sites[0].silences = nil })
		n.pages(10*time.Second, "ana unowned")
		n.silence()
		n.pages(45 * time.Second)
		n.pages(45*time.Second, "bo unowned")
	})
}

func TestAWarningThatJoinsASilencedEscalationStartsFromTheTop(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.warn(flood, northRiver())
		n.pages(30*time.Second, "ana opened")
		n.silence(north)
		n.pages(3 * time.Minute)
		n.warn(flood, northRiver(), liveAlert("t1", "town", zones("Town", "Minor", "south")))
		n.pages(55*time.Second, "ana added")
		n.pages(30*time.Second, "bo opened")
	})
}

func TestASilenceOfTheOwnersSiteEndsWithAPage(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.set(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "desk", Site: "c", Orphaned: true} }))
		n.pages(30*time.Second, "ana opened", "ana orphaned")
		n.silence(siteC)
		n.pages(3 * time.Minute)
		n.silence()
		n.pages(55*time.Second, "ana unowned")
	})
}

func TestEachSideOfACutPagesInOrder(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		n.set(flood)
		n.pages(30*time.Second, "ana opened")
		n.locked(func() { sites[1].side = 1 })
		n.pages(45*time.Second, "bo opened", "bo opened")
		n.locked(func() { sites[1].side = 0; n.spread() })
		n.pages(90*time.Second, "cy opened")
	})
}

func TestAMergeTellsThoseWhoseTurnHasComeOfTheOtherWarning(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.warn(flood, northRiver())
		n.pages(70*time.Second, "ana opened", "bo opened")
		other, town := with(flood, func(in *model.Incident) { in.ID = "other" }), liveAlert("t1", "town", zones("Town", "Extreme", "south"))
		n.warn(other, town)
		n.pages(10*time.Second, "ana opened")
		n.locked(func() {
			for _, s := range n.sites {
				s.former["flood"], s.live["other"] = "other", []LiveAlert{town, northRiver()}
				s.notifier.Changed("other")
			}
		})
		n.pages(25*time.Second, "bo worse")
	})
}

func TestNewsThatTheFirstPersonFiltersOutStillReachesSomeone(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		for _, s := range sites {
			s.receivers[0].Filter.MinSeverity = "Extreme"
			s.reload(s.receivers...)
		}
		n.set(at("Minor"))
		n.pages(70*time.Second, "bo opened")
		n.set(owned(at("Minor")))
		n.pages(10 * time.Second)
		n.set(owned(at("Severe")))
		n.pages(25*time.Second, "bo worse")
		n.set(owned(at("Extreme")))
		n.pages(25*time.Second, "ana opened")
	})
}

func TestEveryTurnHasItsPersonsLinkAfterASilence(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		for _, s := range sites {
			for i := range s.receivers {
				s.receivers[i].Console = "https://example.org"
				s.receivers[i].TakePath = func(person, incident string) string { return person + "/" + incident }
			}
			s.reload(s.receivers...)
		}
		n.warn(flood, northRiver())
		n.pages(30*time.Second, "ana opened")
		n.silence(north)
		n.pages(time.Minute)
		n.silence()
		for _, person := range []string{"ana", "bo"} {
			time.Sleep(45 * time.Second)
			assert.Equal(t, "https://example.org/"+person+"/flood", n.last().TakeURL)
		}
	})
}

func TestASiteThatCatchesUpPagesNoIdleThatIsOver(t *testing.T) {
	for name, backAfter := range map[string]time.Duration{"at once": 0, "in a later batch": time.Second} {
		t.Run(name, func(t *testing.T) {
			simulate(t, duty, three, func(n *network, s []*testSite) {
				s[0].stop()
				s[0].start()
				n.locked(func() { s[2].votedOut = true })
				s[0].notifier.Idle("c", 2)
				time.Sleep(backAfter)
				n.locked(func() { s[2].votedOut = false })
				n.expect(time.Minute)
			})
		})
	}
}

func TestAHeldIdleWaitsUntilARestartedSiteHasCaughtUp(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		n.silence(siteC)
		n.vote(true, 2)
		n.expect(time.Minute, "a incident.opened Severe")
		n.set(state("closed"))
		n.expect(time.Minute, "a incident.ended Severe")
		s[0].stop()
		s[1].stop()
		n.silence()
		s[0].start()
		n.expect(10 * time.Second)
		n.locked(func() { s[2].votedOut = false })
		n.expect(time.Minute)
	})
}
