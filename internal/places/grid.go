package places

import (
	"math"
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

const (
	// A rim is painted margin cells wide on each side, from samples half a cell apart. That
	// leaves at least 1.75 cells to the outline, of which simplifying and rounding use less.
	margin, tolerance = 2, 1.5
	border            = margin + 2
	// minCellDegrees is ten times the rounding of the result.
	minCellDegrees = 1e-4
)

// A grid has cells that are about square on the ground. Points on it count cells, not degrees.
type grid struct {
	origin, cell  cap.Point
	width, height int
	painted       []bool
}

func newGrid(b box, cells int) *grid {
	squeeze := max(0.1, math.Cos((b.south+b.north)/2*math.Pi/180))
	size := max(minCellDegrees, max(b.north-b.south, (b.east-b.west)*squeeze)/float64(cells))
	g := &grid{cell: cap.Point{Lat: size, Lon: size / squeeze}}
	g.origin = cap.Point{Lat: b.south - border*g.cell.Lat, Lon: b.west - border*g.cell.Lon}
	g.width, g.height = int((b.east-b.west)/g.cell.Lon)+2*border+1, int((b.north-b.south)/g.cell.Lat)+2*border+1
	g.painted = make([]bool, g.width*g.height)
	return g
}

func (g *grid) cells(p cap.Point) (x, y float64) {
	return (p.Lon - g.origin.Lon) / g.cell.Lon, (p.Lat - g.origin.Lat) / g.cell.Lat
}

func (g *grid) degrees(p cap.Point) cap.Point {
	round := func(degrees float64) float64 { return math.Round(degrees*1e5) / 1e5 }
	return cap.Point{Lat: round(max(-90, min(90, g.origin.Lat+p.Lat*g.cell.Lat))), Lon: round(math.Remainder(g.origin.Lon+p.Lon*g.cell.Lon, 360))}
}

// paint covers a ring's rim. What the rim encloses is left to outlines.
func (g *grid) paint(ring cap.Polygon) {
	last := -1
	for a, b := range area.Edges(ring) {
		ax, ay := g.cells(a)
		bx, by := g.cells(b)
		steps := int(2*math.Hypot(bx-ax, by-ay)) + 1
		for step := range steps + 1 {
			share := float64(step) / float64(steps)
			at := int(ay+share*(by-ay))*g.width + int(ax+share*(bx-ax))
			if at == last {
				continue
			}
			last = at
			for dy := -margin; dy <= margin; dy++ {
				for dx := -margin; dx <= margin; dx++ {
					g.painted[at+dy*g.width+dx] = true
				}
			}
		}
	}
}

// outside marks the cells that can be reached from the border without crossing paint.
func (g *grid) outside() []bool {
	outside := make([]bool, len(g.painted))
	outside[0] = true
	for waiting := []int{0}; len(waiting) > 0; {
		at := waiting[len(waiting)-1]
		waiting = waiting[:len(waiting)-1]
		// A step off one side comes in at the other, which is border too.
		for _, next := range [...]int{at - 1, at + 1, at - g.width, at + g.width} {
			if next >= 0 && next < len(outside) && !outside[next] && !g.painted[next] {
				outside[next], waiting = true, append(waiting, next)
			}
		}
	}
	return outside
}

// outlines walks anticlockwise round each island of paint, and simplifies the walk.
func (g *grid) outlines() (rings []cap.Polygon) {
	outside, walked := g.outside(), make([]bool, len(g.painted))
	// A corner has the number of the cell to its north-east. Headings are east, north, west and south.
	steps := [4]int{1, g.width, -1, -g.width}
	onLeft := [4]int{0, -1, -1 - g.width, -g.width}
	for start := g.width; start < len(outside); start++ {
		if outside[start] || !outside[start-g.width] || walked[start] {
			continue
		}
		var ring cap.Polygon
		for at, heading := start, 0; len(ring) == 0 || at != start || heading != 0; {
			ring = append(ring, cap.Point{Lat: float64(at / g.width), Lon: float64(at % g.width)})
			walked[at] = walked[at] || heading == 0
			at += steps[heading]
			if right := (heading + 3) % 4; !outside[at+onLeft[right]] {
				heading = right
			} else if outside[at+onLeft[heading]] {
				heading = (heading + 1) % 4
			}
		}
		rings = append(rings, slices.Clip(simplified(append(ring, ring[0]), tolerance)))
	}
	return rings
}
