package feed

import (
	"strings"
	"time"
)

const (
	lookBack, overlap = time.Hour, 5 * time.Minute
	// A Cancel matters for as long as its warning lasts, and costs nothing when it is listed twice.
	cancelsLookBack, cancelsOverlap = 24 * time.Hour, time.Hour
	// longestHold is how long something unread keeps a window from moving.
	longestHold = 2 * time.Hour
)

// A window is the time that stands for {since} in a feed's address.
type window struct {
	since time.Time
	// overlap is how far it reaches back before the last good poll.
	overlap time.Duration
	// held is when a poll first left something unread, or zero.
	held time.Time
}

func (w *window) fill(address string) string {
	return strings.ReplaceAll(address, "{since}", w.since.UTC().Format(time.RFC3339))
}

// advance follows a poll that the server answered. What is unread must be listed again, so it holds the window.
func (w *window) advance(began time.Time, allRead bool) {
	if !allRead && w.held.IsZero() {
		w.held = began
	}
	if allRead || began.Sub(w.held) >= longestHold {
		w.since, w.held = began.Add(-w.overlap), time.Time{}
	}
}
