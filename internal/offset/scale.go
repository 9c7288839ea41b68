package offset

import (
	"math/bits"
	"slices"
	"time"
)

const (
	// Apart is how far two clocks may differ and still be said to agree.
	Apart = 2 * time.Second
	// LongestPause is the most that a site waits between two measurements of a neighbour.
	LongestPause = time.Minute
	// grain is what a time loses when it is stored.
	grain = time.Millisecond
	// trials is at how many moments of a period the clocks are compared, to choose its scale.
	trials = 9
)

// A Scale puts every site's readings on one site's clock.
type Scale struct {
	// Site is the one whose clock it is.
	Site string

	history  *History
	setbacks []setback
}

// Scale chooses the clock that stood closest to the others' during a period, and of equals the first
// by name. A zero time leaves that end open. The choice rests on the history alone, so every site makes the same.
func (h *History) Scale(sites []string, from, to time.Time) Scale {
	sites = slices.Sorted(slices.Values(sites))
	s, least := Scale{history: h}, 0
	for i, site := range sites {
		cost := 0
		if slices.ContainsFunc(h.setbacks(site), func(b setback) bool { return b.touches(from, to) }) {
			cost++
		}
		for _, other := range sites {
			if other != site {
				cost += h.distance(other, site, from, to)
			}
		}
		if i == 0 || cost < least {
			s.Site, least = site, cost
		}
	}
	s.setbacks = h.setbacks(s.Site)
	return s
}

// distance is coarse, so that the scale does not change with every measurement.
func (h *History) distance(site, scale string, from, to time.Time) (cost int) {
	const unknown = 40
	eras := h.eras[site]
	if len(eras) == 0 {
		// This counts alike against every other site, so one that measures nothing is never preferred.
		return unknown * trials
	}
	all := eras[0].span
	for _, e := range eras {
		all = all.hull(e.span)
	}
	period := all
	if !from.IsZero() {
		period.Low = all.clamp(from)
	}
	if !to.IsZero() {
		period.High = all.clamp(to)
	}
	for i := range time.Duration(trials) {
		r := period.Low + period.width()/(2*trials)*(2*i+1)
		if shown, known := h.convert(site, r, scale); known {
			cost += bits.Len64(uint64(shown.minus(Range{r, r}).most() / Apart))
		} else if len(h.eras[scale]) == 0 {
			cost += 2 * unknown
		} else if slices.ContainsFunc(eras, func(e *era) bool { return e.mayHold(r) }) {
			cost += unknown
		}
	}
	return cost
}

func (b setback) touches(from, to time.Time) bool {
	return (from.IsZero() || b.readings.clamp(from) < b.readings.High) && (to.IsZero() || b.readings.clamp(to) > b.readings.Low)
}

func (r Range) clamp(t time.Time) Reading {
	return min(max(t.Sub(time.Unix(0, 0)), r.Low), r.High)
}

// Name is for a sentence such as "Times are by site north's clock".
func (s Scale) Name() string { return "site " + s.Site + "'s clock" }

// Place returns when, on this scale, a site's clock showed a reading.
func (s Scale) Place(site string, reading time.Time) Moment {
	r := ReadingOf(reading)
	shown, known := Range{r, r}, true
	if site != s.Site {
		shown, known = s.history.convert(site, r, s.Site)
		shown.High += grain
	}
	if !known {
		return Moment{Time: reading.UTC()}
	}
	middle := shown.Middle().Truncate(grain)
	// What happened after the scale itself was set back must not seem to be proved earlier.
	for measured, i := shown, 0; i < len(s.setbacks); i++ {
		if measured.meets(s.setbacks[i].readings) {
			shown.Low = min(shown.Low, s.setbacks[i].to)
		}
	}
	return Moment{time.Unix(0, int64(middle)).UTC(), (max(shown.High-middle, middle-shown.Low) + grain - 1).Truncate(grain), true}
}

// A Moment lies within Bound of Time on a scale. If it is not Known, Time is by the clock that it was read from.
type Moment struct {
	Time  time.Time
	Bound time.Duration
	Known bool
}

// Earliest is the start of a known moment's interval.
func (m Moment) Earliest() time.Time { return m.Time.Add(-m.Bound) }

// Latest is its end.
func (m Moment) Latest() time.Time { return m.Time.Add(m.Bound) }

// Before reports whether the clocks prove that m came before another moment on the same scale.
func (m Moment) Before(other Moment) bool {
	return m.Known && other.Known && m.Latest().Before(other.Earliest())
}

// NotBefore returns an effect's moment, moved if need be so that it is not shown before its cause.
// Its interval still holds all that it held.
func (m Moment) NotBefore(cause Moment) Moment {
	if early := cause.Time.Sub(m.Time); early > 0 {
		m.Time = cause.Time
		if m.Known {
			m.Bound += early
		}
	}
	return m
}
