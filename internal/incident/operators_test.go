package incident

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func (s *site) stateOf(a *cap.Alert) State { return s.incidentOf(a, hour(2)).State }

func gauge(site, name string, lat float64) *cap.Alert {
	return newAlert(site+"-"+name, from("sensors@"+site), keys("sensor/river/"+name+"/20260301T12", "sensor/river/"+name+"/20260301T13"), circle(lat, 8, 3))
}

func TestAnAlertBetweenAClosedAndASelectedIncidentHidesNeither(t *testing.T) {
	a, b := newAlert("a", circle(50, 8, 4)), newAlert("b", circle(50.1, 8, 4))
	s := newSite(t, a, b)
	s.close(a)
	s.selects(b)
	s.add(newAlert("between", circle(50.05, 8, 6)))
	require.Equal(t, "a | b between", s.groups())
	require.Equal(t, []State{Closed, Active}, []State{s.stateOf(a), s.stateOf(b)})
	require.Contains(t, s.Relations(alert.Identify(a), hour(1))[0].Reason, "people have already acted on each")

	s.act(s.Merge(alert.Identify(a), alert.Identify(b)))
	require.Equal(t, Active, s.stateOf(a), "a live incident is not closed by a merge")
}

func TestACatchmentBelongsToNoOneTown(t *testing.T) {
	for _, km := range []float64{25, 70} {
		catchment := newAlert("catchment", circle(50.1, 8, km))
		inEveryOrder(t, []*cap.Alert{catchment, gauge("n", "x", 50), gauge("n", "y", 50.1), newAlert("z", circle(50.2, 8, 2))}, func(s *site) {
			require.Equal(t, "catchment | n-x | n-y | z", s.groups())
			relations := s.Relations(alert.Identify(catchment), hour(1))
			require.Len(t, relations, 3)
			for _, r := range relations {
				require.True(t, r.Within)
				require.True(t, s.Relations(r.Incident, hour(1))[0].Over)
			}
		})
	}
}

func TestNeighbouringGaugesStayTwoAtTwoSites(t *testing.T) {
	inEveryOrder(t, []*cap.Alert{gauge("n", "x", 50), gauge("n", "y", 50.01), gauge("s", "x", 50), gauge("s", "y", 50.01)}, func(s *site) {
		require.Equal(t, "n-x s-x | n-y s-y", s.groups())
		require.Equal(t, s.about(gauge("n", "x", 50), t0).Warning, s.about(gauge("s", "x", 50), t0).Warning)
	})
}

func TestACloseCoversOnlyWhatWasSeen(t *testing.T) {
	here := circle(50, 8, 5)
	a := newAlert("a", here)
	update := func(options ...option) *cap.Alert {
		return newAlert("u", append(options, sent(1, 9), refers("Update", a))...)
	}
	for name, c := range map[string]struct {
		then *cap.Alert
		want State
	}{
		"a renewal":       {update(here), Closed},
		"its Cancel":      {newAlert("c", here, sent(1, 9), refers("Cancel", a)), Closed},
		"worse":           {update(here, severity(alert.Extreme)), Active},
		"wider":           {update(here, circle(51, 8, 5)), Active},
		"another warning": {newAlert("b", here, from("other@example.net")), Active},
	} {
		for _, concurrent := range []bool{false, true} {
			t.Run(fmt.Sprint(name, concurrent), func(t *testing.T) {
				s := newSite(t, a)
				token := s.selects(a)
				s.close(a)
				if lamport := s.last + 1; concurrent {
					s.deliver(c.then, lamport-2, NewDigest(c.then, nil))
				} else {
					s.add(c.then)
				}
				require.Equal(t, c.want, s.stateOf(a))
				_, _, lapsed := s.Home(alert.Identify(a), 0, token)
				require.Equal(t, c.want == Active, lapsed, "a reopened incident needs an owner")
				require.Equal(t, c.want == Active, s.News(alert.Identify(a), 1, hour(2)) > 0)
				_, _, lapsed = s.Home(alert.Identify(a), 0, s.selects(a))
				require.False(t, lapsed)
			})
		}
	}
}

func TestSplittingOffTheFirstAlertLeavesTheRestAsItWas(t *testing.T) {
	first, second, far := newAlert("first", circle(50, 8, 5)), newAlert("second", circle(50.06, 8, 5)), newAlert("far", circle(52, 8, 5))
	s := newSite(t, first)
	token := s.selects(first)
	s.add(second)
	s.add(far)
	s.act(s.Merge(alert.Identify(first), alert.Identify(far)))
	s.close(first)
	s.act(s.Split(alert.Identify(first)))
	require.Equal(t, "far second | first", s.groups())
	require.Equal(t, Closed, s.stateOf(second))
	home, _, _ := s.Home(alert.Identify(first), 0, token)
	require.Equal(t, alert.Identify(second), home)

	s.add(newAlert("worse", circle(49.96, 8, 3), severity(alert.Extreme)))
	require.Equal(t, []State{Active, Closed}, []State{s.stateOf(first), s.stateOf(second)})
	_, _, lapsed := s.Home(alert.Identify(first), 0, token)
	require.False(t, lapsed, "the remainder has not been reopened")
}

func TestACloseByTheFirstReleaseCoversWhatThatShowedAsOne(t *testing.T) {
	catchment, x, y := newAlert("catchment", circle(50, 8, 70)), gauge("n", "x", 50), gauge("n", "y", 50.3)
	elsewhere := newAlert("elsewhere", circle(40, 8, 5))
	s := newSite(t, catchment, x, y, elsewhere)
	s.act(Action{Close, ids(catchment), terms{severity: alert.Moderate}}.encode(), nil)
	require.Equal(t, []State{Closed, Closed, Closed, Active}, []State{s.stateOf(catchment), s.stateOf(x), s.stateOf(y), s.stateOf(elsewhere)})
	s.act(Action{Verb: Reopen, Alerts: ids(catchment)}.encode(), nil)
	require.Equal(t, Active, s.stateOf(y))
}

func TestACloseOfMoreThanOneActionCanName(t *testing.T) {
	s := newSite(t)
	for n := range MaxActionAlerts + 5 {
		s.add(newAlert(fmt.Sprint(n), circle(50, 8, 5)))
	}
	first := newAlert("0", circle(50, 8, 5))
	s.close(first)
	require.Equal(t, Closed, s.stateOf(first))
}

func TestSelectsOfTheSameAlertsShareOneList(t *testing.T) {
	a, b := newAlert("a"), newAlert("b")
	s := newSite(t, a, b)
	first, again := s.Settle(s.stamp(), ids(a, b), true), s.Settle(s.stamp(), ids(b, a), true)
	require.Same(t, &first[0], &again[0])
	require.Len(t, s.Settle(s.stamp(), ids(a), true), 1)
}

func TestOnlyAnEndedIncidentWithManyLaterAlertsIsFarBack(t *testing.T) {
	old, lasting := newAlert("old", circle(50, 8, 4), sent(0, 1)), newAlert("lasting", circle(40, 8, 4), sent(0, 100))
	s := newSite(t, lasting, old)
	s.farBack = 3
	farBack := func() []bool {
		return []bool{s.FarBack(alert.Identify(old), hour(50)), s.FarBack(alert.Identify(lasting), hour(50))}
	}
	for n, name := range []string{"a", "b", "c"} {
		require.Equal(t, []bool{false, false}, farBack())
		s.add(newAlert(name, circle(float64(n), 8, 4)))
	}
	require.Equal(t, []bool{true, false}, farBack())

	s.add(newAlert("late", refers("Cancel", old)))
	require.Equal(t, []bool{false, false}, farBack())
}
