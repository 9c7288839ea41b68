package incident

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// drift is how far a point may move between two versions of a warning: about 5 km.
const drift = 1 << 19

// A covering says which places of an earlier message a later one speaks of.
type covering struct {
	// comparable is false if either names no place, or one has only shapes and the other only geocodes.
	comparable bool
	// fresh numbers the earlier's clues that it is the first to cover, and left counts those that remain.
	fresh         []int
	covered, left int
}

// compareAreas goes by shapes where both have them. A VTEC event goes by its zones,
// since its polygon shrinks while the zone stays.
func (l lifecycle) compareAreas(later, earlier uint32) (c covering) {
	l.ours, l.theirs = l.cluesOf(later, l.ours), l.cluesOf(earlier, l.theirs)
	zones := hasKind(l.ours, codedPlace, zone, clearedZone) && hasKind(l.theirs, codedPlace, zone)
	shapes := hasKind(l.ours, shape, clearedShape) && hasKind(l.theirs, shape) && (!zones || !hasKind(l.theirs, vtecKey))
	if c.comparable = zones || shapes; !c.comparable {
		return c
	}
	gone := l.goneOf(earlier)
	for n, place := range l.theirs {
		if shapes != (place.kind == shape) || !shapes && place.kind != codedPlace && place.kind != zone {
			continue
		}
		switch covered := slices.ContainsFunc(l.ours, place.isCoveredBy); {
		case slices.Contains(gone, uint32(n)):
			c.covered += int(byteOf(covered))
		case covered:
			c.fresh, c.covered = append(c.fresh, n), c.covered+1
		default:
			c.left++
		}
	}
	return c
}

// isCoveredBy lets an area shrink to a quarter, and a point drift. A smaller area is a
// segment, and one that only overlaps at the edge is a neighbour.
func (c clue) isCoveredBy(o clue) bool {
	if c.kind != shape {
		return (o.kind == codedPlace || o.kind == zone || o.kind == clearedZone) && c.x == o.x
	}
	if o.kind != shape && o.kind != clearedShape {
		return false
	}
	if max(c.x.size(), c.y.size()) <= drift/4 && max(o.x.size(), o.y.size()) <= drift/4 {
		near := func(a, b span) bool {
			return uint64(a.lo) <= uint64(b.hi)+drift/2 && uint64(b.lo) <= uint64(a.hi)+drift/2
		}
		return near(c.x, o.x) && near(c.y, o.y)
	}
	return 4*o.hectares() >= c.hectares() && c.overlaps(o.patch) && c.mostlyShares(o.patch)
}

// cover ends the earlier message where the later speaks of it, and reports whether that was anywhere.
func (l lifecycle) cover(later, earlier uint32, why reason) bool {
	c := l.compareAreas(later, earlier)
	if c.comparable {
		l.endPlaces(later, earlier, c)
		return c.covered > 0
	}
	places := []kind{shape, codedPlace, clearedShape, clearedZone}
	whole := why == byIdentifier || why != byEnding && (!hasKind(l.ours, places...) || !hasKind(l.theirs, places...))
	if whole {
		l.end(later, earlier)
	}
	return whole
}

// endReferenced ends all of an alert, as CAP says, unless the message is plainly a segment for part of it.
func (l lifecycle) endReferenced(later, earlier uint32) {
	if e := l.at(earlier); e.warns() && !e.ended() {
		c := l.compareAreas(later, earlier)
		segments := hasKind(l.theirs, vtecKey) && hasKind(l.ours, vtecKey) && hasKind(l.ours, codedPlace, zone, clearedZone) && hasKind(l.theirs, codedPlace, zone)
		if c.comparable && (segments || l.at(later).isEnding() && c.covered > 0) {
			l.endPlaces(later, earlier, c)
			return
		}
	}
	l.end(later, earlier)
}

func (l lifecycle) endPlaces(later, earlier uint32, c covering) {
	if c.left == 0 {
		l.end(later, earlier)
		return
	}
	for _, n := range c.fresh {
		l.push(forGone.key(earlier), uint32(n), untimed)
		l.flag(l.at(earlier), hasGone, 0)
		l.touch(earlier)
	}
}

func (l lifecycle) end(later, earlier uint32) {
	e := l.at(earlier)
	if !e.ended() || l.at(later).sent < l.at(e.endedBy).sent {
		l.set(e, endedByCell, later)
	}
	if l.at(later).msgType == typeCancel {
		l.flag(e, cancelled, 0)
	}
	l.touch(earlier)
}

// goneOf numbers the clues of a record whose places later messages have taken over.
func (f *fold) goneOf(i uint32) []uint32 {
	if !f.at(i).has(hasGone) {
		return nil
	}
	return slices.Collect(f.items(forGone.key(i), maxClues, 0))
}

// A Remainder is what later messages have left of an alert. Its zero value is all of it.
type Remainder struct{ gone []clue }

func (f *fold) remainderOf(i uint32) (rest Remainder) {
	if numbers := f.goneOf(i); len(numbers) > 0 {
		clues := f.cluesOf(i, nil)
		for _, n := range numbers {
			rest.gone = append(rest.gone, clues[n])
		}
	}
	return rest
}

// Of returns a copy of the alert without the places that are gone.
func (r Remainder) Of(a *cap.Alert) *cap.Alert {
	if len(r.gone) == 0 {
		return a
	}
	rest := *a
	rest.Info = nil
	for _, in := range a.Info {
		areas := in.Area
		in.Area = nil
		for _, area := range areas {
			if left, stands := r.ofArea(area); stands {
				in.Area = append(in.Area, left)
			}
		}
		if len(in.Area) > 0 || len(areas) == 0 {
			rest.Info = append(rest.Info, in)
		}
	}
	if !slices.ContainsFunc(rest.Info, func(in cap.Info) bool { return !alert.Clears(&in) }) {
		return a
	}
	return &rest
}

func (r Remainder) ofArea(whole cap.Area) (left cap.Area, stands bool) {
	isGone := func(part cap.Area) bool {
		patches := patchesOf([]*cap.Info{{Area: []cap.Area{part}}})
		return len(patches) > 0 && slices.ContainsFunc(r.gone, func(c clue) bool {
			return c.kind == shape && c.x.join(patches[0].x) == c.x && c.y.join(patches[0].y) == c.y
		})
	}
	left = whole
	left.Polygon = slices.DeleteFunc(slices.Clone(whole.Polygon), func(p cap.Polygon) bool { return isGone(cap.Area{Polygon: []cap.Polygon{p}}) })
	left.Circle = slices.DeleteFunc(slices.Clone(whole.Circle), func(c cap.Circle) bool { return isGone(cap.Area{Circle: []cap.Circle{c}}) })
	left.Geocode = nil
	for _, code := range whole.Geocode {
		values := slices.DeleteFunc(strings.Fields(code.Value), func(value string) bool {
			return slices.ContainsFunc(r.gone, func(c clue) bool { return c.kind != shape && c.x.lo == uint32(hashOf(code.ValueName, value)) })
		})
		if len(values) > 0 {
			left.Geocode = append(left.Geocode, cap.Pair{ValueName: code.ValueName, Value: strings.Join(values, " ")})
		}
	}
	lostShapes := len(whole.Polygon)+len(whole.Circle) > 0 && len(left.Polygon)+len(left.Circle) == 0
	return left, !lostShapes && (len(telling(whole.Geocode)) == 0 || len(telling(left.Geocode)) > 0)
}
