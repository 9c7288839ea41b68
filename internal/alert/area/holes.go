package area

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"alertnet/cap"
)

const (
	// maxHoleSteps bounds the edges visited for holes in one question or drawing.
	// Further holes are not cut, which shows more ground as warned but never less.
	maxHoleSteps = 20_000_000
	// rimDegrees is how near to an edge a point is on it, about 10 cm.
	rimDegrees = 1e-6
)

// IsHole reports whether a geocode is DWD's EXCLUDE_POLYGON, which names no place but cuts one out.
func IsHole(code cap.Pair) bool {
	return strings.EqualFold(strings.TrimSpace(code.ValueName), "EXCLUDE_POLYGON")
}

// holesOf returns an area's holes, unwrapped. One that cannot be read cuts nothing.
func holesOf(a cap.Area) (holes []cap.Polygon) {
	for _, code := range a.Geocode {
		if !IsHole(code) {
			continue
		}
		if ring := parseRing(code.Value); len(ring) >= 3 {
			holes = append(holes, Unwrap(ring))
		}
	}
	return holes
}

func parseRing(text string) (ring cap.Polygon) {
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, ", ", ",")) {
		first, second, _ := strings.Cut(word, ",")
		lat, latErr := strconv.ParseFloat(first, 64)
		lon, lonErr := strconv.ParseFloat(second, 64)
		if inRange := math.Abs(lat) <= 90 && math.Abs(lon) <= 180; latErr != nil || lonErr != nil || !inRange {
			return nil
		}
		ring = append(ring, cap.Point{Lat: lat, Lon: lon})
	}
	return ring
}

// A cutter compares holes with shapes, within maxHoleSteps.
type cutter struct{ steps int }

func (c *cutter) afford(steps int) bool {
	c.steps += steps
	return c.steps <= maxHoleSteps
}

// hidesCircle reports whether a region lies wholly in a hole of the shape.
func (c *cutter) hidesCircle(holes []cap.Polygon, shape cap.Polygon, region cap.Circle) bool {
	return c.hides(holes, shape, 1, func(hole cap.Polygon) bool {
		return ringHolds(hole, region.Center) && !circleMeetsRim(region, hole)
	})
}

// hidesRing is hidesCircle for an unwrapped ring.
func (c *cutter) hidesRing(holes []cap.Polygon, shape, region cap.Polygon) bool {
	return c.hides(holes, shape, len(region), func(hole cap.Polygon) bool {
		return ringHolds(hole, region[0]) && !rimsMeet(region, hole)
	})
}

// hides lets no hole cut a shape that lies within it: that is an island, and is warned.
func (c *cutter) hides(holes []cap.Polygon, shape cap.Polygon, corners int, holdsRegion func(hole cap.Polygon) bool) bool {
	for _, hole := range holes {
		for _, turn := range turns {
			if !c.afford(corners * len(hole)) {
				return false
			}
			if holdsRegion(shifted(hole, turn)) && !c.encloses(hole, shape) && c.afford(0) {
				return true
			}
		}
	}
	return false
}

// encloses reports whether every corner of inner is in outer or on its rim.
func (c *cutter) encloses(outer, inner cap.Polygon) bool {
	return slices.ContainsFunc(turns[:], func(turn float64) bool {
		return !slices.ContainsFunc(inner, func(p cap.Point) bool {
			p.Lon += turn
			return !c.afford(len(outer)) || !ringHolds(outer, p) && !onRim(outer, p)
		})
	})
}

func onRim(ring cap.Polygon, p cap.Point) bool {
	for a, b := range Edges(ring) {
		if p.Lat < min(a.Lat, b.Lat)-rimDegrees || p.Lat > max(a.Lat, b.Lat)+rimDegrees {
			continue
		}
		if near := nearestOnEdge(p, a, b); math.Abs(near.Lat-p.Lat) <= rimDegrees && math.Abs(near.Lon-p.Lon) <= rimDegrees {
			return true
		}
	}
	return false
}

// innerRings returns the flat holes that lie in a flat ring, clockwise as GeoJSON has them.
// GeoJSON cannot say a hole that overhangs the ring, so such a one is not drawn.
func (c *cutter) innerRings(outer cap.Polygon, holes []cap.Polygon) (rings [][]position) {
	for _, hole := range holes {
		if !c.afford(1) {
			break
		}
		if len(hole) < 3 || !c.encloses(outer, hole) || c.encloses(hole, outer) {
			continue
		}
		ring := anticlockwise(hole)
		slices.Reverse(ring)
		if len(ring) >= 4 && c.afford(len(rings)) && !slices.ContainsFunc(rings, func(r []position) bool { return slices.Equal(r, ring) }) {
			rings = append(rings, ring)
		}
	}
	return rings
}
