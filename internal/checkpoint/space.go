package checkpoint

import (
	"bytes"
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// A Space is the keys of one user. A read that fails declares the checkpoint damaged.
type Space struct {
	db     *DB
	reader pebble.Reader
	prefix []byte
}

// Space returns the keys under a name, which is stored with each of them.
func (d *DB) Space(name string) Space { return Space{db: d, reader: d.db}.Within(name) }

// Within returns a part of a space. The space's own keys should not start with the name.
func (s Space) Within(name string) Space {
	return Space{s.db, s.reader, append(s.key([]byte(name)), '/')}
}

func (s Space) key(key []byte) []byte {
	return append(append(make([]byte, 0, len(s.prefix)+len(key)+1), s.prefix...), key...)
}

// end returns the key that ends a range, or for nil the one that ends the space.
func (s Space) end(key []byte) []byte {
	end := s.key(key)
	if key == nil {
		end[len(end)-1]++
	}
	return end
}

// Fail declares the checkpoint damaged.
func (s Space) Fail(cause error) { s.db.Fail(cause) }

func (s Space) failed(err error) error {
	if err == nil {
		return nil
	}
	s.db.fail(err)
	return s.db.Err()
}

// Get returns a copy of a value, or nil if there is none.
func (s Space) Get(key []byte) ([]byte, error) {
	if err := s.db.enter(); err != nil {
		return nil, err
	}
	defer s.db.users.Done()
	value, closer, err := s.reader.Get(s.key(key))
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, s.failed(err)
	}
	defer closer.Close()
	return append([]byte{}, value...), nil
}

// Scan visits, in rising order, the keys from one up to but not including another,
// until visit says no more. Nil is no bound. Keys and values are valid only during the call.
func (s Space) Scan(from, to []byte, visit func(key, value []byte) (more bool)) error {
	return s.scan(from, to, (*pebble.Iterator).First, (*pebble.Iterator).Next, visit)
}

// ScanBack is Scan in falling order.
func (s Space) ScanBack(from, to []byte, visit func(key, value []byte) (more bool)) error {
	return s.scan(from, to, (*pebble.Iterator).Last, (*pebble.Iterator).Prev, visit)
}

func (s Space) scan(from, to []byte, first, next func(*pebble.Iterator) bool, visit func(key, value []byte) bool) error {
	if err := s.db.enter(); err != nil {
		return err
	}
	defer s.db.users.Done()
	bounds := pebble.IterOptions{LowerBound: s.key(from), UpperBound: s.end(to)}
	if bytes.Compare(bounds.LowerBound, bounds.UpperBound) >= 0 {
		return nil
	}
	it, err := s.reader.NewIter(&bounds)
	if err != nil {
		return s.failed(err)
	}
	defer it.Close()
	for valid := first(it); valid; valid = next(it) {
		value, err := it.ValueAndErr()
		if err != nil {
			return s.failed(err)
		}
		if s.db.closing.Load() {
			return ErrClosed
		}
		if !visit(it.Key()[len(s.prefix):], value) {
			break
		}
	}
	return s.failed(it.Error())
}

// Clear deletes all the keys, and writes nothing if there are none.
func (s Space) Clear() error {
	empty := true
	if err := s.Scan(nil, nil, func(_, _ []byte) bool { empty = false; return false }); err != nil || empty {
		return err
	}
	batch := s.db.NewBatch()
	batch.DeleteRange(s, nil, nil)
	return batch.Commit(0)
}

// After returns the first key after all that start with a prefix, as Scan takes it.
func After(prefix []byte) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			return append(bytes.Clone(prefix[:i]), prefix[i]+1)
		}
	}
	return nil
}

// A Batch is stored whole or not at all, and never without those committed before
// it. It copies what it is given. One goroutine may use it, and commit it once.
type Batch struct {
	db *DB
	// Only an indexed batch can give errors.
	batch pebble.Batch
}

// NewBatch returns an empty batch, which may be abandoned.
func (d *DB) NewBatch() *Batch { return &Batch{db: d} }

// Set stores a value.
func (b *Batch) Set(s Space, key, value []byte) {
	op := b.batch.SetDeferred(len(s.prefix)+len(key), len(value))
	copy(op.Key[copy(op.Key, s.prefix):], key)
	copy(op.Value, value)
	_ = op.Finish()
}

// Delete removes a key.
func (b *Batch) Delete(s Space, key []byte) { _ = b.batch.Delete(s.key(key), nil) }

// DeleteRange removes the keys that Scan would visit.
func (b *Batch) DeleteRange(s Space, from, to []byte) {
	if from, to = s.key(from), s.end(to); bytes.Compare(from, to) < 0 {
		_ = b.batch.DeleteRange(from, to, nil)
	}
}

// Size returns the bytes that the batch holds.
func (b *Batch) Size() int { return b.batch.Len() }

// Commit shows the batch to readers. Position is the newest record that it draws
// on, which must be synced. It may wait for the disk, so the loop must not call it.
func (b *Batch) Commit(position uint64) error {
	d := b.db
	if err := d.enter(); err != nil {
		return err
	}
	defer d.users.Done()
	d.commits.Lock()
	defer d.commits.Unlock()
	if position > d.anchored || d.anchored == 0 {
		anchor, err := d.anchor(position)
		if err != nil {
			return err
		}
		b.Set(d.Space(anchorSpace), nil, anchor)
		d.anchored = position
	}
	return Space{db: d}.failed(d.guard(func() error { return d.db.Apply(&b.batch, pebble.NoSync) }))
}
