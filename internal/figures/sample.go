package figures

import (
	"maps"
	"slices"

	"alertnet/internal/model"
)

// A lapse is how long something took, if it happened: from least to most milliseconds.
type lapse struct {
	happened, unbounded bool
	least, most         int64
}

// between is never negative, since the one moment caused the other or cannot be told from it.
func between(from, until moment) lapse {
	if until.IsZero() {
		return lapse{}
	}
	return lapse{
		happened: true, unbounded: (from.Unbounded || until.Unbounded) && (from.site != until.site || from.Unbounded != until.Unbounded),
		least: max(until.Earliest.UnixMilli()-from.Latest.UnixMilli(), 0), most: max(until.Latest.UnixMilli()-from.Earliest.UnixMilli(), 0),
	}
}

// A sample holds any number of lapses in bounded memory. It counts their two bounds,
// each rounded outwards to three digits, so the true median lies between the bounds' medians.
type sample struct {
	count, never, unbounded int
	least, most             map[int64]int
	worst                   lapse
	worstIncident           string
}

func (s *sample) add(incident string, took lapse) {
	if !took.happened {
		s.never++
		return
	}
	if s.count == 0 {
		s.least, s.most = map[int64]int{}, map[int64]int{}
	}
	if s.count == 0 || took.most > s.worst.most || took.most == s.worst.most && incident < s.worstIncident {
		s.worst.most, s.worstIncident = took.most, incident
	}
	s.worst.least = max(s.worst.least, took.least)
	if s.count++; took.unbounded {
		s.unbounded++
	}
	down, up := stepOf(took.least), stepOf(took.most)
	s.least[took.least/down*down]++
	s.most[(took.most+up-1)/up*up]++
}

// stepOf is the worth of a number's third digit.
func stepOf(n int64) int64 {
	step := int64(1)
	for ; n >= 1000; n /= 10 {
		step *= 10
	}
	return step
}

func (s *sample) timing() model.Timing {
	t := model.Timing{Count: s.count, Never: s.never, Unbounded: s.unbounded, WorstIncident: s.worstIncident}
	if s.count > 0 {
		// Rounding up must not put the median above the worst case.
		t.Median = new(length(s.twiceMedian(s.least)/2, min((s.twiceMedian(s.most)+1)/2, s.worst.most)))
		t.Worst = new(length(s.worst.least, s.worst.most))
	}
	if s.count == 1 {
		t.Median = t.Worst
	}
	return t
}

// twiceMedian adds the two middle values, which are the same one in an odd count.
func (s *sample) twiceMedian(counts map[int64]int) (sum int64) {
	passed := 0
	for _, value := range slices.Sorted(maps.Keys(counts)) {
		for _, middle := range []int{(s.count - 1) / 2, s.count / 2} {
			if passed <= middle && middle < passed+counts[value] {
				sum += value
			}
		}
		passed += counts[value]
	}
	return sum
}

func length(leastMilli, mostMilli int64) model.Length {
	return model.Length{Seconds: float64(leastMilli+mostMilli) / 2000, Uncertainty: float64(mostMilli-leastMilli) / 2000}
}
