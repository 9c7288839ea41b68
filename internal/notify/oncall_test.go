package notify

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// A testRota escalates after a minute.
type testRota struct {
	duty    model.OnCall
	removed string
}

func (s *testSite) OnCall() (duty model.OnCall) {
	s.locked(func() { duty = s.rota.duty })
	return duty
}

func (s *testSite) Removed(person string) (removed bool) {
	s.locked(func() { removed = s.rota.removed == person })
	return removed
}

// shift begins one at the given sites, or at all of them.
func (n *network) shift(since time.Time, people string, at ...*testSite) {
	if len(at) == 0 {
		at = n.sites
	}
	n.locked(func() {
		for _, s := range at {
			s.rota.duty = model.OnCall{People: strings.Fields(people), Since: since, EscalateSeconds: 60}
		}
	})
}

// pages lets time pass, and checks exactly who was told what since the last check.
func (n *network) pages(after time.Duration, want ...string) {
	n.t.Helper()
	time.Sleep(after)
	synctest.Wait()
	var got []string
	n.locked(func() {
		for _, m := range n.received {
			got = append(got, m.Data.Receiver+" "+m.Type[strings.Index(m.Type, ".")+1:])
		}
		n.received = nil
	})
	require.ElementsMatch(n.t, want, got)
}

// onCall runs a story at two sites that share the phones of ana, bo and cy, who are on call in that order.
func onCall(t *testing.T, story func(*network, []*testSite)) {
	t.Parallel()
	var phones []Receiver
	for _, name := range []string{"ana", "bo", "cy"} {
		phones = append(phones, Receiver{Name: name, Person: name, OnCall: true, Webhook: duty.Webhook})
	}
	simulate(t, phones[0], []string{"a", "b"}, func(n *network, sites []*testSite) {
		for _, s := range sites {
			s.receivers = slices.Clone(phones)
			s.reload(phones...)
		}
		n.shift(time.Now(), "Ana bo cy")
		n.pages(5 * time.Second)
		story(n, sites)
	})
}

func owned(in model.Incident) model.Incident {
	return with(in, func(in *model.Incident) { in.Owner = &model.Owner{By: "ana"} })
}

func TestTheRotaIsPagedInTurnAcrossARestart(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		n.set(flood)
		n.pages(30*time.Second, "ana opened")
		for _, s := range sites {
			s.stop()
			s.start()
		}
		n.pages(29 * time.Second)
		n.pages(5*time.Second, "bo opened")
		n.set(at("Extreme"))
		n.pages(25*time.Second, "ana worse", "bo worse")
		n.set(owned(at("Extreme")))
		n.pages(70 * time.Second)
		n.set(state("closed"))
		n.pages(25*time.Second, "ana ended", "bo ended")
		n.set(flood)
		n.pages(25*time.Second, "ana opened")
	})
}

func TestAnIncidentThatLosesItsOwnerStartsFromTheTop(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.set(flood)
		n.pages(70*time.Second, "ana opened", "bo opened")
		n.set(owned(flood))
		n.pages(25 * time.Second)
		n.set(flood)
		n.pages(55*time.Second, "ana unowned")
		n.pages(30*time.Second, "bo unowned")
		n.set(owned(flood))
		n.pages(25 * time.Second)
		n.set(with(owned(flood), func(in *model.Incident) { in.Owner.Orphaned = true }))
		n.pages(25*time.Second, "ana orphaned")
	})
}

func TestANewShiftHearsOfWhatHasNoOwnerOnceThoughClocksDiffer(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		n.set(flood)
		n.pages(25*time.Second, "ana opened")
		for _, change := range [][2]string{{"cy bo", "cy opened"}, {"ana bo", "ana unowned"}} {
			since := time.Now()
			n.shift(since, change[0], sites[0])
			n.pages(5*time.Second, change[1])
			n.shift(since, change[0], sites[1])
			n.pages(30 * time.Second)
		}
		n.set(at("Extreme"))
		n.pages(5*time.Second, "ana worse")
	})
}

func TestANewShiftHearsOfAnOwnedIncidentOnlyWhenThereIsNews(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.set(owned(flood))
		n.pages(25*time.Second, "ana opened")
		n.shift(time.Now(), "bo")
		n.pages(25 * time.Second)
		n.set(owned(at("Extreme")))
		n.pages(25*time.Second, "bo opened")
		n.shift(time.Now(), "cy")
		n.pages(25 * time.Second)
		n.set(at("Extreme"))
		n.pages(25*time.Second, "cy opened")
	})
}

func TestAMergeDoesNotPutEscalationOff(t *testing.T) {
	onCall(t, func(n *network, _ []*testSite) {
		n.set(flood)
		n.pages(40*time.Second, "ana opened")
		other := with(flood, func(in *model.Incident) { in.ID = "other" })
		n.set(other)
		n.pages(10*time.Second, "ana opened")
		n.merge("flood", other)
		n.pages(15*time.Second, "bo opened")
	})
}

func TestOnlyTheFirstOnCallHearsOfAnIdleSite(t *testing.T) {
	onCall(t, func(n *network, sites []*testSite) {
		for _, s := range sites {
			s.notifier.Idle("c", 2)
		}
		n.pages(25*time.Second, "ana idle")
	})
}

func TestAHoleInTheRotaPagesEveryone(t *testing.T) {
	for name, c := range map[string]struct {
		people, removed string
		first, then     []string
	}{
		"a gap":               {first: []string{"ana opened", "bo opened", "cy opened"}},
		"no receiver":         {people: "dee ana", first: []string{"ana opened", "bo opened", "cy opened"}},
		"removed":             {people: "ana bo", removed: "ana", first: []string{"bo opened", "cy opened"}},
		"the second has none": {people: "ana dee", first: []string{"ana opened"}, then: []string{"bo opened", "cy opened"}},
	} {
		t.Run(name, func(t *testing.T) {
			onCall(t, func(n *network, sites []*testSite) {
				n.shift(time.Now(), c.people)
				n.locked(func() { sites[0].rota.removed, sites[1].rota.removed = c.removed, c.removed })
				n.set(flood)
				n.pages(25*time.Second, c.first...)
				n.pages(40*time.Second, c.then...)
			})
		})
	}
}

func TestAnOnCallReceiverNeedsAPerson(t *testing.T) {
	r := Receiver{Name: "phone", Webhook: duty.Webhook, OnCall: true, Events: []string{"unowned"}}
	require.ErrorContains(t, r.Validate(), "on_call: say whose")
	r.Person = "ana"
	require.NoError(t, r.Validate())
}
