package board

import (
	"cmp"
	"slices"

	"alertnet/internal/alertlog"
	"alertnet/internal/event"
)

type span struct{ first, last uint64 }

// Traffic holds the runs of records that belong to the replicated database, which would otherwise crowd people's acts out of a journal.
type Traffic struct{ spans []span }

func (t *Traffic) note(position uint64, e *event.Event) {
	kind, _ := alertlog.PayloadOf(e)
	if kind != alertlog.DatabasePayload && kind != alertlog.AppendPayload && (e.Kind != event.KindOperation || event.CallOf(e).App != event.AppDatabase) {
		return
	}
	if n := len(t.spans); n > 0 && t.spans[n-1].last+1 == position {
		t.spans[n-1].last = position
	} else {
		t.spans = append(t.spans, span{position, position})
	}
}

// Before returns the last run of other records up to a position, with at most limit of them. It is empty if to is zero.
func (t *Traffic) Before(position, limit uint64) (from, to uint64) {
	i, _ := slices.BinarySearchFunc(t.spans, position, func(s span, position uint64) int { return cmp.Compare(s.last, position) })
	if to = position; i < len(t.spans) && t.spans[i].first <= position {
		to = t.spans[i].first - 1
	}
	if from = to - min(to, limit) + 1; i > 0 {
		from = max(from, t.spans[i-1].last+1)
	}
	return from, to
}

func (t *Traffic) prune(drops func(position uint64) bool) {
	t.spans = slices.DeleteFunc(t.spans, func(s span) bool { return drops(s.last) })
}
