package evidence

import (
	"slices"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/times"
)

// Tighten narrows the times of events by causality, after which no effect's middle is
// before its cause's. The causes of an event are indexes below its own.
//
// Where an effect's clock says that it came first, one of the clocks has jumped and
// nothing says which, so both intervals widen to cover both readings.
func Tighten(events []model.Interval, causes [][]int) {
	floors, ceilings := make([]time.Time, len(events)), make([]time.Time, len(events))
	for i, t := range events {
		if !t.Unbounded {
			floors[i], ceilings[i] = t.Earliest, t.Latest
		}
		for _, cause := range causes[i] {
			floors[i] = times.Later(floors[i], floors[cause])
		}
	}
	lower(ceilings, causes)
	middles := make([]time.Time, len(events))
	for i, t := range events {
		if !t.Unbounded {
			events[i] = model.Interval{Earliest: times.Earlier(floors[i], ceilings[i]), Latest: times.Later(floors[i], ceilings[i])}
			middles[i] = events[i].Middle()
		}
	}
	// A reading with no bound narrows nothing. It is only moved between its causes and its effects.
	lower(middles, causes)
	for i, t := range events {
		if !t.Unbounded {
			continue
		}
		at := t.Middle()
		if !middles[i].IsZero() {
			at = times.Earlier(at, middles[i])
		}
		for _, cause := range causes[i] {
			at = times.Later(at, events[cause].Middle())
		}
		events[i].Earliest, events[i].Latest = at, at
	}
}

// lower brings each time down to the least of its effects'. Zero stands for no limit.
func lower(events []time.Time, causes [][]int) {
	for i := range slices.Backward(events) {
		for _, cause := range causes[i] {
			if t := events[i]; !t.IsZero() && (events[cause].IsZero() || t.Before(events[cause])) {
				events[cause] = t
			}
		}
	}
}

// NotBefore stretches a time until its middle is not before another's. It still holds all that it held.
func NotBefore(t, other model.Interval) model.Interval {
	if early := other.Middle().Sub(t.Middle()); early > 0 {
		if t.Latest = t.Latest.Add(2 * early); t.Unbounded {
			t.Earliest, t.Latest = other.Middle(), other.Middle()
		}
	}
	return t
}

// Between fits a time between those of a cause and an effect that have been tightened. Either may be zero.
func Between(cause, t, effect model.Interval) model.Interval {
	if !effect.IsZero() && (t.Middle().After(effect.Middle()) || !t.Unbounded && !effect.Unbounded) {
		t = model.Interval{Earliest: times.Earlier(t.Earliest, effect.Earliest), Latest: times.Earlier(t.Latest, effect.Latest), Unbounded: t.Unbounded || effect.Unbounded}
	}
	if !cause.IsZero() && (t.Middle().Before(cause.Middle()) || !t.Unbounded && !cause.Unbounded) {
		t = model.Interval{Earliest: times.Later(t.Earliest, cause.Earliest), Latest: times.Later(t.Latest, cause.Latest), Unbounded: t.Unbounded || cause.Unbounded}
	}
	return t
}
