package area

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"alertnet/cap"
)

// A Box is a bounding box as GeoJSON has it. One whose West is greater than its East lies across 180°.
type Box struct{ West, South, East, North float64 }

// ParseBox reads WEST,SOUTH,EAST,NORTH. Longitudes may run on past 180°, as a scrolled map gives them.
func ParseBox(text string) (Box, error) {
	malformed := fmt.Errorf("bbox %.80q: want WEST,SOUTH,EAST,NORTH in degrees, such as 27.5,45.1,28.4,45.9", text)
	var n [4]float64
	words := strings.Split(text, ",")
	if len(words) != len(n) {
		return Box{}, malformed
	}
	for i, word := range words {
		var err error
		if n[i], err = strconv.ParseFloat(strings.TrimSpace(word), 64); err != nil || math.IsNaN(n[i]) || math.Abs(n[i]) > 360 {
			return Box{}, malformed
		}
	}
	switch {
	case n[1] < -90 || n[3] > 90 || n[1] > n[3]:
		return Box{}, malformed
	case n[2]-n[0] >= 360:
		return Box{-180, n[1], 180, n[3]}, nil
	}
	return Box{math.Remainder(n[0], 360), n[1], math.Remainder(n[2], 360), n[3]}, nil
}

// Pieces divides the box into ones that do not cross 180°, and are too narrow to be read the other way round the world.
func (b Box) Pieces() []Box {
	middle := (b.West + b.East) / 2
	switch {
	case b.West > b.East:
		return append(Box{b.West, b.South, 180, b.North}.Pieces(), Box{-180, b.South, b.East, b.North}.Pieces()...)
	case b.East-b.West > 180:
		return []Box{{b.West, b.South, middle, b.North}, {middle, b.South, b.East, b.North}}
	}
	return []Box{b}
}

// Filter returns the box as a region.
func (b Box) Filter() (f Filter) {
	for _, p := range b.Pieces() {
		f.Polygons = append(f.Polygons, cap.Polygon{{Lat: p.South, Lon: p.West}, {Lat: p.South, Lon: p.East}, {Lat: p.North, Lon: p.East}, {Lat: p.North, Lon: p.West}})
	}
	return f
}
