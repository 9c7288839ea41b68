package alertlog

import (
	"context"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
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
	id    alert.ID
	meta  []byte
	body  []byte
	found finding
}

// A Wait says what Inject waits for beyond this site's own sync. The zero value is nothing.
type Wait struct {
	Quorum  Quorum
	Timeout time.Duration
	// Queued, if set, is called once the parsed alerts are no longer needed.
	Queued func()
}

// Inject stores alerts and returns once they are synced. It reports whether the quorum then holds them.
func (l *Log) Inject(ctx context.Context, documents []cap.Document, asked Wait) (receipts []model.Receipt, held bool, err error) {
	return l.InjectBy(ctx, "", documents, asked)
}

// InjectBy is Inject with the name of whoever sends the alerts, which is stored in each one's own event.
func (l *Log) InjectBy(ctx context.Context, by string, documents []cap.Document, asked Wait) (receipts []model.Receipt, held bool, err error) {
	if err := l.host.CheckListed(); err != nil {
		return nil, false, err
	}
	return l.inject(ctx, by, source.Entry{Documents: documents}, asked)
}

// Submit implements source.Sink. It works at a removed site too, whose gauges may still page its own people.
func (l *Log) Submit(ctx context.Context, entry source.Entry) error {
	var by string
	if entry.Relayed {
		by = incident.Relay
	}
	_, _, err := l.inject(ctx, by, entry, Wait{})
	return err
}

func (l *Log) inject(ctx context.Context, by string, entry source.Entry, asked Wait) ([]model.Receipt, bool, error) {
	alerts, size, err := l.digest(entry.Documents, by)
	if err == nil {
		err = l.host.Disk.CheckRoom(size)
	}
	if err != nil {
		return nil, false, err
	}
	receipts := make([]model.Receipt, len(alerts))
	for i, a := range alerts {
		receipts[i] = model.Receipt{ID: a.id.String(), Identifier: entry.Documents[i].Alert.Identifier}
	}
	wait, state := &spread{ctx: ctx, quorum: asked.Quorum, held: make(chan bool, 1)}, entry.State
	paced := l.paceBulk(ctx, size)
	err = l.host.Enqueue(ctx, size, func() {
		for i, a := range alerts {
			receipts[i].Duplicate = !l.writeAlert(a, wait)
		}
		for name, value := range state {
			l.host.Engine.SetLocal(name, value)
		}
		wait.deadline = time.Now().Add(asked.Timeout)
		l.host.Engine.AfterSync(func() { l.spreading = append(l.spreading, wait) })
	})
	if paced(); err != nil {
		return nil, false, err
	}
	if asked.Queued != nil {
		asked.Queued()
	}
	held, err := host.Await(ctx, l.host.Loop, wait.held)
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
func (l *Log) paceBulk(ctx context.Context, size int) (done func()) {
	if size < bulkBytes {
		return func() {}
	}
	ctx, cancel := context.WithTimeout(ctx, maxBulkPause)
	defer cancel()
	select {
	case l.bulkTurn <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	_ = l.host.Until(ctx, func() bool {
		active, _, _ := l.host.Engine.Core.Sets()
		holders := l.host.Engine.Core.Holders(l.lastBulk)
		return l.lastBulk.Seq == 0 || !slices.ContainsFunc(active, func(site string) bool { return !slices.Contains(holders, site) })
	})
	return func() { <-l.bulkTurn }
}

// digest does the costly part in the caller's goroutine, once for all sites.
func (l *Log) digest(documents []cap.Document, by string) (alerts []digested, size int, err error) {
	hazards, newDigest := l.hazards.Load(), incident.NewFirstDigest
	if l.Upgraded() {
		newDigest = func(a *cap.Alert, h *alert.Hazards) []byte { return incident.NewMappedDigest(a, h, l.places.Load()) }
	}
	alerts = make([]digested, len(documents))
	for i, document := range documents {
		digest := incident.WithAuthor(newDigest(document.Alert, hazards), by)
		id, err := incident.DigestID(digest)
		if err != nil {
			return nil, 0, err
		}
		if len(digest)+len(document.Bytes) > event.MaxSize {
			return nil, 0, refusal.New(refusal.ErrInvalid, "alert %.80q is too large to store", document.Alert.Identifier)
		}
		alerts[i] = digested{id, AlertPayload.With(digest), document.Bytes, l.held.search(id)}
		size += len(document.Bytes)
	}
	return alerts, size, nil
}

// writeAlert reports whether the alert is new. Wait then covers its event.
func (l *Log) writeAlert(a digested, wait *spread) bool {
	before, mapping := l.held.find(a.id, a.found), mappingIn(a.meta)
	if before.held() {
		if mapping > before.mapping {
			// Or the incident would depend on which site took the alert first.
			id, at := l.host.Engine.Write(event.KindData, a.meta, a.body)
			l.held.add(a.id, before, holding{id, mapping, at})
		}
		wait.cover(before.event)
		return false
	}
	id, at := l.host.Engine.Write(event.KindData, a.meta, a.body)
	l.held.set(a.id, holding{id, mapping, at})
	l.stir(a.meta)
	if len(a.body) >= bulkBytes {
		l.lastBulk = id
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

func (l *Log) checkSpreading() {
	if len(l.spreading) == 0 {
		return
	}
	now, sites := time.Now(), len(l.host.Engine.Core.Sites())
	needed := [...]int{Majority: sites/2 + 1, All: sites}
	// If an event is not held, neither are the later ones of its log.
	var lacking [All + 1]event.ID
	l.spreading = slices.DeleteFunc(l.spreading, func(w *spread) bool {
		held := w.quorum == Here || !slices.ContainsFunc(w.events, func(id event.ID) bool {
			if known := lacking[w.quorum]; id.Log == known.Log && id.Seq >= known.Seq {
				return true
			}
			if len(l.host.Engine.Core.Holders(id)) >= needed[w.quorum] {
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
