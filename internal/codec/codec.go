// Package codec holds the primitives of every stored and sent record: varints,
// fixed 64-bit words and length-prefixed bytes.
package codec

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed means that a record was cut short or holds an impossible value.
var ErrMalformed = errors.New("malformed record")

// A Writer appends to itself.
type Writer []byte

func (w *Writer) Byte(b byte)     { *w = append(*w, b) }
func (w *Writer) Uint(n uint64)   { *w = binary.AppendUvarint(*w, n) }
func (w *Writer) Int(n int64)     { *w = binary.AppendVarint(*w, n) }
func (w *Writer) Word(n uint64)   { *w = binary.LittleEndian.AppendUint64(*w, n) }
func (w *Writer) Count(n int)     { w.Uint(uint64(n)) }
func (w *Writer) Bytes(b []byte)  { w.Count(len(b)); *w = append(*w, b...) }
func (w *Writer) String(s string) { w.Count(len(s)); *w = append(*w, s...) }

func (w *Writer) Bool(b bool) {
	if b {
		w.Byte(1)
	} else {
		w.Byte(0)
	}
}

// WriteList writes a count and then each item.
func WriteList[T any](w *Writer, items []T, write func(*Writer, T)) {
	w.Count(len(items))
	for _, item := range items {
		write(w, item)
	}
}

// A Reader returns zeros after its first failure, so callers check once, at
// the end. The slices that it returns share its input.
type Reader struct {
	data   []byte
	failed bool
}

func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Fail marks the record as malformed.
func (r *Reader) Fail() { r.data, r.failed = nil, true }

// Rest returns what is still unread.
func (r *Reader) Rest() []byte { return r.data }

// Err reports whether any read has failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}

// Take returns the next n bytes.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.data) {
		r.Fail()
		return nil
	}
	taken := r.data[:n:n]
	r.data = r.data[n:]
	return taken
}

func (r *Reader) Byte() byte {
	if b := r.Take(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

func (r *Reader) Word() uint64 {
	if b := r.Take(8); len(b) == 8 {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (r *Reader) Uint() uint64 {
	n, size := binary.Uvarint(r.data)
	if size <= 0 {
		r.Fail()
		return 0
	}
	r.data = r.data[size:]
	return n
}

func (r *Reader) Int() int64 {
	zigzag := r.Uint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Count reads a number of items, which cannot exceed the bytes that are left.
func (r *Reader) Count() int {
	n := r.Uint()
	if n > uint64(len(r.data)) {
		r.Fail()
		return 0
	}
	return int(n)
}

func (r *Reader) Bool() bool    { return r.Byte() != 0 }
func (r *Reader) Bytes() []byte { return r.Take(r.Count()) }
func (r *Reader) Text() string  { return string(r.Bytes()) }

// ReadList reads what WriteList wrote.
func ReadList[T any](r *Reader, read func(*Reader) T) []T {
	count := r.Count()
	if count == 0 {
		return nil
	}
	// A false count must not reserve memory.
	items := make([]T, 0, min(count, 64))
	for ; count > 0 && !r.failed; count-- {
		items = append(items, read(r))
	}
	return items
}
