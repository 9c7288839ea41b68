package sensor

import (
	"math"
	"slices"
	"strconv"
	"time"

	"alertnet/internal/model"
)

type kind string

const (
	above kind = "above"
	below kind = "below"
	rise  kind = "rise"
	fall  kind = "fall"
)

// tolerance keeps binary rounding from deciding whether 4.1 - 0.2 reaches 3.9.
const tolerance = 1e-9

// A limit is a checked Level.
type limit struct {
	Kind        kind    `json:"kind"`
	Bound       float64 `json:"bound"`
	Severity    string  `json:"severity"`
	Instruction string  `json:"instruction,omitempty"`
	// column is where each row has its own Bound.
	column string
}

func (l limit) String() string { return string(l.Kind) + " " + decimal(l.Bound) }
func (l limit) isRate() bool   { return l.Kind == rise || l.Kind == fall }

// rank is 0 for the zero limit, which stands for a normal reading.
func (l limit) rank() int { return slices.Index(severities, l.Severity) + 1 }

// same ignores the bound, so that a level stays itself when a reload moves it.
func (l limit) same(other limit) bool { return l.Kind == other.Kind && l.Severity == other.Severity }

// excess is how far a measure lies on the bad side of the limit.
func (l limit) excess(measure float64) float64 {
	if l.Kind == below {
		return l.Bound - measure
	}
	return measure - l.Bound
}

// passed reports whether a measure is beyond the limit. One that is already
// held has to come back by the deadband as well.
func (l limit) passed(measure float64, held bool, deadband float64) bool {
	if !held {
		deadband = 0
	} else if l.isRate() {
		deadband = min(deadband, l.Bound/2) // Or a steady river could never clear it.
	}
	return l.excess(measure)+deadband > tolerance
}

// A hold is one limit's state for one sensor. Each limit has its own timer, so
// that a value swinging across a high limit still passes the delay of a low one.
type hold struct {
	Kind     kind   `json:"kind"`
	Severity string `json:"severity"`
	Held     bool   `json:"held,omitempty"`
	// Bound is the row's own limit when it was last known.
	Bound float64 `json:"bound,omitempty"`
	// Since is when readings began to contradict Held.
	Since time.Time `json:"since,omitzero"`
}

func (h hold) of(l limit) bool { return l.same(limit{Kind: h.Kind, Severity: h.Severity}) }

func (h hold) next(passed bool, at time.Time, raiseAfter, clearAfter time.Duration) hold {
	if passed == h.Held {
		h.Since = time.Time{}
		return h
	}
	if h.Since.IsZero() {
		h.Since = at
	}
	if passed && at.Sub(h.Since) >= raiseAfter || !passed && at.Sub(h.Since) >= clearAfter {
		h.Held, h.Since = passed, time.Time{}
	}
	return h
}

// trailSteps bounds a trail: closer readings than window/trailSteps are thinned.
const trailSteps = 24

// A trail holds one window of readings, and one more before it, oldest first.
type trail []model.Reading

// with returns a new trail that ends in p.
func (t trail) with(p model.Reading, window time.Duration) trail {
	for len(t) > 0 && t[len(t)-1].Time.After(p.Time) {
		t = t[:len(t)-1]
	}
	if n := len(t); n > 0 && t[n-1].Time.Equal(p.Time) || n > 1 && t[n-1].Time.Sub(t[n-2].Time) < window/trailSteps {
		t = t[:n-1]
	}
	for len(t) > 1 && !t[1].Time.After(p.Time.Add(-window)) {
		t = t[1:]
	}
	return append(append(make(trail, 0, len(t)+1), t...), p)
}

// swing returns how far the last value lies above the lowest, and below the
// highest, in the window. Nothing is extrapolated, so two close readings with a
// little noise between them do not make a steep rate.
func (t trail) swing(window time.Duration) (risen, fallen float64) {
	last := t[len(t)-1]
	start := last.Time.Add(-window)
	for i, p := range t[:len(t)-1] {
		if next := t[i+1]; p.Time.Before(start) {
			p.Value += (next.Value - p.Value) * float64(start.Sub(p.Time)) / float64(next.Time.Sub(p.Time))
		}
		risen, fallen = max(risen, last.Value-p.Value), max(fallen, p.Value-last.Value)
	}
	return risen, fallen
}

// decimal writes a number without the noise that arithmetic leaves in it.
func decimal(v float64) string {
	return strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64)
}
