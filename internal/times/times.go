// Package times has min and max for time.Time, which the built-in ones do not take.
package times

import "time"

// Earlier returns a unless b is before it.
func Earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Later returns a unless b is after it.
func Later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
