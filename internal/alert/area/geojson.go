package area

import (
	"math"
	"slices"

	"alertnet/cap"
)

const drawnCorners = 48

// A Geometry marshals as an RFC 7946 geometry object.
type Geometry struct {
	Type        string      `json:"type"`
	Coordinates any         `json:"coordinates,omitempty"`
	Geometries  []*Geometry `json:"geometries,omitempty"`
}

// A position is longitude, then latitude.
type position [2]float64

// GeoJSON returns the alerts' areas as one geometry, or nil if they have no
// shapes. Circles become polygons, or points if they have no radius. Shapes
// are cut at 180°, and one that is repeated, as in translations, is drawn once.
func GeoJSON(alerts ...*cap.Alert) *Geometry {
	d := drawing{byStart: map[position][]int{}}
	for _, a := range alerts {
		for i := range a.Info {
			for _, area := range a.Info[i].Area {
				d.addArea(area)
			}
		}
	}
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
	byStart  map[position][]int
	points   []position
}

func (d *drawing) addArea(a cap.Area) {
	for _, ring := range a.Polygon {
		d.addRing(ring)
	}
	for _, c := range a.Circle {
		if c.Radius > 0 {
			d.addRing(Outline(c, drawnCorners))
		} else {
			d.addPoint(positionOf(c.Center))
		}
	}
}

func (d *drawing) addPoint(p position) {
	if !slices.Contains(d.points, p) {
		d.points = append(d.points, p)
	}
}

func (d *drawing) addRing(whole cap.Polygon) {
	for _, part := range Flatten(whole) {
		if len(part) == 0 {
			continue
		}
		var ring []position
		turning := 0.0
		for a, b := range Edges(part) {
			ring = append(ring, positionOf(b))
			turning += a.Lon*b.Lat - b.Lon*a.Lat
		}
		if ring = slices.Compact(append(ring, ring[0])); len(ring) < 4 {
			d.addPoint(ring[0])
			continue
		}
		if turning < 0 { // GeoJSON's outer rings run anticlockwise
			slices.Reverse(ring)
		}
		if !slices.ContainsFunc(d.byStart[ring[0]], func(i int) bool { return slices.Equal(d.polygons[i][0], ring) }) {
			d.byStart[ring[0]] = append(d.byStart[ring[0]], len(d.polygons))
			d.polygons = append(d.polygons, [][]position{ring})
		}
	}
}

// positionOf rounds to six decimals, about 10 cm.
func positionOf(p cap.Point) position {
	return position{math.Round(p.Lon*1e6) / 1e6, math.Round(p.Lat*1e6) / 1e6}
}
