// Package area answers questions about the places that CAP alerts cover:
// whether one touches a region, and how to draw it as GeoJSON.
//
// A polygon's edges are straight in latitude and longitude, as on the map
// where it was drawn, and take the short way across 180°. A ring that crosses
// itself is filled by the even-odd rule. The geocode EXCLUDE_POLYGON cuts a hole
// in the shapes of its own area. All but a Page is safe for concurrent use.
package area

import (
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/s2"

	"alertnet/cap"
)

const (
	earthRadiusKm = 6371.0088
	kmPerDegree   = earthRadiusKm * math.Pi / 180
)

// A Filter is a region: the union of its parts. An empty one is the whole world.
type Filter struct {
	Circles  []cap.Circle
	Polygons []cap.Polygon
	// Geocodes are prefixes of a code's value ("TXC"), or of name=value ("UGC=TXC").
	// A whole number also matches with more or fewer leading zeros.
	Geocodes []string
}

// Empty reports whether the filter has no parts.
func (f Filter) Empty() bool { return len(f.Circles)+len(f.Polygons)+len(f.Geocodes) == 0 }

// Touches reports whether any area of the alert meets the region.
func (f Filter) Touches(a *cap.Alert) bool {
	var cut cutter
	for i := range a.Info {
		if slices.ContainsFunc(a.Info[i].Area, func(a cap.Area) bool { return f.touchesArea(a, &cut) }) {
			return true
		}
	}
	return f.Empty()
}

// Contains reports whether a polygon or circle of the alert holds the point, outside its holes.
func Contains(a *cap.Alert, p cap.Point) bool {
	return Filter{Circles: []cap.Circle{{Center: p}}}.Touches(a)
}

func (f Filter) touchesArea(a cap.Area, cut *cutter) bool {
	holes := holesOf(a)
	meets := func(shape cap.Polygon, meetsCircle func(cap.Circle) bool, meetsRing func(cap.Polygon) bool) bool {
		return slices.ContainsFunc(f.Circles, func(own cap.Circle) bool { return meetsCircle(own) && !cut.hidesCircle(holes, shape, own) }) ||
			slices.ContainsFunc(f.Polygons, func(own cap.Polygon) bool {
				own = Unwrap(own)
				return meetsRing(own) && !cut.hidesRing(holes, shape, own)
			})
	}
	for _, c := range a.Circle {
		var outline cap.Polygon
		if len(holes) > 0 {
			outline = Outline(c, drawnCorners)
		}
		if meets(outline,
			func(own cap.Circle) bool { return distanceKm(own.Center, c.Center) <= own.Radius+c.Radius },
			func(own cap.Polygon) bool { return circleMeetsRing(c, own) }) {
			return true
		}
	}
	for _, polygon := range a.Polygon {
		ring := Unwrap(polygon)
		if meets(ring,
			func(own cap.Circle) bool { return circleMeetsRing(own, ring) },
			func(own cap.Polygon) bool { return ringsMeet(own, ring) }) {
			return true
		}
	}
	return slices.ContainsFunc(a.Geocode, f.hasGeocode)
}

func (f Filter) hasGeocode(code cap.Pair) bool {
	if IsHole(code) {
		return false
	}
	for _, prefix := range f.Geocodes {
		if name, value, named := strings.Cut(prefix, "="); named {
			if !strings.EqualFold(name, code.ValueName) {
				continue
			}
			prefix = value
		}
		// Some agencies put a list of codes in one value.
		for value := range strings.FieldsSeq(code.Value) {
			if len(value) >= len(prefix) && strings.EqualFold(value[:len(prefix)], prefix) || IsNumber(value) && PlainCode(value) == PlainCode(prefix) {
				return true
			}
		}
	}
	return false
}

func distanceKm(a, b cap.Point) float64 {
	return s2.LatLngFromDegrees(a.Lat, a.Lon).Distance(s2.LatLngFromDegrees(b.Lat, b.Lon)).Radians() * earthRadiusKm
}

// turns are the shifts of longitude under which unwrapped shapes may meet.
var turns = [...]float64{0, -360, 360}

func circleMeetsRing(c cap.Circle, ring cap.Polygon) bool {
	for _, turn := range turns {
		moved := cap.Circle{Center: cap.Point{Lat: c.Center.Lat, Lon: c.Center.Lon + turn}, Radius: c.Radius}
		if ringHolds(ring, moved.Center) || circleMeetsRim(moved, ring) {
			return true
		}
	}
	return false
}

func circleMeetsRim(c cap.Circle, ring cap.Polygon) bool {
	for a, b := range Edges(ring) {
		if p := nearestOnEdge(c.Center, a, b); math.Abs(p.Lat-c.Center.Lat)*kmPerDegree <= c.Radius && distanceKm(p, c.Center) <= c.Radius {
			return true
		}
	}
	return false
}

func nearestOnEdge(p, a, b cap.Point) cap.Point {
	squeeze := math.Cos(p.Lat * math.Pi / 180)
	dx, dy := (b.Lon-a.Lon)*squeeze, b.Lat-a.Lat
	if dx == 0 && dy == 0 {
		return a
	}
	along := min(1, max(0, ((p.Lon-a.Lon)*squeeze*dx+(p.Lat-a.Lat)*dy)/(dx*dx+dy*dy)))
	return between(a, b, along)
}

func between(a, b cap.Point, share float64) cap.Point {
	return cap.Point{Lat: a.Lat + share*(b.Lat-a.Lat), Lon: a.Lon + share*(b.Lon-a.Lon)}
}

func ringHolds(ring cap.Polygon, p cap.Point) bool {
	inside := false
	for a, b := range Edges(ring) {
		if (a.Lat > p.Lat) != (b.Lat > p.Lat) && p.Lon < between(a, b, (p.Lat-a.Lat)/(b.Lat-a.Lat)).Lon {
			inside = !inside
		}
	}
	return inside
}

func ringsMeet(first, second cap.Polygon) bool {
	if len(first) == 0 || len(second) == 0 {
		return false
	}
	for _, turn := range turns {
		moved := shifted(first, turn)
		if ringHolds(second, moved[0]) || ringHolds(moved, second[0]) || rimsMeet(moved, second) {
			return true
		}
	}
	return false
}

func rimsMeet(first, second cap.Polygon) bool {
	for a, b := range Edges(first) {
		for c, d := range Edges(second) {
			if EdgesMeet(a, b, c, d) {
				return true
			}
		}
	}
	return false
}

// EdgesMeet reports whether the edge from a to b touches that from c to d.
func EdgesMeet(a, b, c, d cap.Point) bool {
	side := func(from, to, p cap.Point) float64 {
		return (to.Lon-from.Lon)*(p.Lat-from.Lat) - (to.Lat-from.Lat)*(p.Lon-from.Lon)
	}
	return max(a.Lat, b.Lat) >= min(c.Lat, d.Lat) && max(c.Lat, d.Lat) >= min(a.Lat, b.Lat) &&
		max(a.Lon, b.Lon) >= min(c.Lon, d.Lon) && max(c.Lon, d.Lon) >= min(a.Lon, b.Lon) &&
		side(a, b, c)*side(a, b, d) <= 0 && side(c, d, a)*side(c, d, b) <= 0
}
