package order

import "time"

// MaxHold is how long a copy that stands still keeps its site from pruning what it lacks.
const MaxHold = 7 * 24 * time.Hour

// A hold times a copy that lacks transactions and gains none. It counts only while
// the site runs, so neither a wrong clock nor a site that was switched off can end it.
type hold struct {
	// reached is the furthest place that the copy has ever had for good.
	reached uint64
	// earlier was counted by former runs, and since is when this run began to count, or zero.
	earlier time.Duration
	since   time.Time
}

func (h *hold) stalled() time.Duration {
	if h.since.IsZero() {
		return 0
	}
	return h.earlier + time.Since(h.since)
}

func (h *hold) start() {
	if h.since.IsZero() {
		h.renew()
	}
}

func (h *hold) renew() { h.earlier, h.since = 0, time.Now() }

// reach takes the place that the copy has for good. One that fails at the same place again and again has gained nothing.
func (h *hold) reach(place, end uint64) {
	if place >= end {
		h.since = time.Time{}
	} else if place > h.reached {
		h.renew()
	}
	h.reached = max(h.reached, place)
}
