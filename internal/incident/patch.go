package incident

import (
	"math"
	"math/bits"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

const (
	// maxPatches bounds the separate places of one alert; further shapes join
	// the nearest patch, which makes it coarser.
	maxPatches = 8
	// A patch is a grid of this many cells each way.
	grid = 8
	// The world is 2³² units each way, so a unit is at most a centimetre.
	unitsPerDegree = (1 << 32) / 360.0
	// minExtent makes a point about 100 m across.
	minExtent     = 1 << 13
	circleCorners = 16
	// After this many circles, a small one gets four corners, which saves most of the time.
	maxRoundCircles = 4096
	smallCircleKm   = 10
)

// A span includes both its ends.
type span struct{ lo, hi uint32 }

func (s span) meets(o span) bool { return s.lo <= o.hi && o.lo <= s.hi }
func (s span) join(o span) span  { return span{min(s.lo, o.lo), max(s.hi, o.hi)} }
func (s span) size() uint64      { return uint64(s.hi - s.lo) }

// border returns where the i-th cell begins.
func (s span) border(i int) uint64 { return uint64(s.lo) + s.size()*uint64(i)/grid }

// A patch stands for shapes: their bounding box, and which cells of a grid
// over that box they touch. Bit 8*row+column is set for such a cell.
type patch struct {
	x, y  span
	cells uint64
}

func units(degrees float64) uint32 {
	if !(degrees > -180) { // also NaN
		return 0
	}
	return uint32(min((degrees+180)*unitsPerDegree, math.MaxUint32))
}

func boxOf(ring cap.Polygon) patch {
	p := patch{x: span{lo: math.MaxUint32}, y: span{lo: math.MaxUint32}}
	for _, corner := range ring {
		x, y := units(corner.Lon), units(corner.Lat)
		p.x, p.y = p.x.join(span{x, x}), p.y.join(span{y, y})
	}
	for _, s := range []*span{&p.x, &p.y} {
		if s.size() < minExtent {
			s.lo = min(max(s.lo, minExtent/2)-minExtent/2, math.MaxUint32-2*minExtent)
			s.hi = max(s.hi, s.lo+minExtent)
			p.cells = math.MaxUint64
		}
	}
	return p
}

// patchesOf covers the shapes of some info blocks.
// No ring can be drawn before every patch has its size, and the rings are made
// twice rather than kept: those of circles are far larger than their text.
func patchesOf(blocks []*cap.Info) (patches []patch) {
	homes := make([]uint8, 0, maxPatches)
	eachRing(blocks, func(ring cap.Polygon) {
		var home int
		patches, home = placeBox(patches, boxOf(ring))
		homes = append(homes, uint8(home))
	})
	eachRing(blocks, func(ring cap.Polygon) {
		patches[homes[0]].draw(ring)
		homes = homes[1:]
	})
	return patches
}

func eachRing(blocks []*cap.Info, visit func(cap.Polygon)) {
	visitParts := func(shape cap.Polygon) {
		for _, ring := range area.Flatten(shape) {
			if len(ring) > 0 {
				visit(ring)
			}
		}
	}
	circles := 0
	for _, in := range blocks {
		for i := range in.Area {
			for _, ring := range in.Area[i].Polygon {
				visitParts(ring)
			}
			for _, c := range in.Area[i].Circle {
				corners := circleCorners
				if circles++; circles > maxRoundCircles && c.Radius <= smallCircleKm {
					corners = 4
				}
				visitParts(area.Outline(c, corners))
			}
		}
	}
}

// placeBox grows the patch that box meets, or else starts a new one.
func placeBox(patches []patch, box patch) ([]patch, int) {
	nearest, least := -1, uint64(math.MaxUint64)
	for i, p := range patches {
		if p.x.meets(box.x) && p.y.meets(box.y) || len(patches) == maxPatches {
			if growth := p.x.join(box.x).size() - p.x.size() + p.y.join(box.y).size() - p.y.size(); growth < least {
				nearest, least = i, growth
			}
		}
	}
	if nearest < 0 {
		return append(patches, box), len(patches)
	}
	if p := &patches[nearest]; least > 0 {
		*p = patch{x: p.x.join(box.x), y: p.y.join(box.y)}
	}
	return patches, nearest
}

// draw sets the cells that a ring's edges cross and those that it encloses.
func (p *patch) draw(ring cap.Polygon) {
	scaleX, scaleY := grid/float64(p.x.size()), grid/float64(p.y.size())
	place := func(corner cap.Point) (x, y float64) {
		return float64(units(corner.Lon)-p.x.lo) * scaleX, float64(units(corner.Lat)-p.y.lo) * scaleY
	}
	cell := func(v float64) int { return max(0, min(grid-1, int(v))) }
	var inside uint64
	x0, y0 := place(ring[len(ring)-1])
	for _, corner := range ring {
		x1, y1 := place(corner)
		lowX, lowY, highX, highY := x0, y0, x1, y1
		if y0 > y1 {
			lowX, lowY, highX, highY = x1, y1, x0, y0
		}
		from, last := lowX, cell(highY)
		for row := cell(lowY); row <= last; row++ {
			to := highX
			if row < last {
				to = lowX + (float64(row+1)-lowY)*(highX-lowX)/(highY-lowY)
			}
			left, right := min(cell(from), cell(to)), max(cell(from), cell(to))
			p.cells |= (2<<right - 1<<left) << (grid * row)
			if middle := float64(row) + 0.5; lowY <= middle && middle < highY {
				crossing := lowX + (middle-lowY)*(highX-lowX)/(highY-lowY)
				inside ^= (0xff << cell(crossing) & 0xff) << (grid * row)
			}
			from = to
		}
		x0, y0 = x1, y1
	}
	p.cells |= inside
}

// core leaves out the cells beside an untouched one: a shape may only graze those.
func (p patch) core() uint64 {
	const firstColumn, lastColumn = 0x0101010101010101, 0x8080808080808080
	empty := ^p.cells
	return p.cells &^ (empty<<grid | empty>>grid | empty<<1&^firstColumn | empty>>1&^lastColumn)
}

// overlaps reports whether two patches share more than a border: their cores
// overlap, or two thirds of the smaller lie in the other. It uses integers only,
// so every processor gives the same answer.
func (p patch) overlaps(o patch) bool {
	if !p.x.meets(o.x) || !p.y.meets(o.y) {
		return false
	}
	var columnBuffer, rowBuffer [2 * grid]strip
	columns, rows := strips(columnBuffer[:0], p.x, o.x), strips(rowBuffer[:0], p.y, o.y)
	smaller := min(p.ground(), o.ground())
	ourCore, theirCore := p.core(), o.core()
	var covered, cored uint64
	for _, row := range rows {
		for _, column := range columns {
			ours, theirs := grid*row.ours+column.ours, grid*row.theirs+column.theirs
			shared := (row.width >> groundShift) * (column.width >> groundShift)
			covered += shared * (p.cells >> ours & (o.cells >> theirs) & 1)
			cored += shared * (ourCore >> ours & (theirCore >> theirs) & 1)
		}
		if covered*3 > smaller*2 || cored*128 > smaller {
			return true
		}
	}
	return false
}

// A strip is where a row or column of one grid lies over one of another.
type strip struct {
	ours, theirs uint8
	width        uint64
}

func strips(found []strip, ours, theirs span) []strip {
	for i, j := 0, 0; i < grid && j < grid; {
		ourEnd, theirEnd := ours.border(i+1), theirs.border(j+1)
		if lo, hi := max(ours.border(i), theirs.border(j)), min(ourEnd, theirEnd); lo < hi {
			found = append(found, strip{uint8(i), uint8(j), hi - lo})
		}
		if ourEnd < theirEnd {
			i++
		} else {
			j++
		}
	}
	return found
}

// cosines holds 64 times the cosine of each ten degrees of latitude, so that no processor rounds its own way.
var cosines = [...]uint64{64, 62, 58, 52, 45, 37, 27, 17, 6, 1}

// hectares returns roughly the ground that a patch covers.
func (p patch) hectares() uint64 {
	const unitsPer100m, unitsPer10Degrees, equator = 10_730, 1 << 32 / 36, 1 << 31
	middle := p.y.border(grid / 2)
	cosine := cosines[min((max(middle, equator)-min(middle, equator))/unitsPer10Degrees, 9)]
	return (p.x.size()/unitsPer100m + 1) * (p.y.size()/unitsPer100m + 1) * uint64(bits.OnesCount64(p.cells)) * cosine / (64 * grid * grid)
}

// mostlyShares reports whether half of the smaller of two patches lies in the other. Neighbours do not.
func (p patch) mostlyShares(o patch) bool {
	if !p.x.meets(o.x) || !p.y.meets(o.y) {
		return false
	}
	var columnBuffer, rowBuffer [2 * grid]strip
	columns := strips(columnBuffer[:0], p.x, o.x)
	var covered uint64
	for _, row := range strips(rowBuffer[:0], p.y, o.y) {
		for _, column := range columns {
			both := p.cells >> (grid*row.ours + column.ours) & (o.cells >> (grid*row.theirs + column.theirs)) & 1
			covered += (row.width >> groundShift) * (column.width >> groundShift) * both
		}
	}
	return 2*covered >= min(p.ground(), o.ground())
}

// groundShift keeps the products of two sizes within 64 bits.
const groundShift = 6

func (p patch) ground() uint64 {
	return (p.x.size() >> groundShift) * (p.y.size() >> groundShift) * uint64(bits.OnesCount64(p.cells)) / (grid * grid)
}
