package places

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"alertnet/cap"
)

// A part is one polygon: its outer ring, and then its holes. Every ring is closed.
type part []cap.Polygon

// A feature is a GeoJSON object of any type, with the polygons in it.
type feature struct {
	kind       string
	id         any
	properties map[string]any
	parts      []part
}

type reader struct {
	scanner
	features []feature
	crs      string
	// stray is the first position that is not in degrees.
	stray *cap.Point
	ring  cap.Polygon
}

const reproject = "export it in WGS 84 (EPSG:4326), for example with: ogr2ogr -t_srs EPSG:4326 new.geojson old.geojson"

// projections are the common ones. Any other gives itself away by its coordinates.
var projections = regexp.MustCompile(`\b(3857|3395|900913|102100|3035|3347|3978|2154|5070|27700|258[23]\d|269[0-2]\d|32[67]\d\d)\b`)

// readFeatures takes a collection, a lone feature, or features one after another.
func readFeatures(text []byte) ([]feature, error) {
	r := reader{scanner: scanner{data: text}}
	for r.peek() != 0 {
		switch top := r.feature(); {
		case r.err != nil:
		case strings.EqualFold(top.kind, "Feature"):
			r.features = append(r.features, top)
		case !strings.EqualFold(top.kind, "FeatureCollection"):
			return nil, fmt.Errorf("its type is %.40q: want a GeoJSON FeatureCollection", top.kind)
		}
	}
	switch p := r.stray; {
	case r.err != nil:
		return nil, r.err
	case projections.MatchString(r.crs) || p != nil && r.crs != "" && math.Abs(p.Lat) > 180:
		return nil, fmt.Errorf("its coordinates are projected, not longitude and latitude (its crs is %.80s): %s", r.crs, reproject)
	case p != nil && math.Abs(p.Lat) <= 180 && math.Abs(p.Lon) <= 90:
		return nil, fmt.Errorf("[%g, %g] has latitude first, or is projected: %s", p.Lon, p.Lat, reproject)
	case p != nil:
		return nil, fmt.Errorf("its coordinates are projected, not longitude and latitude (such as [%.1f, %.1f]): %s", p.Lon, p.Lat, reproject)
	case len(r.features) == 0:
		return nil, errors.New("it holds no features")
	}
	return r.features, nil
}

func (r *reader) feature() (f feature) {
	var drawn []part
	r.object(func(key string) {
		switch strings.ToLower(key) {
		case "type":
			r.value(&f.kind)
		case "id":
			r.value(&f.id)
		case "properties":
			// PHP writes an empty object as [].
			var properties any
			r.value(&properties)
			f.properties, _ = properties.(map[string]any)
		case "crs":
			r.readCRS()
		case "features":
			r.array(func() {
				inner := r.feature()
				r.features = append(r.features, inner)
			})
		case "geometry":
			f.parts = append(f.parts, r.feature().parts...)
		case "geometries":
			r.array(func() { f.parts = append(f.parts, r.feature().parts...) })
		case "coordinates":
			r.coordinates(&drawn)
		default:
			r.skip()
		}
	})
	if strings.HasSuffix(strings.ToLower(f.kind), "polygon") {
		f.parts = append(f.parts, drawn...)
	}
	return f
}

func (r *reader) readCRS() {
	var crs any
	r.value(&crs)
	if object, is := crs.(map[string]any); is {
		properties, _ := object["properties"].(map[string]any)
		r.crs = textOf(properties["name"]) + textOf(properties["code"])
	} else {
		r.crs = textOf(crs)
	}
}

// What an array of coordinates turns out to be.
const (
	isPosition = iota + 1
	isRing
)

// coordinates reads arrays to any depth, since the type may come after them. It returns that depth, and a ring's points.
func (r *reader) coordinates(parts *[]part) (depth int, ring cap.Polygon) {
	var (
		numbers [2]float64
		count   int
		rings   part
	)
	r.array(func() {
		if c := r.peek(); c == 'n' {
			r.skip() // a height that is not known
		} else if c != '[' {
			if n := r.number(); count < len(numbers) {
				numbers[count] = n
			}
			count++
		} else if inner, points := r.coordinates(parts); inner > 0 {
			if depth = inner + 1; inner == isRing {
				rings = append(rings, points)
			}
		}
	})
	switch {
	case count == 1:
		r.fail("a position needs a longitude and a latitude")
	case count > 1:
		r.ring = append(r.ring, r.inDegrees(cap.Point{Lon: numbers[0], Lat: numbers[1]}))
		return isPosition, nil
	case depth == isRing:
		if r.ring = slices.Compact(append(r.ring, r.ring[:min(1, len(r.ring))]...)); len(r.ring) >= 4 {
			ring = slices.Clone(r.ring)
		}
	case len(rings) > 0 && rings[0] != nil:
		*parts = append(*parts, slices.DeleteFunc(rings, func(hole cap.Polygon) bool { return hole == nil }))
	}
	r.ring = r.ring[:0]
	return depth, ring
}

// inDegrees forgives rounding at the map's edges, and longitudes that run on to 360°.
func (r *reader) inDegrees(p cap.Point) cap.Point {
	const rounding = 1e-4
	if math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 {
		return p
	}
	if r.stray == nil && (math.Abs(p.Lat) > 90+rounding || math.Abs(p.Lon) > 360) {
		r.stray = new(p)
	}
	if math.Abs(p.Lon) > 180+rounding {
		p.Lon = math.Remainder(p.Lon, 360)
	}
	return cap.Point{Lat: max(-90, min(90, p.Lat)), Lon: max(-180, min(180, p.Lon))}
}
