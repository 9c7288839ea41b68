package incident

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func TestWhatALaterMessageReplaces(t *testing.T) {
	west, east, fire := circle(50, 8, 5), circle(50, 9, 5), event("Bushfire")
	vtec := func(action string) option {
		return parameter("VTEC", "/O."+action+".KXXX.FA.A.0007.000000T0000Z-260302T0000Z/")
	}
	type with = []option
	both := newAlert("a", vtec("NEW"), geocode("Z1"), geocode("Z2"))
	for name, c := range map[string]struct {
		first, then with
		identifier  string
		live        string
	}{
		"same identifier":            {with{west}, with{west}, "a", "then"},
		"same identifier, elsewhere": {with{west}, with{east}, "a", "first then"},
		"same identifier and hazard": {with{west}, with{west, fire}, "a", "first then"},
		"same key":                   {with{keys("7"), west}, with{keys("7"), circle(50, 8, 4)}, "b", "then"},
		"same key, a point drifts":   {with{keys("7"), circle(50, 8, 0)}, with{keys("7"), circle(50.01, 8, 0)}, "b", "then"},
		"same key, a small segment":  {with{keys("7"), circle(50, 8, 30)}, with{keys("7"), west}, "b", "first then"},
		"same key, another sender":   {with{keys("fire/7"), west}, with{keys("fire/7"), west, from("x@example.org")}, "b", "first then"},
		"a summary of two keys":      {with{keys("7"), west}, with{keys("7", "8"), west}, "b", "first then"},
		"VTEC continues":             {with{vtec("NEW"), geocode("Z1")}, with{vtec("CON"), geocode("Z1")}, "b", "then"},
		"VTEC expires":               {with{vtec("NEW"), geocode("Z1")}, with{vtec("EXP"), geocode("Z1")}, "b", ""},
		"VTEC ends one zone":         {with{vtec("NEW"), geocode("Z1"), geocode("Z2")}, with{vtec("CAN"), geocode("Z1"), refers("Cancel", both)}, "b", "first"},
		"all-clear names nothing":    {with{west}, with{west, cleared}, "b", ""},
		"all-clear names the lost":   {with{west}, with{west, cleared, refers("Update", newAlert("lost"))}, "b", ""},
		"Cancel of one not yet here": {with{west}, with{west, refers("Cancel", newAlert("lost"))}, "b", "first"},
		"Cancel names nothing":       {with{west}, with{west, refers("Cancel")}, "b", ""},
		"all-clear of a watch":       {with{west}, with{west, cleared, event("Flood Watch")}, "b", "first"},
		"all-clear of a stranger":    {with{west}, with{west, cleared, from("x@example.org")}, "b", "first"},
		"all-clear for one of two":   {with{west, east}, with{east, cleared}, "b", "first"},
		"all-clear of another key":   {with{west, keys("7")}, with{west, cleared, keys("8")}, "b", "first"},
	} {
		t.Run(name, func(t *testing.T) {
			alerts := map[string]*cap.Alert{"first": newAlert("a", c.first...), "then": newAlert(c.identifier, append(c.then, sent(1, 7))...)}
			inEveryOrder(t, []*cap.Alert{alerts["first"], alerts["then"]}, func(s *site) {
				live := slices.DeleteFunc([]string{"first", "then"}, func(name string) bool { return !s.about(alerts[name], hour(2)).Live })
				require.Equal(t, c.live, strings.Join(live, " "))
			})
		})
	}
}

func TestOnlyThePlacesThatStandAreRead(t *testing.T) {
	a := newAlert("a", circle(50, 8, 5), circle(50, 9, 5))
	s := newSite(t, a, newAlert("b", circle(50, 9, 5), cleared, sent(1, 7), refers("Update", a)))
	live := s.Live(alert.Identify(a), hour(2))
	require.Equal(t, []cap.Circle{{Center: cap.Point{Lat: 50, Lon: 8}, Radius: 5}}, areaOf(live[0].Of(a)).Circle)
	require.Empty(t, s.allIncidents(Filter{Point: &cap.Point{Lat: 50, Lon: 9}}, Page{}, hour(2)))
	require.Len(t, s.allIncidents(Filter{Point: &cap.Point{Lat: 50, Lon: 8}}, Page{}, hour(2)), 1)
}

func TestAMovedExpiryReplacesItsCopy(t *testing.T) {
	copies := []*cap.Alert{newAlert("a", sent(0, 6)), newAlert("a", sent(0, 7)), newAlert("a", sent(0, 8))}
	inEveryOrder(t, copies, func(s *site) {
		live := s.Live(alert.Identify(copies[0]), t0)
		require.Len(t, live, 1)
		require.Equal(t, alert.Identify(copies[2]), live[0].ID)
	})
	inEveryOrder(t, append(copies, newAlert("c", sent(1, 2), refers("Cancel", copies[0]))), func(s *site) {
		require.Empty(t, s.Live(alert.Identify(copies[0]), hour(1)))
	})
}

func TestALapsedBlockGivesNothing(t *testing.T) {
	a := newAlert("a", event("Tornado"), headline("Tornado now"), severity(alert.Extreme), sent(0, 1), circle(50, 8, 5))
	a.Info = append(newAlert("a", headline("Floods all day"), circle(51, 8, 5)).Info, a.Info...)
	s := newSite(t, a)
	before, after := s.incidentOf(a, t0), s.incidentOf(a, hour(2))
	require.Equal(t, []any{"Tornado now", alert.Extreme, []string{"flood", "tornado"}}, []any{before.Title, before.Severity, before.Hazards})
	require.Equal(t, []any{"Floods all day", alert.Moderate, []string{"flood"}}, []any{after.Title, after.Severity, after.Hazards})
	for _, f := range []Filter{{Hazard: "tornado"}, {MinSeverity: alert.Severe}, {Point: &cap.Point{Lat: 50, Lon: 8}}} {
		require.Len(t, s.allIncidents(f, Page{}, t0), 1)
		require.Empty(t, s.allIncidents(f, Page{}, hour(2)))
	}
	require.Len(t, s.allIncidents(Filter{Text: alert.Identify(a).String()}, Page{}, t0), 1)
}

func TestANameHoldsForASeasonOnly(t *testing.T) {
	ada := func(identifier string, day, lon float64) *cap.Alert {
		return newAlert(identifier, event("Hurricane Ada"), sent(24*day, 24*day+6), circle(20, lon, 100))
	}
	inEveryOrder(t, []*cap.Alert{ada("a", 0, -100), ada("moved", 5, -120), ada("next-year", 365, -100)}, func(s *site) {
		require.Equal(t, "a moved | next-year", s.groups())
	})
}
