// Package offset works out how far the sites' clocks are apart, as intervals that hold the truth.
//
// It has no I/O, goroutines or clock: the caller brings every reading. It assumes only that no
// message arrives before it was sent, and that between jumps two clocks part by at most Drift.
// Nothing in the protocol depends on it. A History and a Scale never change, and so may be
// shared; nothing else here is safe for concurrent use.
package offset

import "time"

// Drift is the most by which two clocks are taken to part in a second: two crystals, each 100 ppm off.
const Drift = 200 * time.Microsecond

// A Range holds an offset: how far another clock is ahead of ours.
type Range struct{ Low, High time.Duration }

// Middle is the best guess.
func (r Range) Middle() time.Duration { return r.Low + r.width()/2 }

// Uncertainty is how far the truth may be from Middle.
func (r Range) Uncertainty() time.Duration { return r.High - r.Middle() }

func (r Range) width() time.Duration { return r.High - r.Low }

// after returns the range as it stands when some time has passed, in either direction, with no measurement.
func (r Range) after(elapsed time.Duration) Range {
	growth := elapsed.Abs() / (time.Second / Drift)
	return Range{r.Low - growth, r.High + growth}
}

func (r Range) plus(o Range) Range  { return Range{r.Low + o.Low, r.High + o.High} }
func (r Range) minus(o Range) Range { return Range{r.Low - o.High, r.High - o.Low} }
func (r Range) hull(o Range) Range  { return Range{min(r.Low, o.Low), max(r.High, o.High)} }
func (r Range) meets(o Range) bool  { return r.Low <= o.High && o.Low <= r.High }

// least and most bound the size of the offset, whatever its sign.
func (r Range) least() time.Duration { return max(r.Low, -r.High, 0) }
func (r Range) most() time.Duration  { return max(-r.Low, r.High) }

// An Era names a stretch of one site's clock with no jump in it. Each start begins one, since a
// clock may be set while its site is down.
type Era uint64

// A Reading is what a wall clock showed, as the time since 1970.
type Reading = time.Duration

// ReadingOf drops a time's zone and steady clock.
func ReadingOf(t time.Time) Reading { return Reading(t.UnixNano()) }
