package notify

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
	"alertnet/internal/silence"
)

var (
	north = model.Matchers{Geocodes: []string{"north"}}
	siteC = model.Matchers{Site: "c"}
)

func (s *testSite) inForce() (set *silence.Set) {
	s.locked(func() { set = s.silences })
	return set
}

// silence puts exactly these in force at every site.
func (n *network) silence(matchers ...model.Matchers) {
	var silences []model.Silence
	for _, m := range matchers {
		silences = append(silences, model.Silence{Matchers: m})
	}
	n.locked(func() {
		for _, s := range n.sites {
			s.silences = silence.NewSet(nil, silences...)
		}
	})
}

func TestWhatIsLiveAtASilencesEndIsPagedOnce(t *testing.T) {
	for _, downAtTheEnd := range []bool{false, true} {
		simulate(t, duty, three, func(n *network, s []*testSite) {
			n.silence(north)
			brief := with(flood, func(in *model.Incident) { in.ID = "brief" })
			n.warn(flood, liveAlert("r1", "river", zones("River", "Severe", "north")))
			n.warn(brief, liveAlert("b1", "brook", zones("Brook", "Minor", "north")))
			n.expect(time.Minute)
			n.warn(brief)
			n.expect(2 * longestLag)
			if downAtTheEnd {
				s[0].stop()
				n.silence()
				s[0].start()
			} else {
				n.silence()
			}
			n.expect(3*time.Second, "a incident.opened Severe")
			n.expect(5 * time.Minute)
		})
	}
}

func TestAnUnsilencedWarningInASilencedIncidentPages(t *testing.T) {
	simulate(t, duty, three, func(n *network, _ []*testSite) {
		n.silence(north)
		river := liveAlert("r1", "river", zones("River", "Extreme", "north"))
		n.warn(flood, river)
		n.expect(time.Minute)
		n.warn(flood, river, liveAlert("t1", "town", zones("Town", "Minor", "north", "south")))
		n.expect(time.Minute, "a incident.opened Minor")
		assert.NotContains(t, n.last().Summary, "River")
		n.silence()
		n.expect(time.Minute, "a incident.worse Extreme")
	})
}

func TestWhatWasToldBeforeASilenceIsNotToldAgainAndEnds(t *testing.T) {
	simulate(t, duty, three, func(n *network, _ []*testSite) {
		n.warn(flood, liveAlert("r1", "river", zones("River", "Minor", "north")))
		n.expect(time.Minute, "a incident.opened Minor")
		n.silence(north)
		n.expect(time.Minute)
		n.silence()
		n.expect(time.Minute)

		n.silence(north)
		n.warn(flood, liveAlert("r2", "river", zones("River", "Severe", "north")))
		n.expect(time.Minute)
		n.silence(north, siteC)
		n.expect(time.Minute)
		n.silence(siteC)
		n.expect(time.Minute, "a incident.worse Severe")

		n.silence(north)
		n.warn(flood)
		n.expect(time.Minute, "a incident.ended Unknown")
	})
}

func TestASilenceHoldsEscalationAndKeepsTheQueue(t *testing.T) {
	simulate(t, escalating(), alone, func(n *network, s []*testSite) {
		s[0].fail(errDown)
		n.warn(flood, liveAlert("r1", "river", zones("River", "Severe", "north")))
		n.expect(10 * time.Second)
		n.silence(north)
		n.expect(time.Minute)
		s[0].fail(nil)
		n.expect(5*time.Minute, "a incident.opened Severe")
		n.silence()
		n.expect(time.Minute, "a incident.unowned Severe")
		assert.Equal(t, 2, n.last().Step)
	})
}

func TestASilencedSiteIsPagedAboutOnlyIfItIsStillAway(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		restart := func(view uint64) {
			s[0].stop()
			s[0].start()
			s[0].notifier.Idle("c", view) // A start replays the views.
		}
		n.silence(siteC)
		n.vote(false, 1)
		n.expect(time.Minute, "a incident.opened Severe")
		s[2].stop()
		n.vote(true, 2)
		n.expect(time.Minute)
		n.vote(false, 3)
		n.expect(time.Minute)
		n.silence()
		n.expect(time.Minute)
		restart(2)
		n.expect(time.Minute)

		n.silence(siteC)
		n.vote(true, 4)
		n.expect(time.Minute)
		restart(4)
		n.expect(time.Minute)
		n.silence()
		time.Sleep(time.Minute)
		n.locked(func() {
			assert.ElementsMatch(t, []string{"a incident.orphaned Severe", "a site.idle c"}, n.told)
			n.told = nil
		})

		n.silence(siteC)
		n.expect(time.Minute)
		n.silence()
		n.expect(time.Minute)
	})
}

func TestASilenceOutlastsTheGraceOfACleanStop(t *testing.T) {
	afterACleanStop(t, func(n *network, _ []*testSite) {
		n.silence(siteC)
		n.expect(2 * leaveGrace)
		n.vote(false, 3)
		n.silence()
		n.expect(time.Minute)
	})
}

func TestTheRotaWaitsForASilence(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.silence(north)
		river := liveAlert("r1", "river", zones("River", "Severe", "north"))
		n.warn(flood, river)
		n.pages(3 * time.Minute)
		n.silence(siteC)
		n.pages(30*time.Second, "ana opened")
		n.warn(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "desk", Site: "c", Orphaned: true} }), river)
		n.pages(3 * time.Minute)
		n.silence()
		n.pages(30*time.Second, "ana orphaned")
		n.pages(40*time.Second, "bo opened", "bo orphaned")
	})
}
