package cap

import (
	"math"
	"slices"
	"strings"
	"unicode"
)

// polygon reads a ring, and returns it closed and in range, or empty.
func (b *builder) polygon(e *element) Polygon {
	text := e.text()
	if text == "" {
		return nil
	}
	ring, ok := parsePoints(text)
	if !ok {
		ring = loosePoints(text)
		b.warn(e.pos, "<polygon> %.40q is not a list of latitude,longitude pairs; %d points could be read", text, len(ring))
	}
	if ring = b.bringInRange(e, ring); len(ring) == 0 {
		return nil
	}
	if ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
		b.warn(e.pos, "<polygon> is not closed: its last point is not its first; closed")
	}
	if len(ring) < 4 {
		b.warn(e.pos, "<polygon> has fewer than 4 points, so it encloses nothing")
	} else if crossesItself(ring) {
		b.warn(e.pos, "<polygon> crosses itself")
	}
	return ring
}

// parsePoints reads the standard's form: lat,lon pairs with white space between them.
func parsePoints(s string) ([]Point, bool) {
	points := make([]Point, 0, min(strings.Count(s, ","), len(s)/4+1))
	for i := 0; i < len(s); i = skipSpace(s, i) {
		var p Point
		if p.Lat, i = scanNumber(s, i); i < 0 || i == len(s) || s[i] != ',' {
			return nil, false
		}
		if p.Lon, i = scanNumber(s, i+1); i < 0 || i < len(s) && !isSpace(s[i]) {
			return nil, false
		}
		points = append(points, p)
	}
	return points, true
}

// loosePoints reads points with other separators, decimal commas or heights.
func loosePoints(s string) (points []Point) {
	commas, words := strings.Count(s, ","), 0
	for range strings.FieldsSeq(s) {
		words++
	}
	numbers, clean := looseNumbers(s)
	switch {
	case words > 2 && commas == 3*words && !strings.Contains(s, "."):
		for word := range strings.FieldsSeq(s) {
			if parts := strings.SplitN(word, ",", 5); len(parts) == 4 {
				points = appendPoint(points, parts[0]+"."+parts[1], parts[2]+"."+parts[3])
			}
		}
	case clean && len(numbers)%2 == 0 && (commas != 2*words || words < 3 || len(numbers) != 3*words):
		for pair := range slices.Chunk(numbers, 2) {
			points = append(points, Point{pair[0], pair[1]})
		}
	default:
		for word := range strings.FieldsSeq(s) {
			lat, rest, _ := strings.Cut(word, ",")
			lon, _, _ := strings.Cut(rest, ",")
			points = appendPoint(points, lat, lon)
		}
	}
	return points
}

func appendPoint(points []Point, latText, lonText string) []Point {
	lat, latOK := parseNumber(latText)
	lon, lonOK := parseNumber(lonText)
	if !latOK || !lonOK {
		return points
	}
	return append(points, Point{lat, lon})
}

// looseNumbers reads the numbers between any usual separators, and reports whether that was all.
func looseNumbers(s string) (numbers []float64, clean bool) {
	separator := func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(",;|()[]°", c) }
	for word := range strings.FieldsFuncSeq(strings.ReplaceAll(s, "\u2212", "-"), separator) {
		value, ok := parseNumber(word)
		if !ok {
			return numbers, false
		}
		numbers = append(numbers, value)
	}
	return numbers, true
}

func (b *builder) circle(e *element) (Circle, bool) {
	text := e.text()
	if text == "" {
		return Circle{}, false
	}
	split := max(strings.LastIndexAny(text, " \t\r\n"), 0)
	center, centerOK := parsePoints(text[:split])
	radius, radiusOK := parseNumber(trim(text[split:]))
	if !centerOK || !radiusOK || len(center) != 1 {
		const complaint = `<circle> %.60q is not "latitude,longitude radius"`
		numbers, clean := looseNumbers(strings.TrimSuffix(strings.ToLower(text), "km"))
		if !clean || len(numbers) < 2 || len(numbers) > 3 {
			b.warn(e.pos, complaint+"; left out", text)
			return Circle{}, false
		}
		center, radius = []Point{{numbers[0], numbers[1]}}, append(numbers, 0)[2]
		b.warn(e.pos, complaint+"; read with a radius of %g km", text, radius)
	}
	if radius < 0 {
		radius = -radius
		b.warn(e.pos, "<circle> has a negative radius; read as %g km", radius)
	}
	if center = b.bringInRange(e, center); len(center) == 0 {
		return Circle{}, false
	}
	return Circle{center[0], radius}, true
}

func (p Point) inRange() bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 }

// bringInRange swaps points written longitude first, wraps longitudes that run
// on past 180°, and leaves out the points that are still nowhere.
func (b *builder) bringInRange(e *element, points []Point) []Point {
	outside := func(p Point) bool { return !p.inRange() }
	if !slices.ContainsFunc(points, outside) {
		return points
	}
	if swapped(points) {
		for i, p := range points {
			points[i] = Point{p.Lon, p.Lat}
		}
		b.warn(e.pos, "<%s> has latitudes out of range; read as longitude first, and swapped", e.name)
	}
	wrapped := false
	for i, p := range points {
		if size := math.Abs(p.Lon); size > 180 && size <= 360 {
			points[i].Lon, wrapped = p.Lon-math.Copysign(360, p.Lon), true
		}
	}
	if wrapped {
		b.warn(e.pos, "<%s> has longitudes out of range, beyond 180°; wrapped around", e.name)
	}
	all := len(points)
	if points = slices.DeleteFunc(points, outside); len(points) < all {
		b.warn(e.pos, "<%s> has %d of its %d points out of range; those are left out", e.name, all-len(points), all)
	}
	return points
}

// swapped tells a shape written longitude first from one with a mistyped
// latitude, which stands alone and far from the others.
func swapped(points []Point) bool {
	const widestTypoFree = 30 // degrees
	beyond, low, high := 0, math.Inf(1), math.Inf(-1)
	for _, p := range points {
		if math.Abs(p.Lon) > 90 || math.Abs(p.Lat) > 360 {
			return false
		}
		if math.Abs(p.Lat) > 90 {
			beyond++
		}
		low, high = min(low, p.Lat), max(high, p.Lat)
	}
	return beyond*2 > len(points) || beyond > 0 && high-low < widestTypoFree
}
