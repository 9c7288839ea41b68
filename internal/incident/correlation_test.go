package incident

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func TestWhatLinks(t *testing.T) {
	here, other, fire := box(50, 8, 51, 9), from("other@example.net"), event("Wildfire")
	vtec := func(action, number string) option {
		return parameter("VTEC", "/O."+action+".KLSX.FL.W."+number+".000000T0000Z-260302T0000Z/\n/00000.0.ER.000000T0000Z.000000T0000Z.000000T0000Z.OO/")
	}
	type with = []option
	for name, c := range map[string]struct {
		a, b with
		kind string // of the link, if any
	}{
		"overlap":                 {with{here}, with{box(50.8, 8.8, 52, 10)}, "area"},
		"one family":              {with{here, event("Flash Flood Warning")}, with{here, other, event("Hochwasser")}, "area"},
		"gauge in a warning":      {with{here}, with{circle(50.02, 8.9, 0), other, event("River level")}, "area"},
		"same point":              {with{circle(50, 8, 0)}, with{circle(50, 8, 0)}, "area"},
		"circles overlap":         {with{circle(50, 8, 10)}, with{circle(50.1, 8.15, 10)}, "area"},
		"across 180":              {with{box(-18, 179.6, -17, -179.6)}, with{circle(-17.5, -179.8, 5)}, "area"},
		"not the long way round":  {with{box(-18, 179, -17, -179)}, with{circle(-17.5, 0, 5)}, ""},
		"over the pole":           {with{circle(89, 0, 400)}, with{circle(89, 170, 300)}, "area"},
		"shared border":           {with{here}, with{box(50, 9, 51, 10)}, ""},
		"shared diagonal":         {with{polygon(0, 0, 0, 1, 1, 0)}, with{polygon(1, 1, 0, 1, 1, 0)}, ""},
		"two fires":               {with{fire, circle(0, 0, 5)}, with{fire, circle(0.075, 0.075, 5)}, ""},
		"between two far shapes":  {with{circle(40, 0, 2), circle(50, 10, 2)}, with{circle(40.2, 0.2, 2)}, ""},
		"in a bend":               {with{polygon(0, 0, 0, 4, 1, 4, 1, 1, 4, 1, 4, 0)}, with{box(2, 2, 3, 3)}, ""},
		"other hazard":            {with{here}, with{here, fire}, ""},
		"same unknown hazard":     {with{here, event("Road closed")}, with{here, event("ROAD CLOSED")}, "area"},
		"other unknown hazard":    {with{here, event("Road closed")}, with{here, event("Boil your tap water")}, ""},
		"other status":            {with{here, keys("river/weir")}, with{here, keys("river/weir"), status("Exercise")}, ""},
		"later":                   {with{here}, with{here, sent(7, 9)}, ""},
		"same key":                {with{keys("1")}, with{keys("1"), sent(20, 30)}, "key"},
		"same key next week":      {with{keys("river/weir")}, with{keys("river/weir"), sent(168, 170)}, ""},
		"sensor key at two sites": {with{keys("river/weir")}, with{keys("river/weir"), other}, "key"},
		"counters of two senders": {with{keys("1", "INC-0042", "flooding")}, with{keys("1", "INC-0042", "flooding"), other}, ""},
		"prose in incidents":      {with{keys("Incident", "Number", "1")}, with{keys("Incident", "Number", "2")}, ""},
		"keys differ":             {with{here, keys("1")}, with{here, keys("2")}, ""},
		"keys of two senders":     {with{here, keys("1")}, with{here, keys("2"), other}, "area"},
		"same VTEC":               {with{vtec("NEW", "0106")}, with{vtec("CON", "0106")}, "key"},
		"other VTEC":              {with{here, vtec("NEW", "0106")}, with{here, vtec("NEW", "0107")}, "area"},
		"names differ":            {with{here, event("Hurricane Ada")}, with{here, other, event("Hurricane Bo")}, ""},
		"fires' names differ":     {with{here, fire, headline("Creek Fire: leave")}, with{here, fire, parameter("IncidentName", "Ridge")}, ""},
		"two creeks":              {with{here, fire, headline("Bear Creek Fire")}, with{here, fire, headline("Elk Creek Fire")}, ""},
		"one creek":               {with{here, fire, headline("Leave now: Bear Creek Fire")}, with{here, fire, parameter("IncidentName", "Bear Creek")}, "name"},
		"same name":               {with{here, event("Hurricane Ada")}, with{here, other, event("Tropical Storm ADA")}, "name"},
		"one name":                {with{here, event("Hurricane Ada")}, with{here, event("Hurricane Warning")}, "area"},
		"geocode":                 {with{geocode("TXC1"), geocode("TXC2")}, with{geocode("TXC2 TXC3")}, "geocode"},
		"other geocode":           {with{geocode("TXC1")}, with{geocode("TXC2")}, ""},
		"geometry beats geocode":  {with{here, geocode("TX")}, with{box(0, 0, 1, 1), geocode("TX")}, ""},
		"one heat bulletin":       {with{event("Heat"), geocode("A")}, with{event("Heat"), geocode("B")}, "bulletin"},
		"same missing target":     {with{refers("Update", newAlert("lost"))}, with{refers("Update", newAlert("lost"))}, "reference"},
		"heartbeats":              {with{status("System"), refers("Alert", newAlert("x"))}, with{status("System"), refers("Alert", newAlert("x"))}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := newAlert("a", c.a...), newAlert("b", c.b...)
			inEveryOrder(t, []*cap.Alert{a, b}, func(s *site) {
				if c.kind == "" {
					require.Equal(t, "a | b", s.groups())
					return
				}
				require.Equal(t, "a b", s.groups())
				links, err := s.Links(alert.Identify(a))
				require.NoError(t, err)
				require.Len(t, links, 1)
				require.Equal(t, c.kind, links[0].Kind)
			})
		})
	}
}

