package report

import (
	"fmt"
	"time"

	"alertnet/internal/model"
)

func formatTime(t time.Time) string {
	if t.IsZero() {
		return "–"
	}
	return t.UTC().Format(time.DateTime)
}

// formatFine gives what formatTime leaves out of an interval's middle, and how far off that may be.
func formatFine(i model.Interval) string {
	middle := i.Middle().Truncate(time.Millisecond)
	switch fraction := middle.Format(".000"); {
	case i.IsZero():
		return ""
	case i.Unbounded:
		return fraction + " ±\u00a0?"
	case i.Margin() == 0:
		return fraction
	default:
		return fraction + " ±\u00a0" + formatMargin(i.Latest.Sub(middle))
	}
}

// formatMargin rounds up, so that the bound still holds.
func formatMargin(d time.Duration) string {
	steps := func(unit time.Duration) int64 { return int64((d + unit - 1) / unit) }
	switch {
	case d < time.Second:
		return fmt.Sprintf("%d\u00a0ms", steps(time.Millisecond))
	case d < 10*time.Second:
		return fmt.Sprintf("%.1f\u00a0s", float64(steps(100*time.Millisecond))/10)
	case d < 10*time.Minute:
		return fmt.Sprintf("%d\u00a0s", steps(time.Second))
	}
	return fmt.Sprintf("%d\u00a0min", steps(time.Minute))
}

func formatDuration(d time.Duration) string {
	switch d = d.Abs(); {
	case d < 100*time.Millisecond:
		return fmt.Sprintf("%d ms", d.Milliseconds())
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Truncate(100*time.Millisecond).Seconds())
	case d < time.Hour:
		return fmt.Sprintf("%d min %d s", d/time.Minute, d%time.Minute/time.Second)
	}
	return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
}

// formatLength gives the time between two moments, with its bound once that is half a second.
func formatLength(from, until model.Interval) string {
	length := formatDuration(max(0, until.Middle().Sub(from.Middle())))
	switch margin := from.Margin() + until.Margin(); {
	case from.IsZero() || until.IsZero():
		return "not known"
	case from.Unbounded || until.Unbounded:
		return length + " ±\u00a0?"
	case margin >= time.Second/2:
		return length + " ±\u00a0" + formatMargin(margin)
	}
	return length
}

func exactly(t time.Time) model.Interval { return model.Interval{Earliest: t, Latest: t} }

// latest is the time to show after "by".
func latest(i model.Interval) model.Interval {
	i.Earliest = i.Latest
	return i
}
