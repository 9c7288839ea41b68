package engine

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"alertnet/internal/codec"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A Cursor says how far a follower has got. Its Position means something only
// in one store, whereas Order is the same at every site.
type Cursor struct{ Position, Order uint64 }

// Pass moves the cursor past an entry.
func (c *Cursor) Pass(entry Entry) {
	switch effect := entry.Effect.(type) {
	case *replica.Delivery:
		c.Position = effect.Position
	case *replica.Execution:
		c.Order = effect.Order
	}
}

// Covers reports whether the cursor has passed all that another has.
func (c Cursor) Covers(other Cursor) bool {
	return c.Position >= other.Position && c.Order >= other.Order
}

// A Bookmark says where a reader of the entries began, and how far it has saved what it made of them.
type Bookmark struct {
	from Cursor
	// last is the newest position offered.
	last  uint64
	saved atomic.Pointer[Cursor]
}

func (e *Engine) addBookmark(b *Bookmark, from Cursor) {
	b.from, b.last = from, e.Base
	b.Saved(from)
	e.bookmarks = append(e.bookmarks, b)
}

// WatchFrom is Watch for a watcher that saves its state, and has seen everything up to a cursor. Call it before Replay.
func (e *Engine) WatchFrom(watcher func(Entry), from Cursor) *Bookmark {
	b := &Bookmark{}
	e.addBookmark(b, from)
	e.Watch(func(entry Entry) {
		if b.wanted(entry) {
			watcher(entry)
		}
	})
	return b
}

// Saved says that the reader's state, up to a cursor, would outlast a crash. It is safe for concurrent use.
func (b *Bookmark) Saved(cursor Cursor) { b.saved.Store(&cursor) }

func (b *Bookmark) wanted(entry Entry) bool {
	switch effect := entry.Effect.(type) {
	case *replica.Delivery:
		b.last = effect.Position
	case *replica.Execution:
		return effect.Order > b.from.Order
	case replica.Regated, replica.Behind:
		return false
	}
	// A view or the like comes in the same step as the event that brought it.
	return b.last > b.from.Position
}

// Saved returns the cursor that every reader has saved, and so the furthest that a start could skip.
// It is safe for concurrent use once the replay has begun.
func (e *Engine) Saved() Cursor {
	least := Cursor{store.End, math.MaxUint64}
	for _, b := range e.bookmarks {
		saved := b.saved.Load()
		least = Cursor{min(least.Position, saved.Position), min(least.Order, saved.Order)}
	}
	return least
}

// Anchor returns what ties a position to this store. Save it with a cursor. It is safe for concurrent use.
func (e *Engine) Anchor(position uint64) (uint64, error) {
	anchor, err := anchorIn(e.store, position)
	if errors.Is(err, store.ErrNotFound) {
		return anchor, nil
	}
	return anchor, err
}

// Anchored reports whether a saved position still means what it did, and nothing after it has been pruned. Call it before Replay.
func (e *Engine) Anchored(position, saved uint64) bool {
	anchor, err := anchorIn(e.store, position)
	if position == e.Base {
		// The record may have gone since.
		return anchor>>32 == saved>>32
	}
	return position > e.Base && err == nil && anchor == saved
}

// anchorIn has the store in its upper half, and the record in its lower. A store that lost its
// tail may get the same event at the same position again, but not in the same millisecond.
func anchorIn(db Store, position uint64) (uint64, error) {
	anchor := xxhash.Sum64String(db.Epoch()) << 32
	r, err := db.Header(position)
	if err != nil {
		return anchor, err
	}
	var w codec.Writer
	w.Word(r.Hash())
	w.Int(r.Received)
	return anchor | xxhash.Sum64(w)>>32, nil
}
