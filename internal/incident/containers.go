package incident

import (
	"math"
	"math/bits"
	"sort"
)

// none is the absent number in every list.
const none = math.MaxUint32

const chunkItems = 1024

// A list grows without copying, so pointers into it stay valid. Its items hold
// no pointers, so the garbage collector never reads them.
type list[T any] struct {
	chunks []*[chunkItems]T
	len    uint32
}

func (l *list[T]) at(i uint32) *T { return &l.chunks[i/chunkItems][i%chunkItems] }

func (l *list[T]) add(item T) uint32 {
	if int(l.len/chunkItems) == len(l.chunks) {
		l.chunks = append(l.chunks, new([chunkItems]T))
	}
	*l.at(l.len) = item
	l.len++
	return l.len - 1
}

// search returns the first item for which reached is true, or the length.
func (l *list[T]) search(reached func(*T) bool) uint32 {
	return uint32(sort.Search(int(l.len), func(i int) bool { return reached(l.at(uint32(i))) }))
}

// A table finds the items of a list by a 64-bit key, in four bytes a slot: an
// item's number plus one, under a few bits of its key's hash.
type table struct {
	slots []uint32
	used  int
	seed  uint64 // odd and secret, so that no sender can crowd one slot
}

const (
	numberBits = 27
	numberMask = 1<<numberBits - 1
)

func (t *table) home(key uint64) (slot int, tag uint32) {
	high, low := bits.Mul64(key, t.seed)
	hash := (high ^ low) * 0x9e3779b97f4a7c15
	return int(hash >> 32 * uint64(len(t.slots)) >> 32), uint32(hash) &^ numberMask
}

// probe returns the slot of the item that is wanted, or the empty slot for it.
func (t *table) probe(key uint64, wanted func(uint32) bool) (*uint32, uint32) {
	i, tag := t.home(key)
	for {
		if slot := &t.slots[i]; *slot == 0 || *slot&^numberMask == tag && wanted(*slot&numberMask-1) {
			return slot, tag
		}
		if i++; i == len(t.slots) {
			i = 0
		}
	}
}

// get returns the item that is wanted, or none.
func (t *table) get(key uint64, wanted func(uint32) bool) uint32 {
	if t.used == 0 {
		return none
	}
	slot, _ := t.probe(key, wanted)
	return *slot&numberMask - 1
}

// put stores an item, and returns the one that it replaces, or none.
func (t *table) put(key uint64, item uint32, wanted func(uint32) bool) uint32 {
	slot, tag := t.probe(key, wanted)
	replaced := *slot&numberMask - 1
	if *slot = tag | (item + 1); replaced == none {
		t.used++
	}
	return replaced
}

// makeRoom empties and doubles a table that is nearly full. If it reports
// true, the caller puts every item again, which reads the list in order.
func (t *table) makeRoom() bool {
	if t.used*4 < len(t.slots)*3 {
		return false
	}
	t.slots, t.used = make([]uint32, max(48, 2*len(t.slots))), 0
	return true
}

type bitset []uint64

func newBitset(size uint32) bitset { return make(bitset, size/64+1) }
func (b bitset) set(i uint32)      { b[i/64] |= 1 << (i % 64) }
func (b bitset) has(i uint32) bool { return b[i/64]>>(i%64)&1 != 0 }
