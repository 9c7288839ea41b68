package cap

import (
	"math"
	"slices"
)

const (
	// crossingEffort bounds the search, in steps for each point. A ring so
	// tangled that it needs more is taken not to cross itself.
	crossingEffort = 200
	// maxCrossingPoints bounds the search's memory, and a longer ring is taken likewise.
	maxCrossingPoints = 1 << 19
	// leafEdges is the size of a run of edges that are compared one by one.
	leafEdges = 4
)

// crossesItself reports whether two edges of a closed ring properly cross.
// Edges that only touch or overlap do not count.
func crossesItself(ring []Point) bool {
	if len(ring) > maxCrossingPoints {
		return false
	}
	if ring = unwrapped(ring); ring == nil || starShaped(ring) {
		return false
	}
	edges := len(ring) - 1
	var small [128]box
	c := crossing{ring: ring, boxes: small[:], effort: crossingEffort * edges}
	if need := 4 * (edges/leafEdges + 1); need > len(small) {
		c.boxes = make([]box, need)
	}
	all := run{1, 0, edges}
	c.measure(all)
	return c.within(all)
}

// unwrapped lets longitudes run on past 180°, so that the ring lies in a
// plane. It returns nil for a ring around a pole, which does not.
func unwrapped(ring []Point) []Point {
	out, shift := ring, 0.0
	for i := 1; i < len(ring); i++ {
		// An edge from -180 to 180 spans the map and does not leave it.
		if step := ring[i].Lon - ring[i-1].Lon; math.Abs(step) > 180 && math.Abs(step) < 360 {
			if shift -= math.Copysign(360, step); &out[0] == &ring[0] {
				out = slices.Clone(ring)
			}
		}
		if shift != 0 {
			out[i].Lon += shift
		}
	}
	if shift != 0 {
		return nil
	}
	return out
}

// turn is positive if c lies left of the line from a to b, and negative if right.
func turn(a, b, c Point) float64 {
	return (b.Lon-a.Lon)*(c.Lat-a.Lat) - (b.Lat-a.Lat)*(c.Lon-a.Lon)
}

// starShaped reports whether the ring goes once around its middle and never
// back, which rules out a crossing in one pass. Most warning areas do.
func starShaped(ring []Point) bool {
	var middle Point
	for _, p := range ring[1:] {
		middle.Lat += p.Lat
		middle.Lon += p.Lon
	}
	middle.Lat /= float64(len(ring) - 1)
	middle.Lon /= float64(len(ring) - 1)
	direction, laps := turn(middle, ring[0], ring[1]), 0
	for i := 1; i < len(ring); i++ {
		if turn(middle, ring[i-1], ring[i])*direction <= 0 {
			return false
		}
		if ring[i-1].Lat < middle.Lat && ring[i].Lat >= middle.Lat {
			laps++
		}
	}
	return laps == 1
}

// A crossing search halves the ring again and again, and compares two runs of
// edges only where their bounding boxes meet.
type crossing struct {
	ring   []Point
	boxes  []box // by run.id
	effort int
}

type box struct{ south, west, north, east float64 }

// A run is the edges from first up to end.
type run struct{ id, first, end int }

func (r run) leaf() bool { return r.end-r.first <= leafEdges }

func (r run) halves() (run, run) {
	middle := (r.first + r.end) / 2
	return run{2 * r.id, r.first, middle}, run{2*r.id + 1, middle, r.end}
}

func (c *crossing) measure(r run) box {
	var b box
	if r.leaf() {
		p := c.ring[r.end]
		b = box{p.Lat, p.Lon, p.Lat, p.Lon}
		for _, p := range c.ring[r.first:r.end] {
			b = b.union(box{p.Lat, p.Lon, p.Lat, p.Lon})
		}
	} else {
		left, right := r.halves()
		b = c.measure(left).union(c.measure(right))
	}
	c.boxes[r.id] = b
	return b
}

func (b box) union(o box) box {
	return box{min(b.south, o.south), min(b.west, o.west), max(b.north, o.north), max(b.east, o.east)}
}

func (c *crossing) within(r run) bool {
	if r.leaf() {
		return c.edgesCross(r, r)
	}
	left, right := r.halves()
	return c.within(left) || c.within(right) || c.between(left, right)
}

// between needs a to come before b in the ring.
func (c *crossing) between(a, b run) bool {
	p, q := &c.boxes[a.id], &c.boxes[b.id]
	if c.effort--; c.effort < 0 || p.north < q.south || q.north < p.south || p.east < q.west || q.east < p.west {
		return false
	}
	switch {
	case a.leaf() && b.leaf():
		c.effort -= leafEdges
		return c.edgesCross(a, b)
	case a.end-a.first > b.end-b.first:
		left, right := a.halves()
		return c.between(left, b) || c.between(right, b)
	}
	left, right := b.halves()
	return c.between(a, left) || c.between(a, right)
}

func (c *crossing) edgesCross(a, b run) bool {
	for i := a.first; i < a.end; i++ {
		p, q := c.ring[i], c.ring[i+1]
		for j := max(b.first, i+2); j < b.end; j++ {
			if r, s := c.ring[j], c.ring[j+1]; straddles(p, q, r, s) && straddles(r, s, p, q) {
				return true
			}
		}
	}
	return false
}

// straddles reports whether r and s lie on opposite sides of the line through
// p and q, by more than rounding can explain.
func straddles(p, q, r, s Point) bool {
	const rounding = 1e-12
	first, second := turn(p, q, r), turn(p, q, s)
	return first > rounding && second < -rounding || first < -rounding && second > rounding
}
