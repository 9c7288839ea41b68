package notify

import (
	"slices"
	"time"

	"alertnet/internal/times"
	"alertnet/internal/web"
)

const (
	// stepIn is how long each site ahead has to deliver. It outlasts defaultTimeout.
	stepIn = 20 * time.Second
	// patience bounds the extra wait for a site that is working through a backlog.
	patience = 2 * time.Minute
	// settle is the time allowed for a record that may be on its way.
	settle = 2 * time.Second
	// distrust is how long a failure sends a site to the back of the line.
	distrust = 5 * time.Minute

	firstRetry, longestRetry = time.Second, time.Minute
	// stagger keeps sites that all fail from all succeeding at the same moment.
	stagger = 700 * time.Millisecond
)

// A sharer is what is known of one site's receivers.
type sharer struct {
	Receivers []string `json:"receivers"`
	// Latest is the time on its newest record, by which a replay is recognised.
	Latest time.Time `json:"latest"`
	Away   *absence  `json:"away,omitempty"`
	// SilencedIdle is the view that voted it idle, while a silence holds that news back.
	SilencedIdle uint64 `json:"silencedIdle,omitempty"`
	// HeldView is the last such view that a silence or a clean stop held back. Each start replays it, and it is then no news.
	HeldView uint64 `json:"heldView,omitempty"`

	active    bool
	failed    map[string]time.Time
	delivered map[string]time.Time
}

// turns decides when this site may send. It has no I/O, goroutine or clock.
type turns struct {
	self    string
	sharers map[string]*sharer
	started time.Time
	// stirred is when a site last joined, or an old record last arrived.
	stirred time.Time
}

func (t *turns) sharer(site string) *sharer {
	s := t.sharers[site]
	if s == nil {
		s = &sharer{}
		t.sharers[site] = s
	}
	if s.failed == nil {
		s.failed, s.delivered = map[string]time.Time{}, map[string]time.Time{}
	}
	return s
}

func (t *turns) setActive(sites []string, now time.Time) {
	for _, site := range sites {
		if s := t.sharer(site); !s.active && site != t.self {
			t.stirred = now
		}
	}
	for site, s := range t.sharers {
		s.active = slices.Contains(sites, site)
	}
}

// learn takes in any record, and reports whether it is new.
func (t *turns) learn(site string, record Record, now time.Time) bool {
	s := t.sharer(site)
	if !record.Time.After(s.Latest) {
		return false
	}
	s.Latest = record.Time
	if site != t.self && now.Sub(record.Time) > stepIn {
		t.stirred = now
	}
	switch record.Outcome {
	case Delivered:
		s.delivered[record.Receiver] = now
		delete(s.failed, record.Receiver)
	case Failed:
		s.failed[record.Receiver] = now
	case "":
		s.Receivers = record.Receivers
		s.noteAbsence(record, now)
		clear(s.failed)
		clear(s.delivered)
	}
	return true
}

// A turn is this site's place in line for one receiver.
type turn struct {
	ahead int
	// progress is when a site ahead last delivered.
	progress time.Time
	// unsettled says that another site may have delivered without our knowing yet.
	unsettled bool
	stirred   time.Time
	started   time.Time
}

// turn lines up the active sites that share the receiver: by ID, but with those that fail last.
func (t *turns) turn(receiver string, now time.Time) turn {
	failing := func(s *sharer) bool { return now.Sub(s.failed[receiver]) < distrust }
	selfFailing := failing(t.sharer(t.self))
	result := turn{unsettled: now.Sub(t.stirred) < settle, stirred: t.stirred, started: t.started}
	for site, s := range t.sharers {
		switch {
		case site == t.self || !slices.Contains(s.Receivers, receiver):
		case !s.active:
			result.unsettled = true
		case failing(s) == selfFailing && site < t.self, selfFailing && !failing(s):
			result.ahead++
			result.progress = times.Later(result.progress, s.delivered[receiver])
		}
	}
	return result
}

// readyAt says when this site may try a notice.
func (t turn) readyAt(n *notice) time.Time {
	if n.failures > 0 {
		return n.retryAt.Add(time.Duration(t.ahead) * stagger)
	}
	queued := times.Later(n.Message.Timestamp, t.started)
	ready := queued
	if t.ahead > 0 {
		ready = times.Later(queued, t.progress).Add(time.Duration(t.ahead) * stepIn)
	}
	if t.unsettled {
		ready = times.Later(ready, times.Later(queued, t.stirred).Add(settle))
	}
	if latest := queued.Add(patience); ready.After(latest) {
		return latest
	}
	return ready
}

func (n *notice) fail(now time.Time) {
	n.failures++
	n.retryAt = now.Add(web.Backoff(n.failures, firstRetry, longestRetry))
}
