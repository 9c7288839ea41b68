package incident

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func (s *site) listAlerts(f Filter, p Page) (names []string) {
	for {
		page, next, err := s.Alerts(f, p, hour(2))
		require.NoError(s.t, err)
		for _, a := range page {
			names = append(names, s.identifier(a.ID))
		}
		if p.After = next; next == "" {
			return names
		}
	}
}

func (s *site) listIncidents(f Filter, p Page) (names []string) {
	for _, incident := range s.allIncidents(f, p, hour(2)) {
		names = append(names, s.identifier(incident.ID))
	}
	return names
}

func mixedSite(t *testing.T) *site {
	a := newAlert("a", severity(alert.Extreme), polygon(0, 0, 0, 1, 1, 0), headline("Überflutung in Köln-Süd"))
	return newSite(t, a, newAlert("fire", event("Wildfire"), severity(alert.Severe), circle(10, 10, 5)),
		newAlert("drill", status("Exercise"), severity(alert.Extreme)), newAlert("old", sent(-9, -8)), newAlert("mild", severity(alert.Minor)),
		newAlert("u", sent(1, 9), refers("Update", a), severity(alert.Minor)))
}

func TestFilters(t *testing.T) {
	s := mixedSite(t)
	for _, c := range []struct {
		filter            Filter
		alerts, incidents string
	}{
		{Filter{}, "[a fire drill old mild u]", "[a fire drill old mild]"},
		{Filter{State: "Active"}, "[fire drill mild u]", "[a fire drill mild]"},
		{Filter{MinSeverity: alert.Severe}, "[a fire drill]", "[fire drill]"},
		{Filter{Hazard: "FIRE"}, "[fire]", "[fire]"},
		{Filter{Status: "exercise"}, "[drill]", "[drill]"},
		{Filter{From: hour(7)}, "[u]", "[a]"},
		{Filter{To: hour(-1)}, "[old]", "[old]"},
		{Filter{Point: &cap.Point{Lat: 0.4, Lon: 0.4}}, "[a]", "[]"},
		{Filter{Point: &cap.Point{Lat: 0.4, Lon: 0.4}, From: t0}, "[a]", "[a]"},
		{Filter{Point: &cap.Point{Lat: 0.51, Lon: 0.51}}, "[]", "[]"},
		{Filter{Point: &cap.Point{Lat: 10.044, Lon: 10}}, "[fire]", "[fire]"},
		{Filter{Text: "KOLN flut"}, "[a]", "[a]"},
		{Filter{Text: "köln wildfire"}, "[]", "[]"},
		{Filter{Text: "valley dri"}, "[drill]", "[drill]"},
	} {
		for _, limit := range []int{0, 1, 2} {
			require.Equal(t, c.alerts, fmt.Sprint(s.listAlerts(c.filter, Page{Limit: limit})), "%+v", c.filter)
			require.Equal(t, c.incidents, fmt.Sprint(s.listIncidents(c.filter, Page{Limit: limit})), "%+v", c.filter)
		}
	}
}

func TestOrders(t *testing.T) {
	s := mixedSite(t)
	for limit := range 7 {
		require.Equal(t, "[u mild old drill fire a]", fmt.Sprint(s.listAlerts(Filter{}, Page{Limit: limit, Order: NewestFirst})))
		require.Equal(t, "[fire mild a drill old]", fmt.Sprint(s.listIncidents(Filter{}, Page{Limit: limit, Order: WorstFirst})))
	}
	_, next, err := s.Alerts(Filter{}, Page{Limit: 6}, t0)
	require.NoError(t, err)
	require.Empty(t, next, "a page that ends the list has no cursor")
	require.Empty(t, newSite(t).listIncidents(Filter{Text: "x"}, Page{Order: WorstFirst}))
}

func TestShortPagesMissNothing(t *testing.T) {
	s := newSite(t, newAlert("first", headline("ab cd")))
	for n := range 2*loadBudget + 10 {
		s.add(newAlert(fmt.Sprint(n), headline([]string{"ab", "cd"}[n%2])))
	}
	s.add(newAlert("last", headline("cd ab")))
	f := Filter{Text: "ab cd"}
	page, next, err := s.Alerts(f, Page{}, t0)
	require.NoError(t, err)
	require.Len(t, page, 1)
	require.NotEmpty(t, next)
	require.Equal(t, []string{"first", "last"}, s.listAlerts(f, Page{}))
	require.Equal(t, []string{"last", "first"}, s.listIncidents(f, Page{Order: WorstFirst}))
}

func TestBadQueriesAndFailedLoads(t *testing.T) {
	s := mixedSite(t)
	for _, f := range []Filter{{State: Superseded}, {Status: "Real"}, {From: hour(1), To: t0}, {Point: &cap.Point{Lat: 91}}} {
		_, _, err := s.Incidents(f, Page{}, t0)
		require.ErrorIs(t, err, ErrBadQuery)
	}
	_, _, err := s.Alerts(Filter{}, Page{After: "junk"}, t0)
	require.ErrorIs(t, err, ErrBadQuery)

	broken := errors.New("disk is gone")
	s.load.Digest = func(uint64) ([]byte, error) { return nil, broken }
	_, _, err = s.Alerts(Filter{Text: "valley"}, Page{}, t0)
	require.ErrorIs(t, err, broken)
	_, _, err = s.Incidents(Filter{}, Page{}, t0)
	require.ErrorIs(t, err, broken)
}

func TestAVastIncidentIsNotReadToItsEnd(t *testing.T) {
	s, loads := newSite(t), 0
	load := s.load.Alert
	s.load.Alert = func(position uint64) (*cap.Alert, int, error) { loads++; return load(position) }
	beside := Filter{Point: &cap.Point{Lat: 0.9, Lon: 0.9}}
	for n := range 1000 {
		s.add(newAlert(fmt.Sprint(n), polygon(0, 0, 0, 1, 1, 0)))
		if n == 10 {
			require.Empty(t, s.allIncidents(beside, Page{}, t0))
			loads = 0
		}
	}
	require.Len(t, s.allIncidents(beside, Page{}, t0), 1)
	require.Equal(t, loadBudget/alertLoadCost, loads)
}

func TestEndingsAreThoseOfAList(t *testing.T) {
	const count, after = 3 * MaxLimit, 400
	f := newFeed(count)
	x := NewIndex(f.loader())
	for n := range count {
		_, _, err := x.Add(uint64(n), Stamp{Lamport: uint64(n)}, f.digest(n))
		require.NoError(t, err)
	}
	x.Build()
	var want, got []Alert
	for page, more := (Page{Order: NewestFirst}), true; more; more = page.After != "" {
		alerts, next, err := x.Alerts(Filter{}, page, t0)
		require.NoError(t, err)
		want, page.After = append(want, slices.DeleteFunc(alerts, func(a Alert) bool { return !a.Ending || a.Position <= after })...), next
	}
	for before := uint64(count); before != 0; {
		endings, next, err := x.Endings(after, before, t0)
		require.NoError(t, err)
		got, before = append(got, endings...), next
	}
	require.NotEmpty(t, want)
	require.Equal(t, want, got)
}
