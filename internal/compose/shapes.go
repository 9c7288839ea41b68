package compose

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"alertnet/cap"
	"alertnet/internal/alert/area"
	"alertnet/internal/model"
)

// maxRadius, in km, is wider than any one authority warns, so more is a slip such as metres.
const maxRadius = 2000

func parseShapes(d model.Draft) (drawn cap.Area, err error) {
	for _, text := range d.Circles {
		n := numbers(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "km"))
		if len(n) != 3 || !onEarth(n[0], n[1]) || n[2] < 0 {
			return drawn, fmt.Errorf(`circle %.60q: want "LAT,LON KM" with a latitude within ±90, such as "52.71,-2.75 3"`, text)
		}
		if n[2] == 0 || n[2] > maxRadius {
			return drawn, fmt.Errorf("circle %.60q: want a radius above 0 and up to %d km", text, maxRadius)
		}
		drawn.Circle = append(drawn.Circle, cap.Circle{Center: cap.Point{Lat: n[0], Lon: n[1]}, Radius: n[2]})
	}
	for _, text := range d.Polygons {
		ring, ok := parseRing(text)
		if !ok {
			return drawn, fmt.Errorf(`polygon %.60q: want three or more corners "LAT,LON LAT,LON ...", with latitudes within ±90`, text)
		}
		if isFlat(ring) {
			return drawn, fmt.Errorf("polygon %.60q: it encloses nothing, since its corners lie on one line", text)
		}
		drawn.Polygon = append(drawn.Polygon, ring)
	}
	return drawn, nil
}

func parseRing(text string) (ring cap.Polygon, ok bool) {
	n := numbers(text)
	// One comma for each corner tells pairs from numbers written with decimal commas.
	if len(n) == 0 || len(n) != 2*strings.Count(text, ",") {
		return nil, false
	}
	for pair := range slices.Chunk(n, 2) {
		if !onEarth(pair[0], pair[1]) {
			return nil, false
		}
		ring = append(ring, cap.Point{Lat: pair[0], Lon: pair[1]})
	}
	if ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	return ring, len(ring) >= 4
}

// numbers returns nil unless all of text is finite numbers between commas and spaces.
func numbers(text string) (values []float64) {
	for word := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == ',' || unicode.IsSpace(c) }) {
		value, err := strconv.ParseFloat(strings.ReplaceAll(word, "\u2212", "-"), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil
		}
		values = append(values, value)
	}
	return values
}

func onEarth(lat, lon float64) bool { return math.Abs(lat) <= 90 && math.Abs(lon) <= 180 }

// isFlat adds up triangles without their signs, since the halves of a ring that crosses itself would cancel.
func isFlat(ring cap.Polygon) bool {
	const squareMetre = 1e-10 // in square degrees, roughly
	ring = area.Unwrap(ring)
	var twice float64
	for p, q := range area.Edges(ring) {
		twice += math.Abs((p.Lon-ring[0].Lon)*(q.Lat-ring[0].Lat) - (q.Lon-ring[0].Lon)*(p.Lat-ring[0].Lat))
	}
	return twice < 2*squareMetre
}
