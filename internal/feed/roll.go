package feed

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/source"
	"alertnet/internal/times"
)

const (
	rollPrefix = "feed/"
	// confirmations is how many answers in a row must agree. A list that is being rebuilt can be short for a moment.
	confirmations = 2
	// rollKeptFor is how long the records of a feed that is no longer read outlast their use.
	rollKeptFor = 30 * 24 * time.Hour
)

// A standing is what a complete feed has said of one alert. Its JSON is stored.
type standing struct {
	Sender     string `json:"sender"`
	Identifier string `json:"identifier"`
	Status     string `json:"status"`
	// Sent is that of its newest stored version, and Until is when it lapses by itself.
	Sent  time.Time `json:"sent"`
	Until time.Time `json:"until,omitzero"`
	// Cancelled is the sent time of the last Cancel made for it, and Gone says that this still stands.
	Cancelled time.Time `json:"cancelled,omitzero"`
	Gone      bool      `json:"gone,omitempty"`
	// Fixed means that no Update could be written for it. It is never cancelled, since it could not come back.
	Fixed bool `json:"fixed,omitempty"`

	// newest is the latest sent time seen, stored or not: another site may have stored that copy.
	newest time.Time
	// listed is when it was last seen in the feed, and made when the newest such answer was made.
	listed, made time.Time
	// disputed is when another's Cancel was first seen while it was listed.
	disputed time.Time
	// absences and disputes count answers in a row.
	absences, disputes int
}

func (s *standing) key() key { return key{s.Sender, s.Identifier, s.Status} }

func (s *standing) nextCancel() time.Time {
	return times.Later(times.Later(s.Sent, s.newest), s.Cancelled).Add(cancelLag)
}

// A rollHead is stored beside the standings.
type rollHead struct {
	edition
	Until time.Time `json:"until"`
}

// A roll is the alerts that a complete feed has listed.
type roll struct {
	feed, prefix string
	sink         source.Sink
	standings    map[key]*standing
	newest       edition
	dated        time.Time
	// changes go with the next write.
	changes map[string][]byte
}

// loadRoll ties the records to the address too: what another address does not list has not left.
func loadRoll(c Config, sink source.Sink, now time.Time) (*roll, error) {
	r := &roll{
		feed: c.Name, prefix: rollPrefix + digest(c.Name, strings.TrimSpace(c.URL)) + "/", sink: sink,
		standings: map[key]*standing{}, changes: map[string][]byte{},
	}
	all, err := sink.State(rollPrefix)
	if err != nil {
		return nil, fmt.Errorf("read what the feed has listed: %w", err)
	}
	for name, value := range all {
		var s standing
		var head rollHead
		switch err := errors.Join(json.Unmarshal(value, &s), json.Unmarshal(value, &head)); {
		case !strings.HasPrefix(name, r.prefix):
			if err == nil && now.Sub(s.Until) > rollKeptFor {
				r.changes[name] = nil
			}
		case err != nil:
			r.changes[name] = nil
		case name == r.prefix:
			r.newest = head.edition
		default:
			// A cached page from before the start may be older than the alert.
			s.made = now
			r.standings[s.key()] = &s
		}
	}
	return r, nil
}

func digest(texts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", texts))
	return fmt.Sprintf("%x", sum[:12])
}

func (r *roll) nameOf(k key) string { return r.prefix + digest(k.sender, k.identifier, k.status) }

func (r *roll) save(s *standing) {
	// Only a time past the year 9999 fails, and then the record is dropped.
	r.changes[r.nameOf(s.key())], _ = json.Marshal(s)
}

func (r *roll) forget(k key) {
	delete(r.standings, k)
	r.changes[r.nameOf(k)] = nil
}

// judge marks an answer that is older than one already seen.
func (r *roll) judge(a *answer) {
	if a.olderThan(r.newest) || !a.dated.IsZero() && a.dated.Before(r.dated) {
		a.stale, a.doubt = true, errors.New("it is older than an answer already seen")
		return
	}
	if a.dated.Sub(a.asked) < time.Hour {
		r.dated = times.Later(r.dated, a.dated)
	}
	if newest := r.newest.advance(a.edition, a.asked); newest != r.newest {
		r.newest = newest
		r.changes[r.prefix], _ = json.Marshal(rollHead{newest, a.asked})
	}
}

// enter notes a version that is being stored, and that lapses at until.
func (r *roll) enter(a *cap.Alert, until time.Time, fixed bool) {
	k := keyOf(a)
	s := r.standings[k]
	if s == nil {
		if len(r.standings) >= maxTracked {
			return
		}
		s = &standing{Sender: k.sender, Identifier: k.identifier, Status: k.status}
		r.standings[k] = s
	}
	if !a.Sent.Before(s.Sent) {
		s.Sent, s.Fixed = a.Sent, fixed
	}
	s.Until = times.Later(s.Until, until)
	r.save(s)
}

// present notes that an alert is listed, and reports whether it has to be brought back.
func (r *roll) present(s *standing, a answer) bool {
	s.absences, s.listed, s.made = 0, a.asked, times.Later(s.made, a.made)
	if a.stale {
		return false
	}
	// Another site, or another feed, may have cancelled it and be unable to take that back.
	cancelled := func() bool { return r.sink.Holds(s.Sender, cancelIdentifier(s.key(), s.nextCancel())) }
	switch {
	case s.Gone:
	case !cancelled():
		s.disputed, s.disputes = time.Time{}, 0
	case s.disputed.IsZero():
		s.disputed = time.Now()
	case a.made.After(s.disputed):
		if s.disputes++; s.disputes >= confirmations {
			for cancelled() {
				s.Cancelled = s.nextCancel()
			}
			s.Gone, s.disputed, s.disputes = true, time.Time{}, 0
			r.save(s)
		}
	}
	return s.Gone && s.Until.After(a.asked)
}

// absent notes that an alert is not listed, and returns its Cancel once that is certain.
// Replaced is the sent time of the newest listed message that references it.
func (r *roll) absent(s *standing, a answer, unreadSince, replaced time.Time) []cap.Document {
	switch {
	case !s.Until.After(a.asked), !replaced.Before(s.Sent):
		r.forget(s.key())
		return nil
	// A link that is unread may be this alert, or its revision, unless the two were listed together.
	case s.Gone, s.Fixed, a.doubt != nil, !a.made.After(s.made), unreadSince.After(s.listed):
		s.absences = 0
		return nil
	}
	if s.absences++; s.absences < confirmations {
		return nil
	}
	sent := s.nextCancel()
	cancel, err := makeCancel(r.feed, s.key(), s.Sent, sent)
	defer r.save(s)
	if s.Fixed = err != nil; s.Fixed {
		return nil
	}
	s.Cancelled, s.Gone = sent, true
	return []cap.Document{cancel}
}