func TestCancelledAlertDoesNotSwallowNextWeek(t *testing.T) {
	here := box(50, 8, 51, 9)
	long := newAlert("long", here, sent(0, 500))
	alerts := []*cap.Alert{long, newAlert("cancel", here, sent(5, 500), refers("Cancel", long)), newAlert("next", here, sent(168, 170))}
	require.Equal(t, "cancel long | next", newSite(t, alerts...).groups())
}

func TestBridgeMergesAndOldIDResolves(t *testing.T) {
	west, east := newAlert("west", box(0, 0, 1, 1)), newAlert("east", box(0, 2, 1, 3), severity(alert.Severe), headline("East floods"), sent(1, 9))
	bridge := newAlert("bridge", box(0, 0, 1, 3), event("Heavy rain and flooding"))
	s := newSite(t, west, east)
	s.add(bridge)
	require.Equal(t, Summary{
		ID: alert.Identify(west), State: Active, Severity: alert.Severe, Peak: alert.Severe, Status: "Actual", Hazards: []string{"flood", "rain"},
		Start: t0, End: hour(9), Updated: hour(1), Count: 3, Face: alert.Identify(east), Title: "East floods", Area: "Lower valley",
	}, s.incidentOf(east, hour(2)))
	require.Equal(t, ids(west, east, bridge), s.Members(alert.Identify(east)))
}

func TestOriginsWithDifferentHazardWordsAgree(t *testing.T) {
	spate, flood := newAlert("spate", event("Spate"), box(0, 0, 1, 1)), newAlert("flood", box(0, 0, 1, 1))
	plain, extended := NewDigest(spate, nil), NewDigest(spate, alert.DefaultHazards().Extend(map[string][]string{"flood": {"spate"}}))
	for _, copies := range [][][]byte{{plain, extended}, {extended, plain, plain}} {
		s := newSite(t, flood)
		for _, digest := range copies {
			s.deliver(spate, 9, digest)
		}
		require.Equal(t, "flood spate", s.groups())
		require.Equal(t, []string{"flood"}, s.about(spate, t0).Hazards)
	}
}

func TestSplitHoldsAndMergeUndoesIt(t *testing.T) {
	here := box(0, 0, 1, 1)
	a, b := newAlert("a", here), newAlert("b", here)
	b2 := newAlert("b2", here, refers("Update", b))
	s := newSite(t, a, b, b2)
	s.act(s.Split(alert.Identify(b)))
	s.add(newAlert("b3", here, refers("Update", b2)))
	s.add(newAlert("c", here))
	require.Equal(t, "a | b b2 b3 c", s.groups(), "a new alert in their place joins one, and does not bridge")

	_, err := s.Split(alert.Identify(b), alert.Identify(newAlert("c", here)))
	require.ErrorContains(t, err, "nothing behind")
	_, err = s.Split(alert.Identify(a), alert.Identify(b))
	require.ErrorContains(t, err, "not in one incident")
	_, err = s.Merge(alert.Identify(b), alert.Identify(b2))
	require.ErrorContains(t, err, "two different incidents")
	_, err = s.Merge(alert.Identify(a), alert.ID{})
	require.ErrorIs(t, err, ErrNotFound)

	s.act(s.Merge(alert.Identify(a), alert.Identify(b2)))
	require.Equal(t, "a b b2 b3 c", s.groups())
	links, err := s.Links(alert.Identify(a))
	require.NoError(t, err)
	require.Contains(t, links, Link{alert.Identify(b), alert.Identify(a), "merge", "an operator merged their incidents"})

	_, err = s.Merge(alert.Identify(a), s.add(newAlert("drill", status("Exercise"))))
	require.ErrorContains(t, err, "status Exercise")
}

func TestCloseAndReopen(t *testing.T) {
	key := keys("river/weir")
	peak := newAlert("peak", key, severity(alert.Extreme))
	eased := newAlert("eased", key, sent(1, 6), refers("Update", peak))
	worse := newAlert("worse", sent(2, 9), refers("Update", eased), severity(alert.Severe))
	for name, c := range map[string]struct {
		then []*cap.Alert
		want State
	}{
		"nothing":           {nil, Closed},
		"renewal":           {[]*cap.Alert{newAlert("r", sent(7, 20), refers("Update", eased))}, Closed},
		"second sender":     {[]*cap.Alert{newAlert("r", sent(2, 20), key, from("b@example.org"))}, Active},
		"worse":             {[]*cap.Alert{worse}, Active},
		"worse, then eased": {[]*cap.Alert{worse, newAlert("e", sent(3, 9), refers("Update", worse))}, Active},
		"new episode":       {[]*cap.Alert{newAlert("n", sent(7, 20), key)}, Active},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, peak, eased)
			s.close(peak)
			for _, a := range c.then {
				s.add(a)
			}
			require.Equal(t, c.want, s.incidentOf(peak, hour(8)).State)
			s.act(s.Reopen(alert.Identify(peak)))
			require.Equal(t, Active, s.incidentOf(peak, hour(3)).State)
		})
	}
}
