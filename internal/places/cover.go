package places

import (
	"math"
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

const (
	// maxPolygons and maxPoints are what IPAWS allows a whole message for mobile phones, the strictest limit in use.
	maxPolygons, maxPoints = 10, 100
	// gridCells is how finely a place is traced, along its longer side.
	gridCells = 512
)

// coverOf returns a few short rings that cover the parts. It paints them on a grid, widens the
// paint by a margin, and simplifies the outline by less than that, so no edge can cut into the place.
func coverOf(parts []part) []cap.Polygon {
	var rings []cap.Polygon
	for _, p := range parts {
		rings = append(rings, p[0])
	}
	if fits(rings) {
		return rings
	}
	for i, ring := range rings {
		// Parts on either side of 180° are neighbours.
		rings[i] = slices.Clone(area.Unwrap(ring))
		turn := 360 * math.Round((rings[0][0].Lon-ring[0].Lon)/360)
		for j := range rings[i] {
			rings[i][j].Lon += turn
		}
	}
	b := boxOf(rings...)
	if b.east-b.west >= 170 { // a longer edge would be read the other way round the world
		return []cap.Polygon{box{-180, b.south, 180, b.north}.ring()}
	}
	for cells := gridCells; cells >= 8; cells = cells * 4 / 5 {
		g := newGrid(b, cells)
		for _, ring := range rings {
			g.paint(ring)
		}
		if outlines := g.outlines(); fits(outlines) && !slices.ContainsFunc(outlines, crossesItself) {
			for _, outline := range outlines {
				for i, p := range outline {
					outline[i] = g.degrees(p)
				}
			}
			return outlines
		}
	}
	return []cap.Polygon{wrapped(b.ring())}
}

func fits(rings []cap.Polygon) bool {
	return len(rings) <= maxPolygons && pointsIn([]part{rings}) <= maxPoints
}

func crossesItself(ring cap.Polygon) bool {
	for i := 1; i < len(ring); i++ {
		for j := i + 2; j < len(ring); j++ {
			if (i > 1 || j < len(ring)-1) && area.EdgesMeet(ring[i-1], ring[i], ring[j-1], ring[j]) {
				return true
			}
		}
	}
	return len(ring) < 4
}
