package site

import (
	"context"
	"maps"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/source"
)

// A Quorum says which sites must hold an alert before Inject returns.
type Quorum int

// The quorums.
const (
	Here Quorum = iota
	Majority
	All
)

type digested struct {
	id   alert.ID
	meta []byte
	body []byte
}

// Inject stores alerts and returns once they are synced. It then waits, up to
// timeout, for the quorum, and reports whether that holds them.
func (s *Site) Inject(ctx context.Context, documents []cap.Document, quorum Quorum, timeout time.Duration) (receipts []model.Receipt, held bool, err error) {
	return s.inject(ctx, source.Entry{Documents: documents}, quorum, timeout)
}

// Submit implements source.Sink.
func (s *Site) Submit(ctx context.Context, entry source.Entry) error {
	_, _, err := s.inject(ctx, entry, Here, 0)
	return err
}

func (s *Site) inject(ctx context.Context, entry source.Entry, quorum Quorum, timeout time.Duration) ([]model.Receipt, bool, error) {
	alerts, size, err := s.digest(entry.Documents)
	if err == nil {
		err = s.checkRoom(size)
	}
	if err != nil {
		return nil, false, err
	}
	receipts := make([]model.Receipt, len(alerts))
	for i, a := range alerts {
		receipts[i] = model.Receipt{ID: a.id.String(), Identifier: entry.Documents[i].Alert.Identifier}
	}
	wait := &spread{ctx: ctx, quorum: quorum, held: make(chan bool, 1)}
	paced := s.paceBulk(ctx, size)
	err = s.enqueue(ctx, task{size, func() {
		for i, a := range alerts {
			receipts[i].Duplicate = !s.writeAlert(a, wait)
		}
		maps.Copy(s.local, entry.State)
		wait.deadline = time.Now().Add(timeout)
		s.afterSync = append(s.afterSync, func() { s.spreading = append(s.spreading, wait) })
	}})
	if paced(); err != nil {
		return nil, false, err
	}
	held, err := await(ctx, s, wait.held)
	if err != nil {
		return nil, false, err
	}
	return receipts, held, nil
}

const (
	bulkBytes    = 256 << 10
	maxBulkPause = 500 * time.Millisecond
)

// paceBulk gives the active sites a moment to store one bulky alert before the
// next is written. A select waits for the slowest, behind all that it lacks.
// The caller calls done once its alerts are queued.
func (s *Site) paceBulk(ctx context.Context, size int) (done func()) {
	if size < bulkBytes {
		return func() {}
	}
	ctx, cancel := context.WithTimeout(ctx, maxBulkPause)
	defer cancel()
	select {
	case s.bulkTurn <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	_ = s.until(ctx, func() bool {
		active, _, _ := s.core.Sets()
		holders := s.core.Holders(s.lastBulk)
		return s.lastBulk.Seq == 0 || !slices.ContainsFunc(active, func(site string) bool { return !slices.Contains(holders, site) })
	})
	return func() { <-s.bulkTurn }
}

// digest does the costly part in the caller's goroutine, once for all sites.
func (s *Site) digest(documents []cap.Document) (alerts []digested, size int, err error) {
	hazards := s.settings.Load().Hazards
	alerts = make([]digested, len(documents))
	for i, document := range documents {
		digest := incident.NewDigest(document.Alert, hazards)
		id, err := incident.DigestID(digest)
		if err != nil {
			return nil, 0, err
		}
		if len(digest)+len(document.Bytes) > event.MaxSize {
			return nil, 0, Refuse(ErrInvalid, "alert %.80q is too large to store", document.Alert.Identifier)
		}
		alerts[i] = digested{id, alertPayload.with(digest), document.Bytes}
		size += len(document.Bytes)
	}
	return alerts, size, nil
}

// writeAlert reports whether the alert is new. Wait then covers its event.
func (s *Site) writeAlert(a digested, wait *spread) bool {
	if id, found := s.unsynced[a.id]; found {
		wait.cover(id)
		return false
	}
	if position, found := s.index.Position(a.id); found {
		if wait.quorum != Here {
			// No site holds the zero ID, so a record that cannot be read never passes for held.
			var id event.ID
			if r, err := s.record(position); err == nil {
				id = r.ID
			}
			wait.cover(id)
		}
		return false
	}
	id := s.core.Write(a.meta, a.body)
	s.unsynced[a.id] = id
	if len(a.body) >= bulkBytes {
		s.lastBulk = id
	}
	wait.cover(id)
	return true
}

// A spread waits, past the round's sync, for a quorum to hold some events.
type spread struct {
	ctx      context.Context
	quorum   Quorum
	deadline time.Time
	// events has the last one needed from each log.
	events []event.ID
	held   chan bool
}

func (w *spread) cover(id event.ID) {
	if i := slices.IndexFunc(w.events, func(other event.ID) bool { return other.Log == id.Log }); i >= 0 {
		w.events[i].Seq = max(w.events[i].Seq, id.Seq)
	} else {
		w.events = append(w.events, id)
	}
}

func (s *Site) checkSpreading() {
	if len(s.spreading) == 0 {
		return
	}
	now, sites := time.Now(), len(s.core.Sites())
	needed := [...]int{Majority: sites/2 + 1, All: sites}
	// If an event is not held, neither are the later ones of its log.
	var lacking [All + 1]event.ID
	s.spreading = slices.DeleteFunc(s.spreading, func(w *spread) bool {
		held := w.quorum == Here || !slices.ContainsFunc(w.events, func(id event.ID) bool {
			if known := lacking[w.quorum]; id.Log == known.Log && id.Seq >= known.Seq {
				return true
			}
			if len(s.core.Holders(id)) >= needed[w.quorum] {
				return false
			}
			lacking[w.quorum] = id
			return true
		})
		if !held && now.Before(w.deadline) && w.ctx.Err() == nil {
			return false
		}
		w.held <- held
		return true
	})
}

// State implements source.Sink.
func (s *Site) State(prefix string) (map[string][]byte, error) { return s.store.Local(prefix) }

// Holds implements source.Sink.
func (s *Site) Holds(sender, identifier string) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.index.Holds(sender, identifier)
}
