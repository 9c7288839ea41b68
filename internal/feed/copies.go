package feed

import (
	"bytes"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

const (
	// maxTracked bounds the alerts of one feed that are remembered. Further ones
	// are stored as they come, and do not end by leaving.
	maxTracked = 2 * maxEntries
	// maxHeldBytes bounds the copies that one feed holds back. Further ones are fetched again when due.
	maxHeldBytes = 32 << 20
)

// A stored is the last copy of a listed alert that was submitted.
type stored struct {
	key      key
	sent, at time.Time
	expiries []time.Time
	// due is when a later copy may be needed, and renew when the alert is to be prolonged. Either may be zero.
	due, renew time.Time
	// held is the newest copy that expires later, and is not stored yet.
	held []byte
}

// copies thins out an alert whose times move at each request. It is only in
// memory: a restart costs one more copy of each.
type copies struct {
	// margin is how long before it expires a copy is replaced at the latest.
	margin    time.Duration
	byGist    map[alert.ID]*stored
	heldBytes int
}

// dueAt is when a copy has used up half its life.
func (c *copies) dueAt(at, expires time.Time) time.Time {
	return expires.Add(-max(expires.Sub(at)/2, c.margin))
}

// needs reports whether a document says something that the stored copy does not, or soon will not.
func (c *copies) needs(s *stored, d cap.Document, now time.Time) bool {
	longer := false
	for i, expires := range expiriesOf(d.Alert) {
		switch old := s.expiries[i]; {
		case expires.Before(old) && old.After(now):
			return true
		case expires.After(old) && expires.After(now):
			// A leap is the sender's decision, not its clock.
			if !now.Before(c.dueAt(s.at, old)) || expires.Sub(old) >= old.Sub(s.at)/2 {
				return true
			}
			longer = true
		}
	}
	c.release(s)
	if longer && c.heldBytes+len(d.Bytes) <= maxHeldBytes {
		s.held = bytes.Clone(d.Bytes)
		c.heldBytes += len(s.held)
	}
	return false
}

// add notes that a copy is being stored.
func (c *copies) add(gist alert.ID, a *cap.Alert, now time.Time) *stored {
	c.drop(gist)
	s := &stored{key: keyOf(a), sent: a.Sent, at: now, expiries: expiriesOf(a)}
	for _, expires := range s.expiries {
		if due := c.dueAt(now, expires); expires.After(now) && (s.due.IsZero() || due.Before(s.due)) {
			s.due = due
		}
	}
	if len(c.byGist) < maxTracked {
		c.byGist[gist] = s
	}
	return s
}

func (c *copies) drop(gist alert.ID) {
	if s := c.byGist[gist]; s != nil {
		c.release(s)
		delete(c.byGist, gist)
	}
}

// release returns the bytes that were held back, if any.
func (c *copies) release(s *stored) []byte {
	held := s.held
	s.held, c.heldBytes = nil, c.heldBytes-len(held)
	return held
}

func reached(at, now time.Time) bool { return !at.IsZero() && !now.Before(at) }
