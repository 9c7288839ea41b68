package engine

import (
	"context"
	"fmt"
	"sync"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A Follower builds state from a site's entries outside the round, so it may be
// slow, and may fail. Nothing that it has yet to apply is pruned.
type Follower interface {
	// Apply takes the next entries, which bring it to a cursor. It must not keep
	// the slice, or count on an event's Body. A follower that stores its state
	// stores the cursor and its Anchor with it, and then calls Saved on its Feed.
	// After an error the same entries come again.
	Apply(entries []Entry, reached Cursor) error
}

const (
	// feedStep bounds the entries of one Apply.
	feedStep = 256
	// maxFeedBytes bounds the events that a Feed holds. The rest wait in the store.
	maxFeedBytes  = 4 << 20
	entryOverhead = 256
)

// A Feed holds what one follower has yet to apply. Beyond maxFeedBytes it costs
// memory only for each strong operation and view. It is safe for concurrent
// use, but only one goroutine may call Step.
type Feed struct {
	Bookmark
	follower Follower
	store    Store
	wake     chan struct{}

	mu      sync.Mutex
	waiting []item
	size    int
	origins map[uint64]string
	cursor  Cursor
	err     error
	// pushed and applied count entries. Progress is closed, and replaced, when applied grows.
	pushed, applied uint64
	progress        chan struct{}
}

// An item is an entry, or else a run of count records that is left in the store.
type item struct {
	Entry
	first, count uint64
}

// Follow adds a follower that has applied everything up to a cursor. Call it before Replay.
func (e *Engine) Follow(follower Follower, from Cursor) *Feed {
	f := &Feed{
		follower: follower, store: e.store, cursor: from,
		wake: make(chan struct{}, 1), origins: map[uint64]string{}, progress: make(chan struct{}),
	}
	e.addBookmark(&f.Bookmark, from)
	e.feeds = append(e.feeds, f)
	return f
}

func (f *Feed) push(entries []Entry) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, entry := range entries {
		if f.wanted(entry) {
			f.pushed++
			f.hold(entry)
		}
	}
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *Feed) hold(entry Entry) {
	if f.size >= maxFeedBytes {
		switch effect := entry.Effect.(type) {
		case *replica.Delivery:
			f.leaveInStore(effect)
			return
		case *replica.Execution:
			if effect.Position != 0 {
				// The call shares its memory with a whole packet.
				bare := *effect
				bare.Call.Data, entry.Effect = nil, &bare
			}
		}
	}
	f.size += sizeOf(entry)
	f.waiting = append(f.waiting, item{Entry: entry})
}

func (f *Feed) leaveInStore(d *replica.Delivery) {
	f.origins[d.Event.Log] = d.Site
	if n := len(f.waiting); n > 0 && f.waiting[n-1].count > 0 && f.waiting[n-1].first+f.waiting[n-1].count == d.Position {
		f.waiting[n-1].count++
	} else {
		f.waiting = append(f.waiting, item{first: d.Position, count: 1})
	}
}

func sizeOf(entry Entry) int {
	if d, ok := entry.Effect.(*replica.Delivery); ok {
		return entryOverhead + len(d.Event.Header) + len(d.Event.Body)
	}
	return entryOverhead
}

// Behind reports whether entries are waiting beyond the number that Apply is being given.
func (f *Feed) Behind(given int) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.pushed > f.applied+uint64(given)
}

