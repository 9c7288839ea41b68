package store

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
)

// Survivors yields every whole record that can still be read, and an error at
// the start of each stretch that cannot. If the store had to be pieced together,
// an error that says why comes first.
func (s *Store) Survivors() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		if s.pieced != nil && !yield(Record{}, s.pieced) {
			return
		}
		inDamage := false
		s.walk(headerKey, func(position uint64, value []byte, err error) bool {
			var r Record
			if err != nil {
				err = fmt.Errorf("the records from %d on: %w", position, err)
			} else if r, err = decodeRecord(position, bytes.Clone(value)); err == nil {
				err = s.Fill(r)
			}
			if (err == nil || !inDamage) && !yield(r, err) {
				return false
			}
			inDamage = err != nil
			return true
		})
	}
}

// Headless visits the readable bodies whose headers cannot be read.
func (s *Store) Headless(visit func(body []byte) error) (refusal error) {
	s.walk(bodyKey, func(position uint64, body []byte, err error) bool {
		if err != nil {
			return true
		}
		if _, err := s.Header(position); err != nil {
			refusal = visit(bytes.Clone(body))
		}
		return refusal == nil
	})
	return refusal
}

// walk visits the values of one kind in order, with an error in place of each
// damaged block, until visit says no more. A value is valid only during the call.
func (s *Store) walk(kind byte, visit func(position uint64, value []byte, err error) (more bool)) {
	// A scan opens every level of the database, so it can fail on a block that lies
	// far ahead. Only the failure of a single position says that this one is lost.
	for next, width, more := uint64(0), uint64(End), true; more && next < End; {
		width = min(width, End-next)
		end := next + width
		err := s.scan(s.db, key(kind, next), key(kind, end), func(k, value []byte) (bool, error) {
			next, more = positionOf(k)+1, visit(positionOf(k), value, nil)
			return more, nil
		})
		switch {
		case errors.Is(err, ErrClosed):
			visit(next, nil, err)
			return
		case err == nil:
			next, width = end, 2*min(width, End/2)
		case width > 1:
			width /= 2
		default:
			more = visit(next, nil, err)
			next = s.pastDamage(kind, next, err)
		}
	}
}

// pastDamage returns the first position after bad that does not fail in the same
// way. An error names its block, so this never jumps from one damaged block over
// good ones to another.
func (s *Store) pastDamage(kind byte, bad uint64, fault error) uint64 {
	past := uint64(End)
	for past-bad > 1 {
		middle := bad + (past-bad)/2
		err := s.scan(s.db, key(kind, middle), key(kind, middle+1), func(_, _ []byte) (bool, error) { return false, nil })
		if err != nil && err.Error() == fault.Error() {
			bad = middle
		} else {
			past = middle
		}
	}
	return past
}
