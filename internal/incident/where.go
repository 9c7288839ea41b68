package incident

import (
	"iter"
	"math"
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// asksWhere reports whether the filter has a part that concerns an alert's areas.
func (f *Filter) asksWhere() bool { return f.Point != nil || f.Box != nil || len(f.Geocodes) > 0 }

// Bounds are a box in the map's units.
type bounds struct{ x, y span }

// widened allows for the true circle, which bulges beyond the outline that its patch covers.
func widened(p patch) bounds {
	widen := func(s span) span {
		margin := s.size() / 16
		return span{s.lo - uint32(min(margin, uint64(s.lo))), uint32(min(uint64(s.hi)+margin, math.MaxUint32))}
	}
	return bounds{widen(p.x), widen(p.y)}
}

// A sieve of the ground holds tokens. A shape gives one for each cell that it meets at its own
// level, and at each coarser level below wideLevel one that says that something smaller lies there.
type groundToken uint64

const (
	atLevel use = iota + 1
	belowLevel
	withTrait

	wideLevel = 4
)

func (t groundToken) bits() [3]uint32 {
	return [...]uint32{uint32(t % sieveBits), uint32(t >> 16 % sieveBits), uint32(t >> 32 % sieveBits)}
}

func (t groundToken) probe() probe { bits := t.bits(); return bits[:] }

func traitToken(trait uint8) groundToken { return groundToken(withTrait.key(uint32(trait))) }

func (e bounds) tokens(u use, level uint32) iter.Seq[groundToken] {
	return func(yield func(groundToken) bool) {
		for x := e.x.lo >> cellBits(level); x <= e.x.hi>>cellBits(level); x++ {
			for y := e.y.lo >> cellBits(level); y <= e.y.hi>>cellBits(level); y++ {
				if !yield(groundToken(u.key(level, x, y))) {
					return
				}
			}
		}
	}
}

func (x *archive) addGround(s *sieve, d *digest) {
	add := func(t groundToken) {
		for _, bit := range t.bits() {
			s.set(bit)
		}
	}
	for _, trait := range [...]uint8{coded, undrawn} {
		if d.traits&trait != 0 {
			add(traitToken(trait))
		}
	}
	for _, c := range d.clues {
		if !c.kind.isShape() {
			continue
		}
		e := widened(c.patch)
		own := levelOf(e.x, e.y, 1)
		x.drawnLevels |= 1 << own
		for t := range e.tokens(atLevel, own) {
			add(t)
		}
		for level := own + 1; level < wideLevel; level++ {
			for t := range e.tokens(belowLevel, level) {
				add(t)
			}
		}
	}
}

// A region is a point or a box that an alert must touch.
type region struct {
	area.Filter
	pieces []bounds
}

func regionsOf(f *Filter) (regions []region) {
	add := func(filter area.Filter, box area.Box) {
		r := region{Filter: filter}
		for _, b := range box.Pieces() {
			r.pieces = append(r.pieces, bounds{span{units(b.West), units(b.East)}, span{units(b.South), units(b.North)}})
		}
		regions = append(regions, r)
	}
	if p := f.Point; p != nil {
		add(area.Filter{Circles: []cap.Circle{{Center: *p}}}, area.Box{West: p.Lon, South: p.Lat, East: p.Lon, North: p.Lat})
	}
	if f.Box != nil {
		add(f.Box.Filter(), *f.Box)
	}
	return regions
}

// siftGround returns the sieves whose alerts may be where the filter asks, or nil for all.
func (m *matcher) siftGround() (found bitset) {
	if len(m.where.Geocodes) > 0 {
		found = m.grounds.find(traitToken(coded).probe())
	}
	for _, r := range m.regions {
		if probes, telling := m.probesOf(r); telling {
			found = found.and(m.grounds.find(probes...))
		}
	}
	return found
}

func (m *matcher) probesOf(r region) (probes []probe, telling bool) {
	add := func(tokens iter.Seq[groundToken]) {
		for t := range tokens {
			probes = append(probes, t.probe())
		}
	}
	if m.where.Places.Len() > 0 {
		probes = append(probes, traitToken(undrawn).probe())
	}
	for _, e := range r.pieces {
		own := levelOf(e.x, e.y, 2)
		if own >= wideLevel {
			return nil, false
		}
		if m.drawnLevels&(1<<own-1) != 0 {
			add(e.tokens(belowLevel, own))
		}
		for level := own; level < mapLevels; level++ {
			if m.drawnLevels&(1<<level) != 0 {
				add(e.tokens(atLevel, level))
			}
		}
	}
	return probes, true
}

// mayBeThere cannot rule out an alert with only geocodes, since this site's table need not be its origin's.
func (m *matcher) mayBeThere(i uint32) bool {
	r := m.at(i)
	if len(m.where.Geocodes) > 0 && r.traits&coded == 0 {
		return false
	}
	return r.traits&undrawn != 0 && m.where.Places.Len() > 0 || !slices.ContainsFunc(m.regions, func(where region) bool { return !m.isNear(r.clues, where) })
}

// isNear reports whether a record's own shapes may meet a region.
func (x *archive) isNear(clues run, where region) bool {
	for n := range uint32(clues.shapeCount) {
		shape := widened(x.clues.shapes.At(clues.shapes + n).patch)
		if slices.ContainsFunc(where.pieces, func(e bounds) bool { return e.x.meets(shape.x) && e.y.meets(shape.y) }) {
			return true
		}
	}
	return false
}

func (m *matcher) isThere(a *cap.Alert) bool {
	if !(area.Filter{Geocodes: m.where.Geocodes}).Touches(a) {
		return false
	}
	return !slices.ContainsFunc(m.regions, func(r region) bool { return !r.Touches(m.where.Places.Shaped(a)) })
}
