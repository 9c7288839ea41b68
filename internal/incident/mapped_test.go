package incident

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/places"
)

// districts has WEST and EAST side by side from 50,8, RING around a hole north of them, and all moved east by shift.
func districts(t testing.TB, shift float64) *places.Table {
	ring := func(south, west, size float64) string {
		return fmt.Sprintf("[[%[2]g,%[1]g],[%[4]g,%[1]g],[%[4]g,%[3]g],[%[2]g,%[3]g]]", south, west+shift, south+size, west+shift+size)
	}
	text := ""
	for code, rings := range map[string]string{"WEST": ring(50, 8, 0.5), "EAST": ring(50, 8.5, 0.5), "RING": ring(50.5, 8, 0.8) + "," + ring(50.7, 8.2, 0.4)} {
		text += fmt.Sprintf(`{"type":"Feature","id":%q,"geometry":{"type":"Polygon","coordinates":[%s]}}`, code, rings)
	}
	path, table := filepath.Join(t.TempDir(), "districts.geojson"), &places.Table{}
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	require.NoError(t, table.Load(places.Source{File: path, Scheme: "UGC", Code: "id"}))
	return table
}

func gaugeAt(name string, lat, lon float64) *cap.Alert {
	return newAlert(name, from("sensors@north"), keys("sensor/river/"+name+"/1"), circle(lat, lon, 1))
}

func (s *site) addMapped(table *places.Table, alerts ...*cap.Alert) *site {
	for _, a := range alerts {
		s.deliver(a, s.last+1, NewMappedDigest(a, nil, table))
	}
	return s
}

func orders[T any](items []T, visit func([]T), done ...T) {
	if len(items) == 0 {
		visit(done)
	}
	for i, item := range items {
		orders(slices.Concat(items[:i], items[i+1:]), visit, append(done, item)...)
	}
}

func TestAGeocodesShapeJoinsWhatADrawnOneWould(t *testing.T) {
	t.Parallel()
	table := districts(t, 0)
	west, east, ring := newAlert("west", geocode("WEST")), newAlert("east", geocode("EAST")), newAlert("ring", geocode("RING"))
	weir, mill := gaugeAt("weir", 50.2, 8.2), gaugeAt("mill", 50.4, 8.1)
	for want, alerts := range map[string][]*cap.Alert{
		"east | weir west":   {west, east, weir},
		"mill | weir | west": {west, weir, mill},
		"city | rim ring":    {ring, gaugeAt("city", 50.9, 8.4), gaugeAt("rim", 50.6, 8.1)},
		"fire | weir":        {newAlert("fire", event("Wildfire"), geocode("WEST")), weir},
		"drawn | weir":       {newAlert("drawn", circle(50.45, 8.45, 1), geocode("WEST")), weir},
	} {
		orders(alerts, func(order []*cap.Alert) { require.Equal(t, want, newSite(t).addMapped(table, order...).groups()) })
	}
	require.Equal(t, "weir | west", newSite(t, west, weir).groups())

	relations := newSite(t).addMapped(table, west, weir, mill).Relations(alert.Identify(west), hour(1))
	require.Len(t, relations, 2)
	require.True(t, relations[0].Within && relations[1].Within)
}

func TestAGeocodesShapeEndsNothing(t *testing.T) {
	t.Parallel()
	coded, drawn := newAlert("coded", geocode("WEST")), newAlert("drawn", box(50, 8, 50.5, 8.5))
	for _, pair := range [][2]*cap.Alert{
		{coded, newAlert("clear", sent(1, 6), cleared, box(50, 8, 50.5, 8.5))},
		{drawn, newAlert("clear", sent(1, 6), cleared, geocode("WEST"))},
		{drawn, newAlert("later", sent(1, 6), geocode("WEST"))},
	} {
		require.True(t, newSite(t).addMapped(districts(t, 0), pair[:]...).about(pair[0], hour(2)).Live)
	}
}

func TestCopiesFromSitesWithDifferentTablesReadAlikeInEveryOrder(t *testing.T) {
	t.Parallel()
	a, weir := newAlert("west", event("Zzyzx"), geocode("WEST")), gaugeAt("weir", 50.2, 8.3)
	copies := [][]byte{
		NewMappedDigest(a, nil, districts(t, 0)), NewMappedDigest(a, nil, districts(t, 0.1)), NewDigest(a, nil),
		NewDigest(a, alert.DefaultHazards().Extend(map[string][]string{"flood": {"Zzyzx"}})),
	}
	var first []clue
	orders([]int{0, 1, 2, 3}, func(order []int) {
		s := newSite(t, weir)
		for _, n := range order {
			s.deliver(a, uint64(10+n), copies[n])
		}
		require.Equal(t, "weir west", s.groups(), order)
		if first == nil {
			first = s.cluesOf(1, nil)
		}
		require.Equal(t, first, s.cluesOf(1, nil), order)
	})
}

func TestListsByPointBoxAndGeocode(t *testing.T) {
	t.Parallel()
	s := newSite(t, newAlert("west", geocode("WEST")), newAlert("ring", geocode("RING")), newAlert("padded", geocode("0042")),
		newAlert("fiji", circle(-17, 179.5, 10)), newAlert("samoa", circle(-14, -172, 10)), newAlert("ghana", circle(-15, 0, 10)))
	table := districts(t, 0)
	bbox := func(text string) *area.Box {
		b, err := area.ParseBox(text)
		require.NoError(t, err)
		return &b
	}
	for _, c := range []struct {
		Filter
		want []string
	}{
		{Filter{Point: &cap.Point{Lat: 50.2, Lon: 8.2}, Places: table}, []string{"west"}},
		{Filter{Point: &cap.Point{Lat: 50.2, Lon: 8.2}}, nil},
		{Filter{Point: &cap.Point{Lat: 50.9, Lon: 8.4}, Places: table}, nil},
		{Filter{Box: bbox("7,49,10,52"), Places: table}, []string{"west", "ring"}},
		{Filter{Box: bbox("7,49,10,52"), Geocodes: []string{"ugc=ri"}, Places: table}, []string{"ring"}},
		{Filter{Box: bbox("170,-20,-170,-10")}, []string{"fiji", "samoa"}},
		{Filter{Box: bbox("170,-20,190,-10")}, []string{"fiji", "samoa"}},
		{Filter{Box: bbox("-170,-20,170,-10")}, []string{"ghana"}},
		{Filter{Box: bbox("-180,-90,180,90")}, []string{"fiji", "samoa", "ghana"}},
		{Filter{Geocodes: []string{"42", "WEST"}}, []string{"west", "padded"}},
		{Filter{Geocodes: []string{"SAME=42"}}, nil},
	} {
		var found []string
		for _, in := range s.allIncidents(c.Filter, Page{}, hour(1)) {
			found = append(found, s.identifier(in.ID))
		}
		require.ElementsMatch(t, c.want, found, "%+v", c.Filter)
	}
	for _, text := range []string{"1,2,3", "1,5,2,4", "1,2,3,91", "NaN,1,2,3", "500000,1,2,3"} {
		_, err := area.ParseBox(text)
		require.ErrorContains(t, err, "want WEST,SOUTH,EAST,NORTH")
	}
}
