package compose

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert/area"
	"alertnet/internal/model"
)

const (
	maxPicked = 500
	unnamed   = "the marked area"
)

// A region is the areas that a draft gives.
type region struct {
	// drawn has the draft's own shapes and geocodes, and picked the areas that came with a name.
	drawn  cap.Area
	picked []cap.Area
	add    bool
}

func (c Composer) parseRegion(d model.Draft) (r region, err error) {
	r.add = d.AddAreas
	if r.drawn, err = parseShapes(d); err != nil {
		return r, err
	}
	if r.drawn.Geocode, err = parsePairs("geocode", d.Geocodes); err != nil {
		return r, err
	}
	switch {
	case len(d.Places)+len(d.AreasOf) > maxPicked:
		return r, fmt.Errorf("places: want at most %d", maxPicked)
	case len(d.Places) > 0 && c.Place == nil:
		return r, errors.New("places: this site has none; name their files under places in its configuration")
	case len(d.AreasOf) > 0 && c.AreasOf == nil:
		return r, errors.New("areasOf: there is no site to ask")
	}
	for _, name := range d.Places {
		found, err := c.Place(strings.TrimSpace(name))
		if err != nil {
			return r, fmt.Errorf("places: %w", err)
		}
		r.picked = union(r.picked, found)
	}
	for _, object := range d.AreasOf {
		found, err := c.AreasOf(strings.TrimSpace(object))
		if err != nil {
			return r, fmt.Errorf("areasOf: %w", err)
		}
		found = slices.DeleteFunc(inherit(cap.Info{Area: found}, time.Time{}).Area, isBare)
		if len(found) == 0 {
			return r, fmt.Errorf("areasOf: %.80q has no shape and no geocode", object)
		}
		r.picked = union(r.picked, found...)
	}
	return r, nil
}

// union appends the areas that cover something new.
func union(areas []cap.Area, more ...cap.Area) []cap.Area {
	for _, added := range more {
		if !slices.ContainsFunc(areas, func(held cap.Area) bool {
			held.AreaDesc = added.AreaDesc
			return reflect.DeepEqual(held, added)
		}) {
			areas = append(areas, added)
		}
	}
	return areas
}

func hasShape(a cap.Area) bool { return len(a.Circle)+len(a.Polygon) > 0 }

func isBare(a cap.Area) bool { return !hasShape(a) && len(a.Geocode) == 0 }

// place sets a block's areas. Shapes replace shapes, geocodes replace geocodes, and
// picked areas replace both. A name alone renames the areas.
func (r region) place(info *cap.Info, words model.Translation) {
	earlier, name := areaNames(info), words.Area
	given := slices.Clone(r.picked)
	if !isBare(r.drawn) {
		given = append(given, r.drawn)
	}
	switch {
	case len(given) == 0 && len(info.Area) == 0 && name != "":
		info.Area = []cap.Area{{}}
	case len(given) == 0:
	case r.add:
		if !strings.Contains(name, earlier) { // It names only what is added.
			rename(given, name)
			name = ""
		}
		info.Area = union(info.Area, given...)
	case len(r.picked) > 0:
		info.Area = given
	default:
		info.Area = []cap.Area{r.over(info.Area)}
		info.Area[0].AreaDesc = earlier
	}
	if name != areaNames(info) {
		rename(info.Area, name)
	}
	info.Area = slices.DeleteFunc(info.Area, func(a cap.Area) bool { return isBare(a) && a.AreaDesc == "" })
	for i := range info.Area {
		info.Area[i].AreaDesc = cmp.Or(info.Area[i].AreaDesc, info.Area[0].AreaDesc, unnamed)
	}
}

func rename(areas []cap.Area, name string) {
	for i := range areas {
		areas[i].AreaDesc = cmp.Or(name, areas[i].AreaDesc)
	}
}

// over returns what was drawn, with the earlier shapes or geocodes where it has none. Holes go with their shapes.
func (r region) over(earlier []cap.Area) cap.Area {
	merged := r.drawn
	merged.Geocode = slices.Clone(merged.Geocode)
	for _, old := range earlier {
		if !hasShape(r.drawn) {
			merged.Circle, merged.Polygon = append(merged.Circle, old.Circle...), append(merged.Polygon, old.Polygon...)
		}
		for _, code := range old.Geocode {
			kept := len(r.drawn.Geocode) == 0
			if area.IsHole(code) {
				kept = !hasShape(r.drawn)
			}
			if kept && !slices.Contains(merged.Geocode, code) {
				merged.Geocode = append(merged.Geocode, code)
			}
		}
	}
	return merged
}
