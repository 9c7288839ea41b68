package area

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestShapesBeyondTheBoundAreCoveredByBoxes(t *testing.T) {
	var crowd cap.Area
	for n := range 30_000 {
		crowd.Circle = append(crowd.Circle, circle(float64(n%100)/10, float64(n/100)/10, 1)...)
	}
	late := slices.Concat(circle(-40, 179.99, 50), circle(-89.9, 0, 50), circle(70, -100, 900), circle(-20, -20, 0))
	g := GeoJSON(alertOver(crowd, cap.Area{Circle: late, Polygon: box(-31, 50, -30, 51)}))
	require.Less(t, g.positions, maxPositions+5*20)

	var drawn []extent
	for _, polygon := range g.Coordinates.([][][]position) {
		e := noExtent
		for _, p := range polygon[0] {
			e = e.with(p)
		}
		drawn = append(drawn, e)
	}
	covered := func(p cap.Point) bool {
		return slices.ContainsFunc(drawn, func(e extent) bool { return e.with(position{p.Lon, p.Lat}) == e })
	}
	for _, c := range append(late, crowd.Circle[len(crowd.Circle)-1]) {
		require.True(t, covered(c.Center), c)
		c.Radius *= 0.999
		for _, p := range Outline(c, 16) {
			require.True(t, c.Radius == 0 || covered(p), "%v of %v", p, c)
		}
	}
	require.True(t, covered(cap.Point{Lat: -30.5, Lon: 50.5}))
	require.False(t, covered(cap.Point{Lat: -40, Lon: 0}))
}

func TestRepeatedShapesUseNoRoom(t *testing.T) {
	a := alertOver(cap.Area{Circle: circle(50, 8, 5), Polygon: box(1, 1, 2, 2)})
	require.Equal(t, GeoJSON(a), GeoJSON(slices.Repeat([]*cap.Alert{a}, maxPositions/4)...))
}

func TestAFullPageGivesBoundingBoxes(t *testing.T) {
	g := GeoJSON(alertOver(cap.Area{Polygon: slices.Concat(box(1, 2, 3, 4), box(5, 6, 7, 8))}))
	page := Page{positions: maxPagePositions - g.positions}
	require.Same(t, g, page.Fit(g))
	require.Equal(t, [][]position{{{2, 1}, {8, 1}, {8, 7}, {2, 7}, {2, 1}}}, page.Fit(g).Coordinates)
	require.Nil(t, page.Fit(nil))
}
