// Package failuredetect sorts sites into active, uncertain and idle, and plans
// the next view from that.
//
// Time is whatever steady clock the caller passes in. Nothing here does I/O or
// is safe for concurrent use.
package failuredetect

import "time"

// Timing derives every timeout from the heartbeat. All sites of a network
// should use the same one.
type Timing struct {
	// Heartbeat is how often a quiet site sends its status.
	Heartbeat time.Duration
}

// LAN suits round trips of up to about 200 ms.
func LAN() Timing { return Timing{Heartbeat: 200 * time.Millisecond} }

// WAN suits slow or metered links.
func WAN() Timing { return Timing{Heartbeat: 3 * time.Second} }

// Silence is the least time for which a site may be quiet and stay active.
func (t Timing) Silence() time.Duration { return t.Heartbeat * 15 / 2 }

// longestSilence caps how patient jitter can make the detector.
func (t Timing) longestSilence() time.Duration { return t.Heartbeat * 23 / 2 }

// grace is how long a site whose link closed has to be heard by another path.
func (t Timing) grace() time.Duration { return t.Heartbeat * 5 / 2 }

// holdDown is how long a site must stay active to be admitted again.
func (t Timing) holdDown(evictions int) time.Duration {
	if evictions == 0 {
		return 0
	}
	return t.Heartbeat << min(evictions, maxDoublings)
}

// forgiveness is how long it takes for one eviction to be forgotten.
func (t Timing) forgiveness() time.Duration { return t.Heartbeat * 150 }

const maxDoublings = 6