// Step gives the follower its next entries, and reports whether it applied any.
func (f *Feed) Step() bool {
	items, reached := f.next()
	if len(items) == 0 {
		return false
	}
	entries, err := f.load(items)
	if err == nil {
		for _, entry := range entries {
			reached.Pass(entry)
		}
		err = f.follower.Apply(entries, reached)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err = err; err != nil {
		return false
	}
	f.release(items)
	f.cursor, f.applied = reached, f.applied+uint64(len(entries))
	close(f.progress)
	f.progress = make(chan struct{})
	return true
}

// next copies the first items. It ends a step only before an event, or an operation
// that no view follows: the cursor would already count that view as applied.
func (f *Feed) next() (items []item, cursor Cursor) {
	f.mu.Lock()
	defer f.mu.Unlock()
	count, view := uint64(0), 0
	for i, it := range f.waiting {
		_, isEvent := it.Effect.(*replica.Delivery)
		_, isOperation := it.Effect.(*replica.Execution)
		if count >= feedStep && isOperation && i > view {
			view = f.viewAfter(i)
		}
		if count >= feedStep && (isEvent || isOperation && i > view || it.count > 0) {
			break
		}
		whole := it.count
		it.count = min(whole, feedStep)
		if items, count = append(items, it), count+max(it.count, 1); it.count < whole {
			break
		}
	}
	return items, f.cursor
}

// viewAfter returns where a view waits after an item and before the next event, or zero.
func (f *Feed) viewAfter(i int) int {
	for ; i < len(f.waiting); i++ {
		switch f.waiting[i].Effect.(type) {
		case replica.Installed:
			return i
		case *replica.Delivery, nil:
			return 0
		}
	}
	return 0
}

func (f *Feed) release(items []item) {
	for _, it := range items {
		if head := &f.waiting[0]; head.count > it.count {
			head.first, head.count = head.first+it.count, head.count-it.count
			return
		}
		if it.count == 0 {
			f.size -= sizeOf(it.Entry)
		}
		f.waiting[0], f.waiting = item{}, f.waiting[1:]
	}
	if len(f.waiting) == 0 {
		clear(f.origins)
	}
}

func (f *Feed) load(items []item) ([]Entry, error) {
	entries := make([]Entry, 0, len(items))
	for _, it := range items {
		if x, ok := it.Effect.(*replica.Execution); ok && x.Call.Data == nil && x.Position != 0 {
			r, err := f.store.Header(x.Position)
			if err != nil {
				return nil, err
			}
			x.Call = event.CallOf(r.Event)
		}
		if it.count == 0 {
			entries = append(entries, it.Entry)
			continue
		}
		before := len(entries)
		for r, err := range f.store.Headers(it.first, it.first+it.count-1) {
			if err != nil {
				return nil, err
			}
			entries = append(entries, Entry{Effect: &replica.Delivery{Position: r.Position, Event: r.Event, Site: f.origin(r.Log)}, Received: r.Received})
		}
		if uint64(len(entries)-before) != it.count {
			return nil, fmt.Errorf("the records from %d on: %w", it.first, store.ErrNotFound)
		}
	}
	return entries, nil
}

func (f *Feed) origin(log uint64) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.origins[log]
}

// Wake signals when there may be something for Step.
func (f *Feed) Wake() <-chan struct{} { return f.wake }

// Cursor returns how far the follower has applied.
func (f *Feed) Cursor() Cursor {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.cursor
}

// spare returns the last position that the follower has no more need of.
func (f *Feed) spare() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	position := f.cursor.Position
	for _, it := range f.waiting {
		if x, ok := it.Effect.(*replica.Execution); ok && x.Position != 0 {
			position = min(position, x.Position-1)
		}
	}
	return position
}

// Err says why the last Step failed, if it did.
func (f *Feed) Err() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.err
}

// Wait returns once the follower has applied all that had been acknowledged
// when it was called, so that a caller reads its own writes.
func (f *Feed) Wait(ctx context.Context, stopped <-chan struct{}) error {
	f.mu.Lock()
	for target := f.pushed; f.applied < target; f.mu.Lock() {
		progress, err := f.progress, f.err
		f.mu.Unlock()
		if err != nil {
			return err
		}
		select {
		case <-progress:
		case <-ctx.Done():
			return ctx.Err()
		case <-stopped:
			return store.ErrClosed
		}
	}
	f.mu.Unlock()
	return nil
}
