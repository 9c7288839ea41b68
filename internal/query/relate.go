package query

import (
	"context"
	"errors"
	"slices"

	"alertnet/clock"
	"alertnet/internal/alert"
	"alertnet/internal/board"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

// Relate says how two alerts, events or strong calls stand to each other.
// An alert that several sites took in counts from the first of its copies, so every site answers alike.
func (q *Reader) Relate(ctx context.Context, a, b string) (model.Relation, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Relation{}, err
	}
	first, err := q.copies(ctx, a)
	if err != nil {
		return model.Relation{}, err
	}
	second, err := q.copies(ctx, b)
	if err != nil {
		return model.Relation{}, err
	}
	if err := q.trace(ctx, first, second); err != nil {
		return model.Relation{}, err
	}
	relation := clock.Concurrent
	caused := func(x, y *step) bool { return y.knows(x) }
	switch {
	case slices.ContainsFunc(first, func(x *step) bool { return slices.ContainsFunc(second, func(y *step) bool { return x.id == y.id }) }):
		relation = clock.Same
	case leads(first, second, caused):
		relation = clock.Before
	case leads(second, first, caused):
		relation = clock.After
	}
	answer := model.Relation{A: a, B: b, Relation: string(relation)}
	switch relation {
	case clock.Before, clock.After:
		answer.Order, answer.Proof = answer.Relation, "causality"
	case clock.Concurrent:
		if answer.Order = string(q.orderByClocks(first, second)); answer.Order != "" {
			answer.Proof = "clocks"
		}
	}
	return answer, nil
}

// leads reports whether every copy of b has a copy of a before it.
func leads(a, b timeline, before func(x, y *step) bool) bool {
	for _, y := range b {
		if !slices.ContainsFunc(a, func(x *step) bool { return before(x, y) }) {
			return false
		}
	}
	return true
}

// orderByClocks gives nothing unless the intervals are known and apart.
func (q *Reader) orderByClocks(a, b timeline) clock.Relation {
	both := slices.Concat(a, b)
	place := scaleFor(q, both)
	for _, s := range both {
		s.At = place(s.Site, s.Time.UnixMilli())
	}
	switch sooner := func(x, y *step) bool { return x.At.Before(y.At) }; {
	case leads(a, b, sooner):
		return clock.Before
	case leads(b, a, sooner):
		return clock.After
	}
	return ""
}

// copies returns the event that a name stands for, or each one that holds the alert of that name.
func (q *Reader) copies(ctx context.Context, name string) (line timeline, err error) {
	ids, err := q.eventsNamed(name)
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		r, err := q.find(ctx, id)
		if err != nil {
			return nil, err
		}
		q.board.RLock()
		site := q.board.LogSites[r.Log]
		q.board.RUnlock()
		line = append(line, &step{Entry: model.Entry{Site: site, Time: moment(r.Time)}, id: r.ID, position: r.Position})
	}
	return line, nil
}

func (q *Reader) eventsNamed(name string) (ids []event.ID, err error) {
	if id, isEvent := event.ParseID(name); isEvent {
		return []event.ID{id}, nil
	}
	found, err := q.lookUp(name)
	if err != nil {
		return nil, err
	}
	id, _ := alert.ParseID(name)
	q.board.RLock()
	marks := append(q.board.History.CopiesOf(id), board.Mark{Position: found.Position})
	q.board.RUnlock()
	for _, m := range marks {
		r, err := q.host.Store.Header(m.Position)
		if err != nil {
			return nil, err
		}
		ids = append(ids, r.ID)
	}
	return ids, nil
}

func (q *Reader) find(ctx context.Context, id event.ID) (store.Record, error) {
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
