package sensor

import (
	"math"
	"slices"

	"alertnet/internal/model"
)

// plausibleRatio is how many times larger than a rule's limit a placeholder may be and still pass for a reading.
const plausibleRatio = 10

// isPlaceholder reports whether a value is what loggers write for a missing
// reading: three to six nines of either sign, with no decimals or only nines.
func isPlaceholder(value float64) bool {
	for _, power := range [...]float64{1e3, 1e4, 1e5, 1e6} {
		for _, short := range [...]float64{1, 0.1, 0.01, 0.001, 0.0001} {
			nines, size := power-short, math.Abs(value)
			// A column of single precision gives 999.9 as 999.900024. It rounds 999999.99 up to a round number, which is a reading.
			if size == nines || size < power && size == float64(float32(nines)) {
				return true
			}
		}
	}
	return false
}

// vouchesFor reports whether the range has an end on the value's side. An open end says nothing about placeholders.
func (i interval) vouchesFor(value float64) bool {
	return value < 0 && finite(i.low) || value > 0 && finite(i.high)
}

// weighPlaceholder lets a placeholder raise a level if it could as well be true, as a
// discharge of 999 could. It stays a fault, lowers nothing, and is not kept as a reading.
func (j *judge) weighPlaceholder(r *reading) {
	if j.Shelf != nil {
		return
	}
	nearLimit := slices.ContainsFunc(j.inForce, func(l limit) bool {
		return !l.isRate() && r.value/l.Bound > 0 && r.value/l.Bound <= plausibleRatio
	})
	nearLast := !j.Last.Time.IsZero() && math.Abs(r.value-j.Last.Value) <= math.Abs(r.value)/2
	if !nearLimit && !nearLast {
		return
	}
	// A leap from far off is no evidence of a rate: that is just what a failing logger shows.
	var risen, fallen float64
	if j.rates && nearLast {
		risen, fallen = j.Trail.with(model.Reading{Time: r.at, Value: r.value}, j.window).swing(j.window)
	}
	measures := map[kind]float64{above: r.value, below: r.value, rise: risen, fall: fallen}
	if slices.ContainsFunc(j.inForce, func(l limit) bool { return l.passed(measures[l.Kind], false, 0) }) {
		j.risen, j.fallen = risen, fallen
		j.weigh(r, false)
	}
}
