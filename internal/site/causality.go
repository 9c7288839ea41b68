package site

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/model"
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
func (s *Site) trace(ctx context.Context, receipts bool, lines ...timeline) error {
	steps := slices.Concat(lines...)
	if len(steps) == 0 {
		return nil
	}
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.position, b.position) })
	s.mu.RLock()
	base, last := s.base, s.position
	t := tracer{steps: steps, vectors: map[uint64]map[uint64]uint64{}, sites: maps.Clone(s.logSites), here: s.cfg.ID, receipts: receipts}
	t.siteCount = len(s.view.Seats)
	s.mu.RUnlock()
	end := steps[len(steps)-1].position
	for r, err := range s.store.Headers(steps[0].position, last) {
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
			maps.Copy(vector, t.vectors[event.ReadBegin(codec.NewReader(r.Meta)).Parent.Log])
		}
		t.vectors[r.Log] = vector
	}
	for _, cause := range r.Causes {
		vector[cause.Log] = cause.Seq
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
	if kind, data := payloadOf(r.Event); kind == receiptsPayload && len(t.unreceived) > 0 {
		t.credit(t.sites[r.Log], decodeReceipts(data))
	}
}

func (t *tracer) credit(site string, receipts []receipt) {
	t.unreceived = slices.DeleteFunc(t.unreceived, func(step *step) bool {
		covering := slices.IndexFunc(receipts, func(r receipt) bool { return r.upTo.Log == step.id.Log && r.upTo.Seq >= step.id.Seq })
		if _, known := step.ReceivedBy[site]; !known && covering >= 0 {
			step.ReceivedBy[site] = moment(receipts[covering].time)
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

// Relate says how two alerts or events stand to each other.
func (s *Site) Relate(ctx context.Context, a, b string) (model.Relation, error) {
	var pair timeline
	for _, name := range []string{a, b} {
		r, err := s.find(ctx, name)
		if err != nil {
			return model.Relation{}, err
		}
		pair = append(pair, &step{id: r.ID, position: r.Position})
	}
	err := s.trace(ctx, false, pair)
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

func (s *Site) find(ctx context.Context, name string) (store.Record, error) {
	id, isEvent := event.ParseID(name)
	if !isEvent {
		alert, err := s.lookUp(name)
		if err != nil {
			return store.Record{}, err
		}
		r, err := s.store.Header(alert.Position)
		if err != nil {
			return r, err
		}
		id = r.ID
	}
	position, err := read(ctx, s, func() uint64 {
		position, _ := s.core.PositionOf(id)
		return position
	})
	if err == nil && position == 0 {
		err = Refuse(ErrNotFound, "site %s does not have the event %s, or has pruned its causes", s.cfg.ID, id)
	}
	if err != nil {
		return store.Record{}, err
	}
	return s.store.Header(position)
}
