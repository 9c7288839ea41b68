package area

import (
	"iter"
	"math"
	"slices"

	"alertnet/cap"
)

// Edges yields each edge of a ring, closed or not.
func Edges(ring cap.Polygon) iter.Seq2[cap.Point, cap.Point] {
	return func(yield func(a, b cap.Point) bool) {
		for i, previous := 0, len(ring)-1; i < len(ring); i, previous = i+1, i {
			if !yield(ring[previous], ring[i]) {
				return
			}
		}
	}
}

// Unwrap returns a ring whose longitudes run on past ±180° instead of jumping.
// A ring that circles a pole is closed over that pole. Most rings come back as
// they are, so the caller must not change the result.
func Unwrap(ring cap.Polygon) cap.Polygon {
	jumps := false
	for a, b := range Edges(ring) {
		jumps = jumps || jump(a, b) != 0
	}
	if !jumps {
		return ring
	}
	unwrapped := append(slices.Clone(ring), ring[0])
	turn, latitudes := 0.0, 0.0
	for i := 1; i < len(unwrapped); i++ {
		turn += jump(ring[i-1], unwrapped[i])
		unwrapped[i].Lon += turn
		latitudes += unwrapped[i].Lat
	}
	if turn != 0 {
		pole := math.Copysign(90, latitudes)
		unwrapped = append(unwrapped, cap.Point{Lat: pole, Lon: ring[0].Lon + turn}, cap.Point{Lat: pole, Lon: ring[0].Lon})
	}
	return unwrapped
}

// jump returns the turn that makes an edge take the short way. An edge from
// -180° to 180° is a band around the world, and stays.
func jump(a, b cap.Point) float64 {
	if step := b.Lon - a.Lon; math.Abs(step) > 180 && math.Abs(step) != 360 {
		return -math.Copysign(360, step)
	}
	return 0
}

func shifted(ring cap.Polygon, turn float64) cap.Polygon {
	moved := slices.Clone(ring)
	for i := range moved {
		moved[i].Lon += turn
	}
	return moved
}

// Outline returns a ring with the given number of corners on a circle.
func Outline(c cap.Circle, corners int) cap.Polygon {
	const radians = math.Pi / 180
	reach := c.Radius / kmPerDegree
	if reach >= 90 { // more than a ring can enclose
		south, north := max(-90, c.Center.Lat-reach), min(90, c.Center.Lat+reach)
		return cap.Polygon{{Lat: south, Lon: -180}, {Lat: south, Lon: 180}, {Lat: north, Lon: 180}, {Lat: north, Lon: -180}}
	}
	sinLat, cosLat := math.Sincos(c.Center.Lat * radians)
	sinReach, cosReach := math.Sincos(reach * radians)
	ring := make(cap.Polygon, corners)
	for i := range ring {
		sin, cos := math.Sincos(-2 * math.Pi * float64(i) / float64(corners))
		lat := math.Asin(max(-1, min(1, sinLat*cosReach+cosLat*sinReach*cos)))
		east := math.Atan2(sin*sinReach, cosLat*cosReach-sinLat*sinReach*cos)
		ring[i] = cap.Point{Lat: lat / radians, Lon: math.Remainder(c.Center.Lon+east/radians, 360)}
	}
	return ring
}

// Flatten returns a ring as one or two that lie between -180° and 180°.
func Flatten(ring cap.Polygon) []cap.Polygon {
	ring = Unwrap(ring)
	if !slices.ContainsFunc(ring, func(p cap.Point) bool { return math.Abs(p.Lon) > 180 }) {
		return []cap.Polygon{ring}
	}
	var parts []cap.Polygon
	for _, turn := range turns {
		part := cutAt(cutAt(shifted(ring, turn), 180), -180)
		if slices.ContainsFunc(part, func(p cap.Point) bool { return p.Lon != part[0].Lon }) {
			parts = append(parts, part)
		}
	}
	return parts
}

// cutAt keeps the part of a ring on Greenwich's side of a meridian.
func cutAt(ring cap.Polygon, meridian float64) cap.Polygon {
	var kept cap.Polygon
	for a, b := range Edges(ring) {
		if (a.Lon/meridian <= 1) != (b.Lon/meridian <= 1) {
			kept = append(kept, cap.Point{Lat: between(a, b, (meridian-a.Lon)/(b.Lon-a.Lon)).Lat, Lon: meridian})
		}
		if b.Lon/meridian <= 1 {
			kept = append(kept, b)
		}
	}
	return kept
}
