package site

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

// streamStep bounds the records, and the operations, of one Next.
const streamStep = 256

// A Stream follows what a site applies. It reads from the store when it is
// behind, so a slow reader costs the site nothing.
type Stream struct {
	site *Site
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
func (s *Site) Stream(cursor string) *Stream {
	s.mu.RLock()
	defer s.mu.RUnlock()
	now := &Stream{site: s, position: s.position, order: s.operations.last()}
	switch cursor {
	case "":
		return now
	case "0":
		return &Stream{site: s, order: now.order - uint64(len(s.operations.latest))}
	}
	resumed := &Stream{site: s}
	_, err := fmt.Sscanf(strings.TrimPrefix(cursor, s.store.Epoch()), "-%d-%d", &resumed.position, &resumed.order)
	if err != nil || resumed.Cursor() != cursor || resumed.position > s.position {
		now.Gap = true
		return now
	}
	resumed.Gap = resumed.position < s.base
	return resumed
}

// Cursor resumes from where the stream is.
func (st *Stream) Cursor() string {
	return fmt.Sprintf("%s-%d-%d", st.site.store.Epoch(), st.position, st.order)
}

// Next returns what follows, which may be nothing to show. If the stream is up
// to date, it returns a channel that is closed when there is more.
func (st *Stream) Next(ctx context.Context) (news []News, more <-chan struct{}, err error) {
	records, ops, last, more := st.gather()
	if more != nil {
		return nil, more, nil
	}
	if records == nil {
		for r, err := range st.site.store.Headers(st.position+1, last) {
			if err != nil {
				return nil, nil, err
			}
			if records = append(records, r); len(records) == streamStep {
				last = r.Position
				break
			}
		}
	}
	for (len(records) > 0 || len(ops) > 0 && ops[0].after <= last) && ctx.Err() == nil {
		var r store.Record
		var op *operation
		if len(ops) > 0 && (len(records) == 0 || ops[0].after < records[0].Position) {
			op, ops = ops[0], ops[1:]
			r, st.order = recordOf(op), op.order()
		} else {
			r, records = records[0], records[1:]
			st.position = r.Position
		}
		entry, shown, err := st.site.entry(r, op)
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
func (st *Stream) gather() (records []store.Record, ops []*operation, last uint64, more <-chan struct{}) {
	s := st.site
	s.mu.RLock()
	defer s.mu.RUnlock()
	ops, whole := s.operations.since(st.order)
	if len(ops) == 0 && st.position == s.position {
		return nil, nil, 0, s.news
	}
	st.Gap, last = st.Gap || !whole, s.position
	if len(ops) > streamStep {
		ops, last = ops[:streamStep], max(ops[streamStep].after, st.position)
	}
	if _, cached := recordAt(s.recent.records, st.position+1); cached {
		last = min(last, st.position+streamStep)
		records = slices.Clone(s.recent.records[st.position+1-s.recent.records[0].Position:][:last-st.position])
	}
	return records, slices.Clone(ops), last, nil
}

// recordOf stands in for an operation's record, so that a stream need not read it.
func recordOf(op *operation) store.Record {
	return store.Record{Position: op.position, Received: op.time, Event: &event.Event{ID: op.Event, Kind: event.KindOperation, Time: op.Call.Time}}
}

// wakeStreams needs the write lock.
func (s *Site) wakeStreams() {
	close(s.news)
	s.news = make(chan struct{})
}
