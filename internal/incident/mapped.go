package incident

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/places"
)

// maxHoledAreas bounds the areas of an alert whose holes are cut from its patches.
const maxHoledAreas = 32

// NewMappedDigest is NewDigest with the shapes that the origin's table gives the alert's geocodes.
// Tables differ between sites and over time, so those shapes are only probable evidence:
// they never say what a message replaces or ends, or what a person who closed it had seen.
func NewMappedDigest(a *cap.Alert, h *alert.Hazards, table *places.Table) []byte {
	d := digestOf(a, h.Of)
	// A gauge stands at one spot of the district that it names.
	if topic, placed := topicOf(d.clues); placed && d.traits&undrawn != 0 && table.Len() > 0 && !hasKind(d.clues, gaugeMark) {
		for _, p := range mappedPatches(alert.Narrow(a, a.Sent), table) {
			d.clues, d.traits = append(d.clues, clue{mappedShape, topic, p}), d.traits|mapped
		}
	}
	return d.encode()
}

// topicOf returns the topic of the places where an alert warns.
func topicOf(clues []clue) (topic uint32, placed bool) {
	for _, c := range clues {
		if c.kind == shape || c.kind == codedPlace {
			return c.topic, true
		}
	}
	return 0, false
}

func mappedPatches(a *cap.Alert, table *places.Table) []patch {
	var bare cap.Info
	for in := range alert.InForce(a) {
		bare.Area = append(bare.Area, slices.DeleteFunc(slices.Clone(in.Area), func(where cap.Area) bool { return !area.IsUndrawn(where) })...)
	}
	drawn := table.Drawn(&cap.Alert{Info: []cap.Info{bare}})
	in := &drawn.Info[0]
	in.Area = in.Area[len(bare.Area):]
	patches := patchesOf([]*cap.Info{in})
	if len(in.Area) <= maxHoledAreas && slices.ContainsFunc(in.Area, func(where cap.Area) bool { return len(where.Geocode) > 0 }) {
		for i := range patches {
			patches[i].keepTouching(drawn)
		}
	}
	return patches
}

// keepTouching clears the cells that lie in a hole, such as a city that is no part of the district around it.
func (p *patch) keepTouching(a *cap.Alert) {
	degrees := func(s span, i int) float64 { return float64(s.border(i))/unitsPerDegree - 180 }
	for cell := range grid * grid {
		row, column := cell/grid, cell%grid
		box := area.Box{West: degrees(p.x, column), South: degrees(p.y, row), East: degrees(p.x, column+1), North: degrees(p.y, row+1)}
		if p.cells>>cell&1 != 0 && !box.Filter().Touches(a) {
			p.cells &^= 1 << cell
		}
	}
}

// areaTraits lets a list pass over the alerts that a geocode or a table cannot concern.
func areaTraits(a *cap.Alert) (traits uint8) {
	for i := range a.Info {
		traits |= coded*byteOf(slices.ContainsFunc(a.Info[i].Area, area.IsCoded)) | undrawn*byteOf(slices.ContainsFunc(a.Info[i].Area, area.IsUndrawn))
	}
	return traits
}

// A Mapping is the shapes that one origin gave an alert's geocodes, in a form that sorts by their ground. It is empty if there were none.
type Mapping string

// MappingOf is quick for a digest that has no such shapes.
func MappingOf(data []byte) Mapping {
	const traitsAt = 1 + len(alert.ID{}) + 2
	if len(data) <= traitsAt || data[traitsAt]&mapped == 0 {
		return ""
	}
	var d digest
	if d.decode(data) != nil {
		return ""
	}
	return mappingOf(d.clues)
}

func mappingOf(clues []clue) Mapping {
	var hectares uint64
	var patches []byte
	for _, c := range clues {
		if c.kind == mappedShape {
			hectares, patches = hectares+c.hectares(), c.appendPatch(patches)
		}
	}
	if patches == nil {
		return ""
	}
	return Mapping(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, hectares), xxhash.Sum64(patches)))
}

// remapped returns one copy's clues with another's mapped shapes.
func remapped(clues, other []clue) []clue {
	clues = slices.DeleteFunc(slices.Clone(clues), func(c clue) bool { return c.kind == mappedShape })
	topic, placed := topicOf(clues)
	for _, c := range other {
		if c.kind == mappedShape && placed {
			clues = append(clues, clue{mappedShape, topic, c.patch})
		}
	}
	return clues
}

// acrossMapping appends the links between drawn shapes and mapped ones. Two mapped shapes make
// none: their geocodes already say whether they are one place or neighbours. Readers may call it.
func (f *fold) acrossMapping(i uint32, clues []clue, limit int, found []link) []link {
	if !f.at(i).warns() {
		return found
	}
	var drawn, looked []clue
	for _, c := range clues {
		if c.kind == mappedShape {
			looked = append(looked, clue{shape, c.topic, c.patch})
		} else if c.kind == shape && f.tallies[anyMapped] != 0 {
			drawn = append(drawn, c)
		}
	}
	return append(append(found, f.nearby(forPlace, i, looked, limit)...), f.nearby(forMapped, i, drawn, limit)...)
}

func (f *fold) plantMapped(i uint32, clues []clue) {
	if hasKind(clues, mappedShape) {
		f.setTally(anyMapped, 1)
		f.plantPlaces(forMapped, i, clues, mappedShape, kinds)
	}
}
