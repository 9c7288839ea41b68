package area

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

const (
	district = "50,10 50,11 51,11 51,10 50,10"
	lake     = "50.3,10.3 50.3,10.7 50.7,10.7 50.7,10.3 50.3,10.3"
	island   = "50.45,10.45 50.45,10.55 50.55,10.55 50.55,10.45 50.45,10.45"
)

func holed(hole string, rings ...string) *cap.Alert {
	a := cap.Area{Geocode: []cap.Pair{{ValueName: "exclude_polygon", Value: hole}}}
	for _, ring := range rings {
		a.Polygon = append(a.Polygon, parseRing(ring))
	}
	return &cap.Alert{Info: []cap.Info{{Area: []cap.Area{a}}}}
}

func TestAHoleIsNotWarned(t *testing.T) {
	middle, a := cap.Point{Lat: 50.5, Lon: 10.5}, holed(lake, district)
	assert.False(t, Contains(a, middle))
	assert.True(t, Contains(a, cap.Point{Lat: 50.1, Lon: 10.1}))
	assert.False(t, Filter{Circles: []cap.Circle{{Center: middle, Radius: 2}}}.Touches(a))
	assert.True(t, Filter{Circles: []cap.Circle{{Center: middle, Radius: 20}}}.Touches(a), "it reaches the shore")
	assert.False(t, Filter{Polygons: []cap.Polygon{parseRing(island)}}.Touches(a))
	assert.True(t, Filter{Polygons: []cap.Polygon{parseRing("50.5,10.5 50.5,10.8 50.6,10.8")}}.Touches(a))
	assert.False(t, Filter{Geocodes: []string{"50", "EXCLUDE_POLYGON="}}.Touches(a), "a hole is no code")

	assert.True(t, Contains(holed(lake, district, island), middle), "an island")
	assert.False(t, Contains(holed(lake, district, island), cap.Point{Lat: 50.35, Lon: 10.35}))
	assert.True(t, Contains(holed(lake+" NaN,1", district), middle), "an unreadable hole")
	a.Info[0].Area = append(a.Info[0].Area, cap.Area{Polygon: []cap.Polygon{parseRing(district)}})
	assert.True(t, Contains(a, middle), "another area covers it")

	round := holed(lake)
	round.Info[0].Area[0].Circle = []cap.Circle{{Center: middle, Radius: 100}}
	assert.False(t, Contains(round, middle))

	pacific := holed("-1,179 -1,-179 1,-179 1,179", "-5,-175 5,-175 5,175 -5,175")
	assert.False(t, Contains(pacific, cap.Point{Lon: -179.5}))
	assert.False(t, Contains(pacific, cap.Point{Lon: 179.5}))
	assert.True(t, Contains(pacific, cap.Point{Lon: -177}))
}

func TestHolesAreDrawnAsInnerRings(t *testing.T) {
	text, err := json.Marshal(GeoJSON(holed(lake, district), holed(lake, district)))
	require.NoError(t, err)
	assert.JSONEq(t, `{"type":"Polygon","coordinates":[[[10,50],[11,50],[11,51],[10,51],[10,50]],
		[[10.3,50.3],[10.3,50.7],[10.7,50.7],[10.7,50.3],[10.3,50.3]]]}`, string(text))

	rings := func(alerts ...*cap.Alert) (counts []int) {
		for _, polygon := range GeoJSON(alerts...).Coordinates.([][][]position) {
			counts = append(counts, len(polygon))
		}
		return counts
	}
	assert.Equal(t, []int{2, 1}, rings(holed(lake, district, island)))
	assert.Equal(t, []int{2, 1}, rings(holed(lake, district), holed("", district)), "the same outline without the hole")
	assert.Equal(t, []int{2, 2}, rings(holed("-1,179 -1,-179 1,-179 1,179", "-5,-175 5,-175 5,175 -5,175")))
}
