// Package alertlog is the application that keeps alerts, notes and decisions: it
// gives them their form as events, stores each alert once, and salvages them from
// a store that was set aside. A Log is safe for concurrent use.
package alertlog

import (
	"context"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/places"
	"alertnet/internal/store"
)

// A Log writes to one host.
type Log struct {
	host      *host.Host
	hazards   atomic.Pointer[alert.Hazards]
	places    atomic.Pointer[places.Table]
	bulkTurn  chan struct{}
	delivered prometheus.Counter

	held *holdings

	// The rest is the loop's own.
	// lastBulk is the newest bulky alert written here.
	lastBulk  event.ID
	spreading []*spread
	lookouts  []posted
}

// New adds the log to a host that has yet to replay.
func New(h *host.Host) *Log {
	l := &Log{
		host: h, bulkTurn: make(chan struct{}, 1),
		delivered: prometheus.NewCounter(prometheus.CounterOpts{
			Namespace: "alertnode", Name: "alerts_delivered_total", Help: "Distinct alerts delivered here, from any origin.",
		}),
	}
	h.Record("a", func(space checkpoint.Space) host.Recorder {
		l.held = newHoldings(h.Store, space)
		return arrivals{l.held, l}
	})
	w := newWitness(h)
	h.Record("w", w.open)
	h.BeforeSync(w.writeDue)
	// Those who wait only for other sites need not wait for this round's sync too.
	h.BeforeSync(l.checkSpreading)
	h.AfterRound(l.checkSpreading)
	return l
}

// SetHazards replaces the table by which new alerts are classed.
func (l *Log) SetHazards(hazards *alert.Hazards) { l.hazards.Store(hazards) }

// SetPlaces replaces the table that gives new alerts' geocodes their shapes.
func (l *Log) SetPlaces(table *places.Table) { l.places.Store(table) }

// Upgraded is the host's, for those who hold only the log.
func (l *Log) Upgraded() bool { return l.host.Upgraded() }

// Collector counts the alerts.
func (l *Log) Collector() prometheus.Collector { return l.delivered }

// arrivals is the log as a recorder.
type arrivals struct {
	*holdings
	log *Log
}

// Watch asks only memory, so it takes a peer's copy of an alert that came long before for a new alert.
func (a arrivals) Watch(entry engine.Entry) {
	r, _, isRecord := entry.Record()
	if !isRecord {
		return
	}
	if id, isAlert := AlertIn(r.Event); isAlert {
		before, _ := a.inMemory(id)
		if a.add(id, before, holding{r.ID, mappingIn(r.Meta), r.Position}); !before.held() {
			a.log.stir(r.Meta)
		}
		if (!before.held() || before.event == r.ID) && a.log.host.Engine.Started() {
			a.log.delivered.Inc()
		}
	}
}

// Forget drops alerts that have been pruned. It runs in the loop.
func (l *Log) Forget(pruned []alert.ID) {
	for _, id := range pruned {
		l.held.set(id, holding{})
	}
}

// Append writes a note, a decision or the like, and returns once it is synced.
func (l *Log) Append(ctx context.Context, meta []byte) (event.ID, error) {
	if err := l.host.Disk.CheckRoom(len(meta)); err != nil {
		return event.ID{}, err
	}
	return host.Do(ctx, l.host.Loop, len(meta), func() (event.ID, error) {
		id, _ := l.host.Engine.Write(event.KindData, meta, nil)
		return id, nil
	})
}

// AlertIn returns the ID of the alert in an event, if there is one.
func AlertIn(e *event.Event) (alert.ID, bool) {
	kind, digest := PayloadOf(e)
	if kind != AlertPayload {
		return alert.ID{}, false
	}
	id, err := incident.DigestID(digest)
	return id, err == nil
}

// Read parses a stored alert, and reads its bytes if the record lacks them.
func Read(db *store.Store, r store.Record) (cap.Document, error) {
	if r.Body == nil {
		// Other readers may share the event.
		r.Event = new(*r.Event)
		if err := db.Fill(r); err != nil {
			return cap.Document{}, err
		}
	}
	result, err := cap.Read(r.Body, cap.Options{})
	if err != nil {
		return cap.Document{}, err
	}
	return cap.Document{Alert: result.Documents[0].Alert, Bytes: r.Body}, nil
}
