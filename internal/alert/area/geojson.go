package area

import (
	"hash/maphash"
	"math"
	"slices"

	"alertnet/cap"
)

const (
	drawnCorners = 48
	// maxPositions bounds what one geometry draws exactly. It is more than the
	// largest alert can hold in polygons of ordinary precision, or 10,000 circles.
	maxPositions = 500_000
)

// A Geometry marshals as an RFC 7946 geometry object.
type Geometry struct {
	Type        string      `json:"type"`
	Coordinates any         `json:"coordinates,omitempty"`
	Geometries  []*Geometry `json:"geometries,omitempty"`

	positions int
	bounds    extent
}

// A position is longitude, then latitude.
type position [2]float64

// GeoJSON returns the alerts' areas as one geometry, or nil if they have no
// shapes. Circles become polygons, or points if they have no radius. Shapes
// are cut at 180°, and one that is repeated, as in translations, is drawn once.
// Holes are inner rings. Shapes beyond maxPositions are drawn as boxes around them and their neighbours.
func GeoJSON(alerts ...*cap.Alert) *Geometry {
	d := drawing{byHash: map[uint64][]int{}, circles: map[cap.Circle]bool{}, marked: map[position]bool{}, rest: boxes{}}
	for _, a := range alerts {
		for i := range a.Info {
			for _, area := range a.Info[i].Area {
				d.addArea(area)
			}
		}
	}
	d.polygons = append(d.polygons, d.rest.polygons()...)
	g := d.geometry()
	if g != nil {
		g.positions, g.bounds = d.measure()
	}
	return g
}

func (d *drawing) measure() (positions int, bounds extent) {
	bounds = noExtent
	take := func(list []position) {
		positions += len(list)
		for _, p := range list {
			bounds = bounds.with(p)
		}
	}
	take(d.points)
	for _, polygon := range d.polygons {
		for _, ring := range polygon {
			take(ring)
		}
	}
	return positions, bounds
}

func (d *drawing) geometry() *Geometry {
	polygons, points := collect("Polygon", d.polygons), collect("Point", d.points)
	switch {
	case points == nil:
		return polygons
	case polygons == nil:
		return points
	}
	return &Geometry{Type: "GeometryCollection", Geometries: []*Geometry{polygons, points}}
}

func collect[T any](kind string, parts []T) *Geometry {
	switch len(parts) {
	case 0:
		return nil
	case 1:
		return &Geometry{Type: kind, Coordinates: parts[0]}
	}
	return &Geometry{Type: "Multi" + kind, Coordinates: parts}
}

type drawing struct {
	polygons [][][]position
	points   []position
	rest     boxes
	spent    int // of maxPositions
	cut      cutter

	// These find what has been drawn already.
	byHash  map[uint64][]int
	circles map[cap.Circle]bool
	marked  map[position]bool
}

// spend reports whether there was room for more positions.
func (d *drawing) spend(positions int) bool {
	if d.spent+positions > maxPositions {
		return false
	}
	d.spent += positions
	return true
}

func (d *drawing) addArea(a cap.Area) {
	var holes []cap.Polygon
	for _, hole := range holesOf(a) {
		holes = append(holes, Flatten(hole)...)
	}
	for _, ring := range a.Polygon {
		d.addRing(ring, holes, d.spend)
	}
	for _, c := range a.Circle {
		switch {
		case d.circles[c]:
		case len(holes) > 0 && c.Radius > 0 && d.spent+drawnCorners < maxPositions:
			d.addRing(Outline(c, drawnCorners), holes, d.spend)
		case !d.spend(drawnCorners + 1):
			d.rest.addCircle(c)
		case c.Radius > 0:
			d.circles[c] = true
			d.addRing(Outline(c, drawnCorners), nil, func(int) bool { return true })
		default:
			d.circles[c] = true
			d.addPoint(positionOf(c.Center))
		}
	}
}

func (d *drawing) addPoint(p position) {
	if !d.marked[p] {
		d.marked[p], d.points = true, append(d.points, p)
	}
}

// addRing asks for room for each part that is new.
func (d *drawing) addRing(whole cap.Polygon, holes []cap.Polygon, room func(positions int) bool) {
	for _, part := range Flatten(whole) {
		if len(part) == 0 {
			continue
		}
		if len(part) > maxPositions {
			d.rest.addRing(part)
			continue
		}
		ring := anticlockwise(part)
		polygon := append([][]position{ring}, d.cut.innerRings(part, holes)...)
		hash, size := hashOf(ring), len(part)
		for _, inner := range polygon[1:] {
			hash, size = hash+hashOf(inner), size+len(inner)
		}
		switch {
		case len(ring) < 4 && d.marked[ring[0]]:
		case slices.ContainsFunc(d.byHash[hash], func(i int) bool { return slices.EqualFunc(d.polygons[i], polygon, slices.Equal) }):
		case !room(size):
			d.rest.addRing(part)
		case len(ring) < 4:
			d.addPoint(ring[0])
		default:
			d.byHash[hash] = append(d.byHash[hash], len(d.polygons))
			d.polygons = append(d.polygons, polygon)
		}
	}
}

// anticlockwise returns a closed ring that runs as GeoJSON's outer rings do.
func anticlockwise(part cap.Polygon) []position {
	ring, turning := make([]position, 0, len(part)+1), 0.0
	for a, b := range Edges(part) {
		ring = append(ring, positionOf(b))
		turning += a.Lon*b.Lat - b.Lon*a.Lat
	}
	if ring = slices.Compact(append(ring, ring[0])); turning < 0 {
		slices.Reverse(ring)
	}
	return ring
}

var seed = maphash.MakeSeed()

func hashOf(ring []position) (hash uint64) {
	for _, p := range ring {
		hash = 31*hash + maphash.Comparable(seed, p)
	}
	return hash
}

// positionOf rounds to six decimals, about 10 cm.
func positionOf(p cap.Point) position {
	return position{math.Round(p.Lon*1e6) / 1e6, math.Round(p.Lat*1e6) / 1e6}
}
