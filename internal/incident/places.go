package incident

import (
	"slices"
	"time"
)

const (
	// overlapGap is how far apart in time two alerts may lie and still overlap.
	overlapGap = 30 * time.Minute
	// afterlife is how long an alert still draws new ones by overlap once it
	// has been superseded or cancelled, whatever its expiry.
	afterlife = 6 * time.Hour

	// The map has levels of square cells, the finest about 20 km across and each
	// four times as wide as the last. A shape is listed once, under its south-west
	// corner, at the first level whose cells are as large as it is.
	mapLevels, finestBits = 6, 21
	// A search reads the newest maxPerCell shapes of a cell, and skips a level at which it spans over maxCells.
	maxPerCell, maxCells = 512, 400
)

func cellBits(level uint32) uint32 { return finestBits + 2*level }

// levelOf returns the first level at which a box is no more than some cells across, or else the last.
func levelOf(x, y span, cells uint64) (level uint32) {
	for level < mapLevels-1 && max(x.size(), y.size()) > cells<<cellBits(level) {
		level++
	}
	return level
}

func (f *fold) plantPlaces(u use, i uint32, clues []clue, shapes, codes kind) {
	r := f.at(i)
	for n, c := range clues {
		switch c.kind {
		case codes:
			f.push(u.key(c.topic, c.x.lo), i, r.end)
		case shapes:
			level := levelOf(c.x, c.y, 1)
			f.setTally(levelsOf(c.topic), f.tallies[levelsOf(c.topic)]|1<<level)
			f.push(u.key(c.topic, level, c.x.lo>>cellBits(level), c.y.lo>>cellBits(level)), r.clues.number(n), r.end)
		}
	}
}

// nearby returns up to limit records for each of a record's places that overlap
// it in hazard, time and area, the newest of each cell first. Readers may call it.
func (f *fold) nearby(u use, i uint32, clues []clue, limit int) (found []link) {
	r := f.at(i)
	since := min(r.start, r.sent).add(-overlapGap)
	// Loose endings are for warnings that have not begun as well.
	timely := func(o *record) bool {
		return r.isEnding() || o.isEnding() || r.start <= o.end.add(overlapGap) && o.start <= r.end.add(overlapGap) && !f.outlives(r, o) && !f.outlives(o, r)
	}
	foundOften := func(group uint32) bool {
		last := found[max(len(found)-3, 0):]
		return len(last) == 3 && !slices.ContainsFunc(last, func(k link) bool { return f.at(k.to).group != group })
	}
	if u == forLooseEnding {
		since = 0
	}
	for _, c := range clues {
		left := limit
		switch {
		case c.kind == codedPlace || c.kind == clearedZone && !r.warns():
			for j := range f.items(u.key(c.topic, c.x.lo), limit, since) {
				if j != i && timely(f.at(j)) {
					found = append(found, link{j, byGeocode})
				}
			}
		case c.kind == shape || c.kind == clearedShape && !r.warns():
			f.eachShape(u, c, since, limit, func(s *ownedShape) bool {
				j := s.record()
				o := f.at(j)
				if j == i || !timely(o) {
					return true
				}
				// More of an incident that is known are no news, but count, so that a crowd costs no more than a few.
				if group := o.group; (u == forPlace || u == forMapped) && r.warns() && (group == r.group || foundOften(group)) {
					left -= 2
				} else if c.overlaps(s.patch) {
					found, left = append(found, link{j, byArea}), left-1
				}
				return left > 0
			})
		}
	}
	slices.SortFunc(found, func(a, b link) int { return f.causally(b.to, a.to) })
	return slices.CompactFunc(found, func(a, b link) bool { return a.to == b.to })
}

// eachShape visits the shapes whose boxes meet a clue's. A search for many looks at more cells.
func (f *fold) eachShape(u use, c clue, since moment, wanted int, visit func(*ownedShape) bool) {
	for level := range uint32(mapLevels) {
		cells := func(s span) span { return span{max(s.lo>>cellBits(level), 1) - 1, s.hi >> cellBits(level)} }
		xs, ys := cells(c.x), cells(c.y)
		if f.tallies[levelsOf(c.topic)]&(1<<level) == 0 || (xs.size()+1)*(ys.size()+1) > uint64(maxCells*max(1, wanted/maxCandidates)) {
			continue
		}
		for x := xs.lo; x <= xs.hi; x++ {
			for y := ys.lo; y <= ys.hi; y++ {
				for number := range f.items(u.key(c.topic, level, x, y), maxPerCell, since) {
					if s := f.clues.shapes.At(number); s.x.meets(c.x) && s.y.meets(c.y) && !visit(s) {
						return
					}
				}
			}
		}
	}
}

// outlives reports whether r was sent long after o was ended.
func (f *fold) outlives(r, o *record) bool {
	return o.ended() && r.sent > f.at(o.endedBy).sent.add(afterlife)
}

// extent measures where a record warns: in hectares, or else in geocodes. Mapped shapes
// count only for a link by area, since the other end of one by geocode may have none.
func (f *fold) extent(i uint32, why reason) (extent uint64) {
	r := f.at(i).clues
	for n := range uint32(r.shapeCount) {
		if s := f.clues.shapes.At(r.shapes + n); s.kind() == shape || s.kind() == mappedShape && why == byArea {
			extent += max(s.hectares(), minExtentHectares)
		}
	}
	if extent == 0 {
		for n := range uint32(r.tokenCount) {
			extent += uint64(byteOf(f.clues.tokens.At(r.tokens+n).kind() == codedPlace))
		}
	}
	return extent
}

const (
	// minExtentHectares makes a gauge's point count as a small town.
	minExtentHectares = 1000
	// muchWider is the ratio at which one warning is over another, and no longer beside it.
	muchWider = 9
	// regionHectares is the size from which such a warning joins none of those under it: 10,000 km².
	regionHectares = 1_000_000
)
