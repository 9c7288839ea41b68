package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/board"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

// streamStep bounds the records, and the operations, of one Next.
const streamStep = 256

// A Stream follows what a site applies. It reads from the store when it is
// behind, so a slow reader costs the site nothing.
type Stream struct {
	reader *Reader
	// position and order are the last record and strong operation passed.
	position, order uint64
	// Gap is set when something has been missed. The reader clears it.
	Gap bool
}

// News is one entry, and the cursor that resumes after it.
type News struct {
	Cursor string
	model.Entry
}

// Stream starts after a cursor: "" is now, and "0" the start of the store.
func (q *Reader) Stream(ctx context.Context, cursor string) *Stream {
	// If the board cannot catch up, the stream merely starts a little earlier.
	_ = q.board.CatchUp(ctx)
	q.board.RLock()
	defer q.board.RUnlock()
	before, last := q.board.Operations.Span()
	now := &Stream{reader: q, position: q.board.Position, order: last}
	switch cursor {
	case "":
		return now
	case "0":
		return &Stream{reader: q, order: before}
	}
	resumed := &Stream{reader: q}
	_, err := fmt.Sscanf(strings.TrimPrefix(cursor, q.host.Store.Epoch()), "-%d-%d", &resumed.position, &resumed.order)
	if err != nil || resumed.Cursor() != cursor || resumed.position > q.board.Position {
		now.Gap = true
		return now
	}
	resumed.Gap = resumed.position < q.board.Base
	return resumed
}

// Cursor resumes from where the stream is.
func (st *Stream) Cursor() string {
	return fmt.Sprintf("%s-%d-%d", st.reader.host.Store.Epoch(), st.position, st.order)
}

// Next returns what follows, which may be nothing to show. If the stream is up
// to date, it returns a channel that is closed when there is more.
func (st *Stream) Next(ctx context.Context) (news []News, more <-chan struct{}, err error) {
	records, ops, last, more := st.gather()
	if more != nil {
		return nil, more, nil
	}
	if records == nil {
		for r, err := range st.reader.host.Store.Headers(st.position+1, last) {
			if err != nil {
				return nil, nil, err
			}
			if records = append(records, r); len(records) == streamStep {
				last = r.Position
				break
			}
		}
	}
	for (len(records) > 0 || len(ops) > 0 && ops[0].After <= last) && ctx.Err() == nil {
		var r store.Record
		var op *board.Operation
		if len(ops) > 0 && (len(records) == 0 || ops[0].After < records[0].Position) {
			op, ops = ops[0], ops[1:]
			r, st.order = recordOf(op), op.Order
		} else {
			r, records = records[0], records[1:]
			st.position = r.Position
		}
		entry, shown, err := st.reader.entry(r, op)
		if errors.Is(err, store.ErrClosed) {
			return news, nil, err
		}
		if st.Gap = st.Gap || err != nil; shown {
			news = append(news, News{st.Cursor(), entry})
		}
	}
	if len(records) == 0 {
		st.position = last
	}
	return news, nil, ctx.Err()
}

// gather takes the next step's operations, and its records if they are in memory.
func (st *Stream) gather() (records []store.Record, ops []*board.Operation, last uint64, more <-chan struct{}) {
	q := st.reader
	q.board.RLock()
	defer q.board.RUnlock()
	ops, whole := q.board.Operations.Since(st.order)
	if len(ops) == 0 && st.position == q.board.Position {
		return nil, nil, 0, q.board.News
	}
	st.Gap, last = st.Gap || !whole, q.board.Position
	if len(ops) > streamStep {
		ops, last = ops[:streamStep], max(ops[streamStep].After, st.position)
	}
	if _, cached := q.board.Recent.At(st.position + 1); cached {
		last = min(last, st.position+streamStep)
		records = q.board.Recent.Between(st.position+1, last)
	}
	return records, slices.Clone(ops), last, nil
}

// recordOf stands in for an operation's record, so that a stream need not read it.
func recordOf(op *board.Operation) store.Record {
	r := store.Record{Position: op.Position, Received: op.Received, Event: &event.Event{ID: op.Event, Kind: event.KindOperation}}
	if op.Operation != nil {
		r.Time = op.Time
	}
	return r
}
