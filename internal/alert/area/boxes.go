package area

import (
	"maps"
	"math"
	"slices"

	"alertnet/cap"
)

// cellDegrees is the size of the cells whose shapes share a box, so there are
// at most about 2,700 boxes.
const cellDegrees = 5

type extent struct{ west, south, east, north float64 }

var noExtent = extent{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}

func (b extent) join(o extent) extent {
	return extent{min(b.west, o.west), min(b.south, o.south), max(b.east, o.east), max(b.north, o.north)}
}

func (b extent) with(p position) extent { return b.join(extent{p[0], p[1], p[0], p[1]}) }

func (b extent) polygon() [][]position {
	return [][]position{{{b.west, b.south}, {b.east, b.south}, {b.east, b.north}, {b.west, b.north}, {b.west, b.south}}}
}

// boxes stands for the shapes that a drawing has no room for. It may show more
// ground than was warned, but never less.
type boxes map[int]extent

func (bs boxes) add(b extent) {
	cell := int((b.south+90)/cellDegrees)*360 + int((b.west+180)/cellDegrees)
	if earlier, ok := bs[cell]; ok {
		b = b.join(earlier)
	}
	bs[cell] = b
}

func (bs boxes) addRing(ring cap.Polygon) {
	b := noExtent
	for _, p := range ring {
		b = b.with(positionOf(p))
	}
	bs.add(b)
}

func (bs boxes) addCircle(c cap.Circle) {
	reach := c.Radius / kmPerDegree
	b := extent{-180, max(-90, c.Center.Lat-reach), 180, min(90, c.Center.Lat+reach)}
	if farthest := math.Abs(c.Center.Lat) + reach; farthest < 90 {
		if half := reach / math.Cos(farthest*math.Pi/180); half < 180 {
			b.west, b.east = c.Center.Lon-half, c.Center.Lon+half
		}
	}
	for _, turn := range turns {
		if b.west+turn <= 180 && b.east+turn >= -180 {
			bs.add(extent{max(-180, b.west+turn), b.south, min(180, b.east+turn), b.north})
		}
	}
}

func (bs boxes) polygons() (polygons [][][]position) {
	for _, cell := range slices.Sorted(maps.Keys(bs)) {
		polygons = append(polygons, bs[cell].polygon())
	}
	return polygons
}

// maxPagePositions bounds the geometries of one page together.
const maxPagePositions = 2 * maxPositions

// A Page bounds the geometries of one answer. Its zero value is an empty page.
// It is not safe for concurrent use.
type Page struct{ positions int }

// Fit returns a geometry from GeoJSON as it is, or its bounding box if the page has no room for it.
func (p *Page) Fit(g *Geometry) *Geometry {
	if g == nil {
		return nil
	}
	if p.positions+g.positions > maxPagePositions && g.positions > len(g.bounds.polygon()[0]) {
		return &Geometry{Type: "Polygon", Coordinates: g.bounds.polygon()}
	}
	p.positions += g.positions
	return g
}
