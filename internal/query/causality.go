package query

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/store"
)

// knows reports whether b's origin had delivered a when it wrote b.
func (b *step) knows(a *step) bool { return b.knew[a.id.Log] >= a.id.Seq }

// trace works out what each step's site knew.
func (q *Reader) trace(ctx context.Context, lines ...timeline) error {
	steps := slices.Concat(lines...)
	if len(steps) == 0 {
		return nil
	}
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.position, b.position) })
	t := tracer{steps: steps, vectors: map[uint64]map[uint64]uint64{}, parents: map[uint64]event.ID{}}
	for r, err := range q.host.Store.Headers(steps[0].position, steps[len(steps)-1].position) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		t.visit(r)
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
	}
}
