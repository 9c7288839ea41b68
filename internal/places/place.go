package places

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// maxDrawnPoints is about how many points a map gets of one place.
const maxDrawnPoints = 1000

// A Place is a named area with a code. One whose features have no polygon has no shape.
type Place struct {
	Scheme, Code, Name string
	*shape
}

// A shape works out each of its forms when that is first wanted, since most places never see an alert.
type shape struct {
	names []string // folded
	parts []part

	exact, drawn lazy[[]cap.Area]
	covering     lazy[[]cap.Polygon]
}

type lazy[T any] struct {
	once  sync.Once
	value T
}

func (l *lazy[T]) get(build func() T) T {
	l.once.Do(func() { l.value = build() })
	return l.value
}

// Area returns the place for a CAP message: its name, its geocode, and up to 10 polygons
// with 100 points in all. They cover all of the place and its holes, and may take in a margin.
func (p Place) Area() cap.Area {
	a := cap.Area{AreaDesc: p.Name, Geocode: []cap.Pair{{ValueName: p.Scheme, Value: p.Code}}}
	if p.shape != nil {
		for _, ring := range p.cover() {
			a.Polygon = append(a.Polygon, slices.Clone(ring))
		}
	}
	return a
}

// Geometry returns the place as a map draws it, or nil if it has no shape.
func (p Place) Geometry() *area.Geometry {
	if p.shape == nil {
		return nil
	}
	return area.GeoJSON(&cap.Alert{Info: []cap.Info{{Area: p.drawnAreas()}}})
}

func (s *shape) cover() []cap.Polygon {
	return s.covering.get(func() []cap.Polygon { return coverOf(s.parts) })
}

func (s *shape) exactAreas() []cap.Area {
	return s.exact.get(func() []cap.Area { return areasOf(s.parts) })
}

func (s *shape) drawnAreas() []cap.Area {
	return s.drawn.get(func() []cap.Area { return areasOf(thinned(s.parts, maxDrawnPoints)) })
}

// areasOf gives each part with holes an area of its own, so that they cut no other part.
func areasOf(parts []part) (areas []cap.Area) {
	var whole cap.Area
	for _, p := range parts {
		if len(p) == 1 {
			whole.Polygon = append(whole.Polygon, p[0])
			continue
		}
		holed := cap.Area{Polygon: p[:1:1]}
		for _, hole := range p[1:] {
			holed.Geocode = append(holed.Geocode, cap.Pair{ValueName: "EXCLUDE_POLYGON", Value: notationOf(hole)})
		}
		areas = append(areas, holed)
	}
	if len(whole.Polygon) > 0 {
		areas = append(areas, whole)
	}
	return areas
}

func notationOf(ring cap.Polygon) string {
	points := make([]string, len(ring))
	for i, p := range ring {
		points[i] = strconv.FormatFloat(p.Lat, 'f', -1, 64) + "," + strconv.FormatFloat(p.Lon, 'f', -1, 64)
	}
	return strings.Join(points, " ")
}
