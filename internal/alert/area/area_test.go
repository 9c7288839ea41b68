package area

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func ring(latLon ...float64) []cap.Polygon {
	var points cap.Polygon
	for pair := range slices.Chunk(latLon, 2) {
		points = append(points, cap.Point{Lat: pair[0], Lon: pair[1]})
	}
	return []cap.Polygon{append(points, points[0])}
}

func box(south, west, north, east float64) []cap.Polygon {
	return ring(south, west, south, east, north, east, north, west)
}

func circle(lat, lon, km float64) []cap.Circle {
	return []cap.Circle{{Center: cap.Point{Lat: lat, Lon: lon}, Radius: km}}
}

func alertOver(areas ...cap.Area) *cap.Alert { return &cap.Alert{Info: []cap.Info{{Area: areas}}} }

func TestTouches(t *testing.T) {
	square, fiji := cap.Area{Polygon: box(0, 0, 1, 1)}, cap.Area{Polygon: box(-18, 179, -17, -179)}
	coded := cap.Area{Geocode: []cap.Pair{{ValueName: "UGC", Value: "OKC001 TXC201"}}}
	for name, c := range map[string]struct {
		filter Filter
		area   cap.Area
		want   bool
	}{
		"empty filter":         {Filter{}, cap.Area{}, true},
		"no shape":             {Filter{Circles: circle(0, 0, 99)}, coded, false},
		"circle inside":        {Filter{Circles: circle(0.5, 0.5, 1)}, square, true},
		"circle reaches edge":  {Filter{Circles: circle(0.5, 1.1, 11.2)}, square, true},
		"circle falls short":   {Filter{Circles: circle(0.5, 1.1, 11)}, square, false},
		"circles across 180":   {Filter{Circles: circle(0, 179.95, 6)}, cap.Area{Circle: circle(0, -179.95, 6)}, true},
		"polygon holds circle": {Filter{Polygons: box(0, 0, 1, 1)}, cap.Area{Circle: circle(0.5, 0.5, 0)}, true},
		"polygons cross":       {Filter{Polygons: box(-1, 0.4, 2, 0.6)}, square, true},
		"polygon around":       {Filter{Polygons: box(-1, -1, 2, 2)}, square, true},
		"polygons apart":       {Filter{Polygons: ring(0, 2.1, 2.1, 0, 3, 3)}, square, false},
		"east of 180":          {Filter{Polygons: box(-17.6, -179.6, -17.4, -179.4)}, fiji, true},
		"not the long way":     {Filter{Circles: circle(-17.5, 0, 1)}, fiji, false},
		"around the pole":      {Filter{Circles: circle(85, 50, 0)}, cap.Area{Polygon: ring(80, 0, 80, 120, 80, -120)}, true},
		"whole world":          {Filter{Circles: circle(5, 5, 0)}, cap.Area{Polygon: box(-90, -180, 90, 180)}, true},
		"geocode prefix":       {Filter{Geocodes: []string{"txc"}}, coded, true},
		"named geocode":        {Filter{Geocodes: []string{"ugc=TX"}}, coded, true},
		"other scheme":         {Filter{Geocodes: []string{"SAME=TX"}}, coded, false},
	} {
		require.Equal(t, c.want, c.filter.Touches(alertOver(c.area)), name)
	}
}

func TestGeoJSON(t *testing.T) {
	clockwise := cap.Area{Polygon: ring(50, 8, 51, 8, 50, 9)}
	for want, a := range map[string]*cap.Alert{
		`null`: alertOver(cap.Area{}),
		`{"type":"Polygon","coordinates":[[[8,50],[9,50],[8,51],[8,50]]]}`: alertOver(clockwise, clockwise),
		`{"type":"Point","coordinates":[8,50]}`:                            alertOver(cap.Area{Circle: circle(50, 8, 0)}),
		`{"type":"MultiPolygon","coordinates":[[[[179,0],[180,0],[180,1],[179,1],[179,0]]],[[[-180,0],[-179,0],[-179,1],[-180,1],[-180,0]]]]}`: alertOver(cap.Area{Polygon: box(0, 179, 1, -179)}),
	} {
		got, err := json.Marshal(GeoJSON(a))
		require.NoError(t, err)
		require.Equal(t, want, string(got))
	}
	drawn := GeoJSON(alertOver(cap.Area{Circle: circle(60, 8, 25)})).Coordinates.([][]position)[0]
	require.Len(t, drawn, drawnCorners+1)
	for _, p := range drawn {
		require.InDelta(t, 25, distanceKm(cap.Point{Lat: 60, Lon: 8}, cap.Point{Lat: p[1], Lon: p[0]}), 0.001)
	}
}
