package silence

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

func warning(event string, areas ...cap.Area) *cap.Alert {
	return &cap.Alert{Sender: "agency", Info: []cap.Info{{Event: event, Area: areas}}}
}

func gauge(sender, event, sensor string) *cap.Alert {
	a := warning(event)
	a.Sender, a.Info[0].Parameter = sender, []cap.Pair{{ValueName: "rule", Value: "river"}, {ValueName: "sensor", Value: sensor}}
	return a
}

func TestASilenceCoversOnlyWhatItMatchesWhole(t *testing.T) {
	type m = model.Matchers
	shape := func(text string) (a cap.Area) {
		require.NoError(t, filter.AddShape(&a, text))
		return a
	}
	coded := func(pairs ...string) (a cap.Area) {
		for i := 0; i < len(pairs); i += 2 {
			a.Geocode = append(a.Geocode, cap.Pair{ValueName: pairs[i], Value: pairs[i+1]})
		}
		return a
	}
	const notched = "50,8 50,11 53,11 53,10 51,10 51,9 53,9 53,8"
	circle, polygon := m{Area: []string{"50,8 20"}}, m{Area: []string{notched}}
	twoBlocks := warning("Flood", shape("50,8 1"))
	twoBlocks.Info = append(twoBlocks.Info, warning("Flood", shape("55,8 1")).Info...)
	for name, c := range map[string]struct {
		m
		alert *cap.Alert
		want  bool
	}{
		"a site's fault":          {m{Site: "north"}, gauge("sensors@north", alert.SensorFault, "weir"), true},
		"a site's high water":     {m{Site: "north"}, gauge("sensors@north", "Flood", "weir"), false},
		"another site's fault":    {m{Site: "north"}, gauge("sensors@south", alert.SensorFault, "weir"), false},
		"a sensor at a site":      {m{Site: "north", Sensor: "weir"}, gauge("sensors@north", "Flood", "weir"), true},
		"another sensor":          {m{Sensor: "weir"}, gauge("sensors@north", "Flood", "weir2"), false},
		"another rule":            {m{Rule: "tide", Sensor: "weir"}, gauge("sensors@north", "Flood", "weir"), false},
		"an agency's own sensor":  {m{Sensor: "weir"}, gauge("agency", "Flood", "weir"), false},
		"a hazard":                {m{Hazards: []string{"flood"}}, warning("Flood"), true},
		"one of two hazards":      {m{Hazards: []string{"flood"}}, warning("Flood and wind"), false},
		"both hazards":            {m{Hazards: []string{"flood", "wind"}}, warning("Flood and wind"), true},
		"the area but not hazard": {m{Hazards: []string{"wind"}, Area: circle.Area}, warning("Flood", shape("50,8 1")), false},
		"no block":                {m{Hazards: []string{"flood"}}, &cap.Alert{}, false},
		"the same circle":         {circle, warning("Flood", shape("50,8 20")), true},
		"a circle over the rim":   {circle, warning("Flood", shape("50.1,8 15")), false},
		"a polygon in a circle":   {circle, warning("Flood", shape("50,8 50.1,8 50,8.1")), true},
		"a corner outside":        {circle, warning("Flood", shape("50,8 51,8 50,8.1")), false},
		"a second area outside":   {circle, warning("Flood", shape("50,8 1"), shape("55,8 1")), false},
		"a second block outside":  {circle, twoBlocks, false},
		"no area":                 {circle, warning("Flood"), false},
		"only a name":             {circle, warning("Flood", cap.Area{AreaDesc: "Valley"}), false},
		"codes against a shape":   {circle, warning("Flood", coded("UGC", "A1")), false},
		"the same polygon":        {polygon, warning("Flood", shape(notched)), true},
		"a circle in a polygon":   {polygon, warning("Flood", shape("50.5,9 10")), true},
		"a circle around it":      {polygon, warning("Flood", shape("50.5,9 900")), false},
		"a polygon in a polygon":  {polygon, warning("Flood", shape("50.2,8.5 50.2,10.5 50.8,9")), true},
		"across the notch":        {polygon, warning("Flood", shape("52,8.5 52,10.5 50.5,9.5")), false},
		"across 180°":             {m{Area: []string{"0,179 0,-179 2,-179 2,179"}}, warning("Flood", shape("1,-179.5 5")), true},
		"a code in two schemes":   {m{Geocodes: []string{"ugc=a1"}}, warning("Flood", coded("UGC", "A1", "SAME", "7")), true},
		"a longer code":           {m{Geocodes: []string{"A1"}}, warning("Flood", coded("UGC", "A10")), false},
		"a start of codes":        {m{Geocodes: []string{"A*"}}, warning("Flood", coded("UGC", "A1 A10")), true},
		"a further code":          {m{Geocodes: []string{"A1"}}, warning("Flood", coded("UGC", "A1 B2")), false},
		"another scheme":          {m{Geocodes: []string{"SAME=A1"}}, warning("Flood", coded("UGC", "A1")), false},
	} {
		assert.Equal(t, c.want, NewSet(nil, model.Silence{Matchers: c.m}).OfAlert(c.alert) != nil, name)
	}
}

func TestOnlyASilenceOfTheWholeSiteCoversItsAbsence(t *testing.T) {
	set := NewSet(nil, model.Silence{Matchers: model.Matchers{Site: "north"}}, model.Silence{Matchers: model.Matchers{Site: "south", Sensor: "weir"}})
	assert.NotNil(t, set.OfSite("north"))
	assert.Nil(t, set.OfSite("south"))
}
