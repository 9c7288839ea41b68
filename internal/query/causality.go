package query

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

const (
	// concurrentWindow bounds how far apart in a timeline two entries are compared.
	concurrentWindow = 20
	// maxReceiptScan bounds the records searched for receipts past the last entry.
	maxReceiptScan = 500_000
)

// knows reports whether b's origin had delivered a when it wrote b.
func (b *step) knows(a *step) bool { return b.knew[a.id.Log] >= a.id.Seq }

// trace works out how the entries of each timeline relate, and for a report
// when each site received each alert.
func (q *Reader) trace(ctx context.Context, receipts bool, lines ...timeline) error {
	steps := slices.Concat(lines...)
	if len(steps) == 0 {
		return nil
	}
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.position, b.position) })
	q.board.RLock()
	base, last := q.board.Base, q.board.Position
	t := tracer{steps: steps, vectors: map[uint64]map[uint64]uint64{}, parents: map[uint64]event.ID{}, sites: maps.Clone(q.board.LogSites), here: q.host.ID, receipts: receipts}
	t.siteCount = len(q.board.View.Seats)
	q.board.RUnlock()
	end := steps[len(steps)-1].position
	for r, err := range q.host.Store.Headers(steps[0].position, last) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if t.visit(r); r.Position >= end && (len(t.unreceived) == 0 || r.Position >= end+maxReceiptScan) {
			break
		}
	}
	for _, line := range lines {
		line.relate(base)
	}
	return nil
}

// A tracer rebuilds vector timestamps. An event lists only the entries that
// changed, but an entry that names an event in the scanned range can only have
// changed within that range, so the scan need not start any earlier.
type tracer struct {
	steps   []*step
	vectors map[uint64]map[uint64]uint64
	// parents has the event that each log continues, which a log's first event does not name if it is implied.
	parents map[uint64]event.ID

	receipts   bool
	sites      map[uint64]string
	here       string
	siteCount  int
	unreceived []*step
}

func (t *tracer) visit(r store.Record) {
	vector := t.vectors[r.Log]
	if vector == nil {
		vector = map[uint64]uint64{}
		if r.Kind == event.KindBegin {
			t.parents[r.Log] = event.ReadBegin(codec.NewReader(r.Meta)).Parent
			maps.Copy(vector, t.vectors[t.parents[r.Log].Log])
		}
		t.vectors[r.Log] = vector
	}
	for _, cause := range r.Causes {
		for ; cause.Seq > vector[cause.Log]; cause = t.parents[cause.Log] {
			vector[cause.Log] = cause.Seq
		}
	}
	for ; len(t.steps) > 0 && t.steps[0].position <= r.Position; t.steps = t.steps[1:] {
		step := t.steps[0]
		step.knew = maps.Clone(vector)
		step.knew[step.id.Log] = step.id.Seq
		if t.receipts && step.Kind == model.KindAlert {
			step.ReceivedBy = map[string]time.Time{step.Site: step.Time}
			step.ReceivedBy[t.here] = step.Received
			t.unreceived = append(t.unreceived, step)
		}
	}
	if kind, data := alertlog.PayloadOf(r.Event); kind == alertlog.ReceiptsPayload && len(t.unreceived) > 0 {
		t.credit(t.sites[r.Log], alertlog.DecodeReceipts(data))
	}
}

func (t *tracer) credit(site string, receipts []alertlog.Receipt) {
	t.unreceived = slices.DeleteFunc(t.unreceived, func(step *step) bool {
		covering := slices.IndexFunc(receipts, func(r alertlog.Receipt) bool { return r.UpTo.Log == step.id.Log && r.UpTo.Seq >= step.id.Seq })
		if _, known := step.ReceivedBy[site]; !known && covering >= 0 {
			step.ReceivedBy[site] = moment(receipts[covering].Time)
		}
		return len(step.ReceivedBy) >= t.siteCount
	})
}

// relate says nothing of entries up to base, whose links have been pruned.
func (line timeline) relate(base uint64) {
	previous := map[string]*step{}
	for i, b := range line {
		var causes []*step
		for j := i - 1; j >= 0; j-- {
			switch a, before := line[j], previous[b.Site]; {
			case a.position <= base || b.position <= base || a.Site == b.Site:
			case !b.knows(a):
				if i-j <= concurrentWindow && !a.knows(b) {
					a.Concurrent, b.Concurrent = append(a.Concurrent, b.Event), append(b.Concurrent, a.Event)
				}
			case before != nil && before.knows(a), slices.ContainsFunc(causes, func(c *step) bool { return c.knows(a) }):
			default:
				causes, b.Causes = append(causes, a), append(b.Causes, a.Event)
			}
		}
		previous[b.Site] = b
	}
}

// Relate says how two alerts, events or strong calls stand to each other.
func (q *Reader) Relate(ctx context.Context, a, b string) (model.Relation, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Relation{}, err
	}
	var pair timeline
	for _, name := range []string{a, b} {
		r, err := q.find(ctx, name)
		if err != nil {
			return model.Relation{}, err
		}
		pair = append(pair, &step{id: r.ID, position: r.Position})
	}
	err := q.trace(ctx, false, pair)
	relation := clock.Concurrent
	switch {
	case pair[0].id == pair[1].id:
		relation = clock.Same
	case pair[1].knows(pair[0]):
		relation = clock.Before
	case pair[0].knows(pair[1]):
		relation = clock.After
	}
	return model.Relation{A: a, B: b, Relation: string(relation)}, err
}

func (q *Reader) find(ctx context.Context, name string) (store.Record, error) {
	id, isEvent := event.ParseID(name)
	if !isEvent {
		alert, err := q.lookUp(name)
		if err != nil {
			return store.Record{}, err
		}
		r, err := q.host.Store.Header(alert.Position)
		if err != nil {
			return r, err
		}
		id = r.ID
	}
	q.board.RLock()
	if op, _ := q.board.Operations.Find(id); op != nil {
		id = op.Event
	}
	q.board.RUnlock()
	r, err := q.host.Find(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		err = refusal.New(refusal.ErrNotFound, "site %s does not have the event %s, or has pruned its causes", q.host.ID, id)
	}
	return r, err
}
