package board

import (
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
)

type span struct{ first, last uint64 }

// Traffic holds the runs of records that belong to the replicated database, which would otherwise crowd people's acts out of a journal.
type Traffic struct {
	history *History
	// newest may still grow, and is not yet in the history. It is zero if there is none.
	newest span
}

func (t *Traffic) note(position uint64, e *event.Event) {
	kind, _ := alertlog.PayloadOf(e)
	if kind != alertlog.DatabasePayload && kind != alertlog.AppendPayload && (e.Kind != event.KindOperation || event.CallOf(e).App != event.AppDatabase) {
		return
	}
	switch last := t.newest.last; last {
	case 0:
		t.newest.first = position
	case position - 1:
	default:
		t.history.put(last, trafficKind, number(last), number(t.newest.first))
		t.newest.first = position
	}
	t.newest.last = position
}

// Before returns the last run of other records up to a position, with at most limit of them. It is empty if to is zero.
func (t *Traffic) Before(position, limit uint64) (from, to uint64) {
	next, previous := t.newest, t.newest.last
	if position <= t.newest.last {
		previous = 0
		_ = t.history.layer.Scan(trafficKind, number(position), nil, func(last, first []byte) bool {
			next = span{numberIn(first), numberIn(last)}
			return false
		})
		_ = t.history.layer.ScanBack(trafficKind, nil, number(position), func(last, _ []byte) bool {
			previous = numberIn(last)
			return false
		})
	}
	if to = position; next.first != 0 && next.first <= position && position <= next.last {
		to = next.first - 1
	}
	return max(to-min(to, limit), previous) + 1, to
}
