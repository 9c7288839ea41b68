package incident

import (
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// asksWhere reports whether the filter has a part that concerns an alert's areas.
func (f *Filter) asksWhere() bool { return f.Point != nil || f.Box != nil || len(f.Geocodes) > 0 }

// near returns the records whose shapes may meet a box. The margin allows
// for the true circle, which bulges beyond the outline that its patch covers.
func (x *Index) near(box area.Box) bitset {
	found := newBitset(x.records.len)
	meets := func(s span, lo, hi uint32) bool {
		margin := s.size() / 16
		return uint64(hi)+margin >= uint64(s.lo) && uint64(lo) <= uint64(s.hi)+margin
	}
	for _, b := range box.Pieces() {
		west, south, east, north := units(b.West), units(b.South), units(b.East), units(b.North)
		for i := range x.clues.shapes.len {
			if s := x.clues.shapes.at(i); meets(s.x, west, east) && meets(s.y, south, north) {
				found.set(s.record())
			}
		}
	}
	return found
}

// A region is a point or a box that an alert must touch, and the records whose own shapes may.
type region struct {
	area.Filter
	near bitset
}

func (x *Index) regionsOf(f *Filter) (regions []region) {
	if p := f.Point; p != nil {
		regions = append(regions, region{area.Filter{Circles: []cap.Circle{{Center: *p}}}, x.near(area.Box{West: p.Lon, South: p.Lat, East: p.Lon, North: p.Lat})})
	}
	if f.Box != nil {
		regions = append(regions, region{f.Box.Filter(), x.near(*f.Box)})
	}
	return regions
}

// mayBeThere cannot rule out an alert with only geocodes, since this site's table need not be its origin's.
func (m *matcher) mayBeThere(i uint32) bool {
	traits := m.at(i).traits
	if len(m.where.Geocodes) > 0 && traits&coded == 0 {
		return false
	}
	return traits&undrawn != 0 && m.where.Places.Len() > 0 || !slices.ContainsFunc(m.regions, func(r region) bool { return !r.near.has(i) })
}

func (m *matcher) isThere(a *cap.Alert) bool {
	if !(area.Filter{Geocodes: m.where.Geocodes}).Touches(a) {
		return false
	}
	return !slices.ContainsFunc(m.regions, func(r region) bool { return !r.Touches(m.where.Places.Shaped(a)) })
}
