package query

import (
	"context"
	"errors"
	"time"

	"alertnet/clock"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

// Relate says how two alerts, events or strong calls stand to each other.
func (q *Reader) Relate(ctx context.Context, a, b string) (model.Relation, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Relation{}, err
	}
	var pair timeline
	var records []store.Record
	for _, name := range []string{a, b} {
		r, err := q.find(ctx, name)
		if err != nil {
			return model.Relation{}, err
		}
		pair = append(pair, &step{id: r.ID, position: r.Position})
		records = append(records, r)
	}
	err := q.trace(ctx, pair)
	relation := clock.Concurrent
	switch {
	case pair[0].id == pair[1].id:
		relation = clock.Same
	case pair[1].knows(pair[0]):
		relation = clock.Before
	case pair[0].knows(pair[1]):
		relation = clock.After
	}
	answer := model.Relation{A: a, B: b, Relation: string(relation)}
	switch relation {
	case clock.Before, clock.After:
		answer.Order, answer.Proof = answer.Relation, "causality"
	case clock.Concurrent:
		if answer.Order = string(q.orderByClocks(records[0], records[1])); answer.Order != "" {
			answer.Proof = "clocks"
		}
	}
	return answer, err
}

// orderByClocks gives nothing unless the intervals of the two records are known and apart.
func (q *Reader) orderByClocks(a, b store.Record) clock.Relation {
	q.board.RLock()
	siteA, siteB := q.board.LogSites[a.Log], q.board.LogSites[b.Log]
	q.board.RUnlock()
	scale := q.Clocks.Scale(time.UnixMilli(min(a.Time, b.Time)), time.UnixMilli(max(a.Time, b.Time)))
	switch atA, atB := scale.Place(siteA, time.UnixMilli(a.Time)), scale.Place(siteB, time.UnixMilli(b.Time)); {
	case atA.Before(atB):
		return clock.Before
	case atB.Before(atA):
		return clock.After
	}
	return ""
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
