package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// End is past every position.
const End = math.MaxUint64 - 1

// ErrNotFound means that a record was pruned, or never stored.
var ErrNotFound = errors.New("not in the store")

func (s *Store) get(key []byte) ([]byte, error) {
	if !s.enter() {
		return nil, ErrClosed
	}
	defer s.users.Done()
	value, closer, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	defer closer.Close()
	return bytes.Clone(value), nil
}

// Header reads a record without its body.
func (s *Store) Header(position uint64) (Record, error) {
	value, err := s.get(key(headerKey, position))
	if err != nil {
		return Record{}, fmt.Errorf("record %d: %w", position, err)
	}
	return decodeRecord(position, value)
}

// Fill reads a record's body into it, and checks it.
func (s *Store) Fill(r Record) error {
	if r.BodySize == 0 {
		return nil
	}
	body, err := s.get(key(bodyKey, r.Position))
	if err == nil {
		err = r.Attach(body)
	}
	if err != nil {
		return fmt.Errorf("the body of record %d: %w", r.Position, err)
	}
	return nil
}

func decodeRecord(position uint64, value []byte) (Record, error) {
	received, n := binary.Varint(value)
	in := codec.NewReader(value[max(n, 0):])
	r := Record{position, received, event.ReadHeader(in)}
	if n <= 0 || in.Err() != nil || len(in.Rest()) > 0 {
		return Record{}, fmt.Errorf("record %d: %w", position, codec.ErrMalformed)
	}
	return r, nil
}

// Headers yields the records from one position to another, without bodies. An error ends it.
func (s *Store) Headers(from, to uint64) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		if from > to {
			return
		}
		err := s.scan(s.db, key(headerKey, from), key(headerKey, to+1), func(k, value []byte) (bool, error) {
			r, err := decodeRecord(positionOf(k), bytes.Clone(value))
			return err == nil && yield(r, nil), err
		})
		if err != nil {
			yield(Record{}, err)
		}
	}
}

// AllHeaders is Headers for the whole store, read ahead on another core.
func (s *Store) AllHeaders() iter.Seq2[Record, error] {
	const batchSize = 256
	return func(yield func(Record, error) bool) {
		batches, failure := make(chan []Record, 4), error(nil)
		var abandoned atomic.Bool
		go func() {
			defer close(batches)
			batch := make([]Record, 0, batchSize)
			for r, err := range s.Headers(0, End) {
				if failure = err; err != nil || abandoned.Load() {
					break
				}
				if batch = append(batch, r); len(batch) == batchSize {
					batches <- batch
					batch = make([]Record, 0, batchSize)
				}
			}
			batches <- batch
		}()
		for batch := range batches {
			for i := 0; i < len(batch) && !abandoned.Load(); i++ {
				if !yield(batch[i], nil) {
					abandoned.Store(true)
				}
			}
		}
		if failure != nil && !abandoned.Load() {
			yield(Record{}, failure)
		}
	}
}

// Last returns the position of the last record, or zero.
func (s *Store) Last() (uint64, error) {
	if !s.enter() {
		return 0, ErrClosed
	}
	defer s.users.Done()
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: []byte{headerKey}, UpperBound: []byte{headerKey + 1}})
	if err != nil {
		return 0, err
	}
	defer it.Close()
	if !it.Last() {
		return 0, it.Error()
	}
	return positionOf(it.Key()), nil
}

func positionOf(key []byte) uint64 {
	if len(key) != 9 {
		return 0
	}
	return binary.BigEndian.Uint64(key[1:])
}

// scan visits keys until visit says no more. They are valid only during the call.
func (s *Store) scan(from pebble.Reader, lower, upper []byte, visit func(key, value []byte) (more bool, err error)) error {
	if !s.enter() {
		return ErrClosed
	}
	defer s.users.Done()
	it, err := from.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	if err != nil {
		return err
	}
	defer it.Close()
	var previous []byte
	for it.First(); it.Valid(); it.Next() {
		// A store that was pieced together may hold one write twice, in a table and in a log.
		if s.pieced != nil {
			if bytes.Equal(it.Key(), previous) {
				continue
			}
			previous = append(previous[:0], it.Key()...)
		}
		value, err := it.ValueAndErr()
		if err != nil {
			return err
		}
		if s.closing.Load() {
			return ErrClosed
		}
		if more, err := visit(it.Key(), value); !more || err != nil {
			return err
		}
	}
	return it.Error()
}

// Events reads whole events at rising positions. Those that cannot be read are
// left out, and the error is the first one's.
func (s *Store) Events(positions []uint64) (events []*event.Event, err error) {
	if !s.enter() {
		return nil, ErrClosed
	}
	defer s.users.Done()
	headers, err := s.db.NewIter(nil)
	if err != nil {
		return nil, err
	}
	defer headers.Close()
	bodies, err := s.db.NewIter(nil)
	if err != nil {
		return nil, err
	}
	defer bodies.Close()
	for _, position := range positions {
		r, failure := decodeRecord(position, seek(headers, key(headerKey, position)))
		if failure == nil && r.BodySize > 0 {
			failure = r.Attach(seek(bodies, key(bodyKey, position)))
		}
		// A seek also fails on a damaged block that merely comes next in some level.
		if failure != nil {
			if r, failure = s.Header(position); failure == nil {
				failure = s.Fill(r)
			}
		}
		if failure == nil {
			events = append(events, r.Event)
		} else if err == nil {
			err = failure
		}
	}
	return events, err
}

func seek(it *pebble.Iterator, key []byte) []byte {
	if !it.SeekGE(key) || !bytes.Equal(it.Key(), key) {
		return nil
	}
	value, _ := it.ValueAndErr()
	return bytes.Clone(value)
}

// Base returns what replaces the pruned events. It is zero if there are none.
func (s *Store) Base() (Base, error) {
	value, err := s.get([]byte{baseKey})
	if errors.Is(err, ErrNotFound) {
		return Base{}, nil
	}
	if err != nil {
		return Base{}, err
	}
	return decodeBase(value)
}

func decodeBase(value []byte) (Base, error) {
	position, n := binary.Uvarint(value)
	if n <= 0 {
		return Base{}, fmt.Errorf("the base of the store: %w", codec.ErrMalformed)
	}
	return Base{position, value[n:]}, nil
}

// Local returns the private state whose names start with prefix.
func (s *Store) Local(prefix string) (map[string][]byte, error) {
	found, lower := map[string][]byte{}, append([]byte{localKey}, prefix...)
	return found, s.scan(s.db, lower, []byte{localKey + 1}, func(k, value []byte) (bool, error) {
		if !bytes.HasPrefix(k, lower) {
			return false, nil
		}
		found[string(k[1:])] = append([]byte{}, value...)
		return true, nil
	})
}
