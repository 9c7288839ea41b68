package retention

import (
	"encoding/json"
	"slices"
	"time"

	"alertnet/internal/times"
)

const (
	// marksPerPeriod bounds the marks. A record may outlive its retention by one such share.
	marksPerPeriod = 400
	// catchUp is the share by which the steady time may gain or lose towards the wall clock.
	catchUp = 10
)

// An age is a second witness to the passing of time, so that nothing is pruned on
// the wall clock's word alone. It counts only time for which the site has run.
type age struct {
	// Store names the store that the marks' positions are in.
	Store   string        `json:"store"`
	Running time.Duration `json:"running"`
	// Steady follows the wall clock, but jumps only if another site's agrees.
	Steady time.Time `json:"steady"`
	Marks  []mark    `json:"marks"`
	// Pruned is the running time at the last pruning, and PrunedFor the retention then.
	Pruned    time.Duration `json:"pruned,omitempty"`
	PrunedFor time.Duration `json:"prunedFor,omitempty"`
}

// A mark says that a record had been stored by a point of the running time.
type mark struct {
	Position uint64        `json:"position"`
	Running  time.Duration `json:"running"`
}

// readAge starts afresh from a time if nothing readable is stored.
func readAge(stored []byte, store string, start time.Time) age {
	var a age
	if json.Unmarshal(stored, &a) != nil || a.Steady.IsZero() {
		a = age{Steady: start}
	}
	if a.Store != store {
		a.Store, a.Marks, a.PrunedFor = store, nil, 0
	}
	return a
}

// advance counts time that has passed, and returns the latest time that two clocks agree has come.
// Peers is what the other sites' clocks show, or zero.
func (a *age) advance(passed time.Duration, wall, peers time.Time) time.Time {
	a.Running += passed
	if !peers.IsZero() {
		a.Steady = earlier(wall, peers)
		return a.Steady
	}
	a.Steady = a.Steady.Add(passed)
	a.Steady = a.Steady.Add(min(max(wall.Sub(a.Steady), -passed/catchUp), passed/catchUp))
	return earlier(wall, a.Steady)
}

func earlier(a, b time.Time) time.Time {
	// Round drops the steady reading, which would hide a jump of the wall clock.
	return times.Earlier(a.Round(0), b.Round(0))
}

// note marks the newest record, and returns the last one that the site has held for a whole retention.
func (a *age) note(position uint64, retention time.Duration) (old uint64) {
	if n := len(a.Marks); n == 0 || a.Running-a.Marks[n-1].Running >= retention/marksPerPeriod && a.Marks[n-1].Position < position {
		a.Marks = append(a.Marks, mark{position, a.Running})
	}
	young := slices.IndexFunc(a.Marks, func(m mark) bool { return a.Running-m.Running < retention })
	if young < 0 {
		young = len(a.Marks)
	}
	if young == 0 {
		return 0
	}
	a.Marks = a.Marks[young-1:]
	return a.Marks[0].Position
}

// due reports whether it is time to prune: a hundred times in each retention but at least daily, and after a change of it.
func (a *age) due(retention time.Duration) bool {
	return retention != a.PrunedFor || a.Running-a.Pruned >= min(retention/100, 24*time.Hour)
}
