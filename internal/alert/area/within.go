package area

import (
	"slices"

	"alertnet/cap"
)

// Encloses reports whether each shape of an area lies wholly in one of the filter's shapes.
// It errs towards no: holes and geocodes are ignored, and so is what two shapes cover only together.
func (f Filter) Encloses(a cap.Area) bool {
	return !slices.ContainsFunc(a.Circle, func(c cap.Circle) bool { return !f.enclosesCircle(c) }) &&
		!slices.ContainsFunc(a.Polygon, func(ring cap.Polygon) bool { return !f.enclosesRing(ring) })
}

func (f Filter) enclosesCircle(c cap.Circle) bool {
	const slackKm = rimDegrees * kmPerDegree
	return slices.ContainsFunc(f.Circles, func(own cap.Circle) bool {
		return distanceKm(own.Center, c.Center)+c.Radius <= own.Radius+slackKm
	}) || slices.ContainsFunc(f.Polygons, func(own cap.Polygon) bool {
		return slices.ContainsFunc(turns[:], func(turn float64) bool {
			ring := shifted(Unwrap(own), turn)
			return ringHolds(ring, c.Center) && !circleMeetsRim(c, ring)
		})
	})
}

func (f Filter) enclosesRing(ring cap.Polygon) bool {
	if len(ring) == 0 {
		return false
	}
	unwrapped := Unwrap(ring)
	return slices.ContainsFunc(f.Circles, func(own cap.Circle) bool {
		return !slices.ContainsFunc(ring, func(p cap.Point) bool { return distanceKm(own.Center, p) > own.Radius })
	}) || slices.ContainsFunc(f.Polygons, func(own cap.Polygon) bool {
		// A copy of the warning's own outline touches its rim everywhere.
		return slices.Equal(own, ring) || slices.ContainsFunc(turns[:], func(turn float64) bool {
			outer := shifted(Unwrap(own), turn)
			return ringHolds(outer, unwrapped[0]) && !rimsMeet(outer, unwrapped)
		})
	})
}
