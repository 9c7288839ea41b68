package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"alertnet/internal/board"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

const (
	// maxTimeline bounds a timeline to its newest entries, except in a report.
	maxTimeline, wholeTimeline = 1000, math.MaxInt
	// maxJournalScan bounds the records that a journal looks through.
	maxJournalScan = 50_000
)

// A step is an entry with its place in the logs.
type step struct {
	model.Entry
	id                event.ID
	position, lamport uint64
	// knew is the part of its vector timestamp that trace has found.
	knew map[uint64]uint64
	// follows has the last step of each log that it knew of, and index is its place in its timeline.
	follows []*step
	index   int
}

// A timeline is in an order that is causal and the same at every site.
type timeline []*step

func (line timeline) entries() []model.Entry {
	entries := make([]model.Entry, len(line))
	for i, step := range line {
		entries[i] = step.Entry
	}
	return entries
}

func (q *Reader) timeline(ctx context.Context, marks []board.Mark, limit int) (line timeline, omitted int, err error) {
	slices.SortFunc(marks, func(a, b board.Mark) int { return cmp.Compare(a.Position, b.Position) })
	marks = slices.CompactFunc(marks, func(a, b board.Mark) bool { return a.Position == b.Position })
	omitted = max(len(marks)-limit, 0)
	for _, m := range marks[omitted:] {
		r, err := q.host.Store.Header(m.Position)
		if err == nil {
			line, err = q.extend(line, r, m.Operation)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, 0, err
		}
	}
	line.sort()
	return line, omitted, nil
}

// deferLateCopies puts an alert's earliest copy above those that the clocks prove to be much later. The shared
// order alone would not: a site that has refilled counts from nothing, and may read its feeds before it has caught up.
func (line timeline) deferLateCopies() {
	const much = time.Second
	leading := map[string]*step{}
	for i, s := range line {
		if s.Kind != model.KindAlert {
			continue
		}
		lead, limit := leading[s.ID], s.At.Middle().Add(much)
		if lead != nil && s.At.Before(lead.At) && lead.At.Middle().After(limit) {
			// No effect's time is before its cause's, so whatever follows from a late step is late too.
			late := func(other *step) int { return max(other.At.Middle().Compare(limit), 0) }
			slices.SortStableFunc(line[:i+1], func(a, b *step) int { return late(a) - late(b) })
			lead = nil
		}
		leading[s.ID] = cmp.Or(lead, s)
	}
}

// nameCopies lets the first copy in the shared order stand for an alert, whichever came here first.
func (line timeline) nameCopies() {
	seen := map[string]bool{}
	for _, s := range line {
		if s.Kind != model.KindAlert {
			continue
		}
		if seen[s.ID] {
			s.Kind, s.Summary = model.KindCopy, fmt.Sprintf("site %s took in its own copy of %s%s", s.Site, oneLine(s.Identifier), sentBy(s.By))
		}
		seen[s.ID] = true
	}
}

func (q *Reader) extend(line timeline, r store.Record, op *board.Operation) (timeline, error) {
	entry, shown, err := q.describe(r, op)
	if shown {
		line = append(line, &step{Entry: entry, id: r.ID, position: r.Position, lamport: r.Lamport})
	}
	return line, err
}

// sort holds a strong operation back until those that ran before it have been
// shown, so that a refusal never stands above the grant that caused it.
func (line timeline) sort() {
	slices.SortFunc(line, func(a, b *step) int { return cmp.Compare(a.Order, b.Order) })
	var latest uint64
	for _, step := range line {
		if step.Order != 0 {
			latest = max(latest, step.lamport)
			step.lamport = latest
		}
	}
	slices.SortFunc(line, func(a, b *step) int {
		return cmp.Or(cmp.Compare(a.lamport, b.lamport), cmp.Compare(a.Order, b.Order), cmp.Compare(a.id.Log, b.id.Log))
	})
}

// Journal returns the newest entries of every kind.
func (q *Reader) Journal(ctx context.Context, limit int) ([]model.Entry, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	q.board.RLock()
	last, ops := q.board.Position, map[uint64]*board.Operation{}
	for _, op := range q.board.Operations.Latest[max(len(q.board.Operations.Latest)-2*limit, 0):] {
		ops[op.Position] = op
	}
	q.board.RUnlock()
	var line timeline
	for scanned := uint64(0); last > 0 && len(line) < limit && scanned < maxJournalScan; {
		q.board.RLock()
		from, to := q.board.History.Traffic.Before(last, uint64(limit))
		q.board.RUnlock()
		last, scanned = from-1, scanned+to+1-from
		var older timeline
		for r, err := range q.host.Store.Headers(from, to) {
			if err == nil && firstHere(q.board, r) {
				older, err = q.extend(older, r, ops[r.Position])
			}
			if err = cmp.Or(ctx.Err(), err); err != nil {
				return nil, err
			}
		}
		line = append(older, line...)
	}
	line = line[max(len(line)-limit, 0):]
	line.sort()
	err := explain(ctx, q, scaleFor(q, line), line)
	return line.entries(), err
}
