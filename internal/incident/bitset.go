package incident

import (
	"iter"
	"math"
	"math/bits"
)

// none is the absent number in every list.
const none = math.MaxUint32

// A record's number leaves room for a few other bits.
const (
	numberBits = 27
	numberMask = 1<<numberBits - 1
)

type bitset []uint64

func newBitset(size uint32) bitset { return make(bitset, size/64+1) }
func (b bitset) set(i uint32)      { b[i/64] |= 1 << (i % 64) }
func (b bitset) clear(i uint32)    { b[i/64] &^= 1 << (i % 64) }
func (b bitset) has(i uint32) bool { return int(i/64) < len(b) && b[i/64]>>(i%64)&1 != 0 }

// hasAny reports whether any number of a span is set.
func (b bitset) hasAny(s span) bool {
	for word := s.lo / 64; word <= s.hi/64 && int(word) < len(b); word++ {
		found := b[word]
		if word == s.lo/64 {
			found &= math.MaxUint64 << (s.lo % 64)
		}
		if word == s.hi/64 {
			found &= math.MaxUint64 >> (63 - s.hi%64)
		}
		if found != 0 {
			return true
		}
	}
	return false
}

func (b bitset) count() (count int) {
	for _, word := range b {
		count += bits.OnesCount64(word)
	}
	return count
}

// and keeps what both have. A nil set stands for all numbers.
func (b bitset) and(o bitset) bitset {
	if b == nil {
		return o
	}
	for n := range o {
		b[n] &= o[n]
	}
	return b
}

func (b bitset) all() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for n, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(uint32(n*64 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}
