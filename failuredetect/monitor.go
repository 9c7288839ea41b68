package failuredetect

import (
	"slices"
	"time"

	"alertnet/clock"
)

const (
	// suspicion is how many deviations past the mean gap a silence must last.
	suspicion = 8
	// memory is roughly how many gaps the mean and deviation remember.
	memory = 16
	// lagAllowance is how many timeouts a peer that still makes progress may
	// take to reach a row that we once had.
	lagAllowance = 4
)

// A Monitor is an accrual detector for one running peer: the more its news has
// jittered, the longer a silence must be to count against it.
type Monitor struct {
	timing          Timing
	heard           time.Duration
	mean, deviation time.Duration

	linkLost   bool
	linkLostAt time.Duration

	// The peer chases target, a row that we had at targetAt.
	target       clock.Vector
	targetAt     time.Duration
	missing      uint64
	progressedAt time.Duration
	// quick is set if it reached the last target in good time.
	quick bool

	activeSince time.Duration
}

// NewMonitor starts watching a peer that was first heard now.
func NewMonitor(timing Timing, now time.Duration, ourRow clock.Vector) *Monitor {
	m := &Monitor{timing: timing, heard: now, mean: timing.Heartbeat, activeSince: now}
	m.chase(now, ourRow)
	return m
}

// Heard records fresh news of the peer, by any path.
func (m *Monitor) Heard(now time.Duration) {
	m.noteLapse(now)
	// A busy peer's short gaps say nothing of how late a heartbeat can be.
	if gap := now - m.heard; gap >= m.timing.Heartbeat/2 && gap < m.timing.longestSilence() {
		m.deviation += ((gap - m.mean).Abs() - m.deviation) / memory
		m.mean += (gap - m.mean) / memory
	}
	m.heard = now
}

// LastHeard returns the time of the latest news.
func (m *Monitor) LastHeard() time.Duration { return m.heard }

// Linked records that the direct link to the peer opened or closed. A closed
// link usually means a dead process, so it shortens the wait.
func (m *Monitor) Linked(now time.Duration, open bool) {
	m.linkLost, m.linkLostAt = !open, now
}

// Compare checks the peer's progress. Call it regularly.
func (m *Monitor) Compare(now time.Duration, ourRow, theirRow clock.Vector) {
	m.noteLapse(now)
	missing := m.target.Excess(theirRow)
	if missing == 0 {
		m.quick = now-m.targetAt < m.timing.Silence()
		m.chase(now, ourRow)
		m.missing = m.target.Excess(theirRow)
		return
	}
	if missing < m.missing {
		m.progressedAt = now
	}
	m.missing = missing
}

// Alive reports whether the peer was heard recently enough.
func (m *Monitor) Alive(now time.Duration) bool {
	if m.linkLost && now-m.linkLostAt < m.timeout() && now-max(m.heard, m.linkLostAt) >= m.timing.grace() {
		return false
	}
	return now-m.heard < m.timeout()
}

// Lag returns for how long the peer has lacked events that we have.
func (m *Monitor) Lag(now time.Duration) time.Duration {
	if m.missing == 0 {
		return 0
	}
	return now - m.targetAt
}

// Active reports whether the peer is alive and its row keeps up with ours. A
// site that sends heartbeats but stores nothing would stall every select.
func (m *Monitor) Active(now time.Duration) bool {
	keepsUp := m.missing == 0 || now-m.progressedAt < m.timeout() && m.Lag(now) < lagAllowance*m.timeout()
	return m.Alive(now) && keepsUp
}

// CaughtUp reports whether the peer is close enough behind to join a view.
func (m *Monitor) CaughtUp(now time.Duration) bool {
	return m.quick && m.Lag(now) < m.timing.Silence()
}

// ActiveSince returns the start of the peer's present unbroken activity.
func (m *Monitor) ActiveSince() time.Duration { return m.activeSince }

func (m *Monitor) timeout() time.Duration {
	return min(max(m.mean+suspicion*m.deviation, m.timing.Silence()), m.timing.longestSilence())
}

func (m *Monitor) noteLapse(now time.Duration) {
	if !m.Active(now) {
		m.activeSince = now
	}
}

func (m *Monitor) chase(now time.Duration, ourRow clock.Vector) {
	m.target = append(slices.Grow(m.target[:0], len(ourRow)), ourRow...)
	m.targetAt, m.progressedAt = now, now
	m.missing = m.target.Excess(nil)
}
