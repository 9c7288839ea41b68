package mqtt

import "time"

const shortestLull, longestBacklog = 500 * time.Millisecond, time.Minute

// A backlog is what the broker kept while the site was away. MQTT does not mark those messages, and a broker
// sends only a few until they are acknowledged, so the backlog is taken to last until the first lull.
type backlog struct {
	over bool
	lull time.Duration
	// heard is when the site last began to wait for messages.
	heard time.Time
	// waited adds up the pauses, so that a topic that is never quiet gets to be believed too.
	waited time.Duration
}

// newBacklog allows for a slow link by the time that it took to connect.
func newBacklog(resumed bool, began, connected time.Time) backlog {
	return backlog{over: !resumed, lull: shortestLull + 2*connected.Sub(began), heard: connected}
}

// lasts reports whether messages that arrive now may be part of it.
func (b *backlog) lasts(now time.Time) bool {
	pause := now.Sub(b.heard)
	b.waited += pause
	b.over = b.over || pause > b.lull || b.waited > longestBacklog
	return !b.over
}
