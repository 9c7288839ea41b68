package paged

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
)

const (
	// The keys of a table fall into shards, each with a filter of its own.
	shardBits = 10
	// maxFilterWords bounds a table's filters at 6 MiB. Past five million keys, more misses reach the disk.
	maxFilterWords = 768
	// keysPerMiss is how many keys can be scanned for the cost of looking one up.
	keysPerMiss = 32
	// entryBytes is roughly what an unsaved entry takes.
	entryBytes = 32
)

// A Table maps numbers to numbers. Each saved entry is a key of its own on the disk.
type Table struct {
	store *Store
	name  byte
	// unsaved is by hash, as the disk is.
	unsaved map[uint64]uint64
	// saved counts the entries written. One that is written again may count twice.
	saved uint32
	// recent holds saved entries, each in the one slot that its hash names.
	recent []entry
	slots  int
	shards []shard
}

type entry struct{ hash, value uint64 }

// A shard has a Bloom filter of its saved keys, since most that are sought are new. The filter is never
// saved: the writer makes it from the disk, once misses have cost as much as that does.
type shard struct {
	filter       []uint64
	keys, misses int
}

// Init adds an empty table to a store, with room in memory for some saved entries.
func (t *Table) Init(s *Store, slots int) {
	t.store, t.name, t.unsaved, t.slots = s, s.add(t), map[uint64]uint64{}, slots
	if s.disk != nil {
		t.shards = make([]shard, 1<<shardBits)
	}
}

// hashOf gives every key a different hash.
func hashOf(key uint64) uint64 {
	key = (key ^ key>>32) * 0x9e3779b97f4a7c15
	key = (key ^ key>>29) * 0xff51afd7ed558ccd
	return key ^ key>>32
}

func (t *Table) key(to []byte, hash uint64) []byte {
	return binary.BigEndian.AppendUint64(append(to, t.name), hash)
}

func (t *Table) shardOf(hash uint64) *shard { return &t.shards[hash>>(64-shardBits)] }

func (s *shard) bits(hash uint64) (word *uint64, bits uint64) {
	word = &s.filter[hash>>24&(1<<24-1)*uint64(len(s.filter))>>24]
	return word, 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

func (s *shard) mayHold(hash uint64) bool {
	if s.filter == nil {
		return true
	}
	word, bits := s.bits(hash)
	return *word&bits == bits
}

// add reports whether the hash may be new.
func (s *shard) add(hash uint64) bool {
	if s.filter == nil {
		return true
	}
	word, bits := s.bits(hash)
	if *word&bits == bits {
		return false
	}
	*word |= bits
	if s.keys++; s.keys > 7*len(s.filter) && len(s.filter) < maxFilterWords {
		s.filter = nil // It is too full, and will be made again larger.
	}
	return true
}

// Get returns the value of a key.
func (t *Table) Get(key uint64) (value uint64, found bool) {
	t.store.check()
	hash := hashOf(key)
	if value, found = t.unsaved[hash]; found || t.saved == 0 || !t.shardOf(hash).mayHold(hash) {
		return value, found
	}
	if value, found = t.recall(hash); found {
		return value, true
	}
	if s := t.shardOf(hash); s.filter == nil && t.store.held {
		if s.misses++; s.misses*keysPerMiss > int(t.saved>>shardBits) {
			t.makeFilter(hash >> (64 - shardBits))
			return t.Get(key)
		}
	}
	data, err := t.store.disk.Get(t.key(nil, hash))
	if t.store.must(err); data == nil {
		return 0, false
	}
	value, size := binary.Uvarint(data)
	if size <= 0 || size != len(data) {
		t.store.must(errors.New("an entry of a table is no number"))
	}
	t.store.mutex.Lock()
	defer t.store.mutex.Unlock()
	t.keep(entry{hash, value})
	return value, true
}

// Put sets the value of a key.
func (t *Table) Put(key, value uint64) {
	before := len(t.unsaved)
	t.unsaved[hashOf(key)] = value
	t.store.unsaved += entryBytes * (len(t.unsaved) - before)
}

func (t *Table) recall(hash uint64) (value uint64, found bool) {
	t.store.mutex.Lock()
	defer t.store.mutex.Unlock()
	// An empty slot reads as hash 0.
	if t.recent == nil || hash == 0 {
		return 0, false
	}
	e := t.recent[hash%uint64(t.slots)]
	return e.value, e.hash == hash
}

func (t *Table) keep(e entry) {
	if t.recent == nil {
		t.recent = make([]entry, t.slots)
	}
	t.recent[e.hash%uint64(t.slots)] = e
}

func (t *Table) makeFilter(number uint64) {
	var hashes []uint64
	first := number << (64 - shardBits)
	t.store.must(t.store.disk.Scan(t.key(nil, first), append(t.key(nil, first|math.MaxUint64>>shardBits), 0), func(key, _ []byte) bool {
		hashes = append(hashes, binary.BigEndian.Uint64(key[1:]))
		return true
	}))
	s := &t.shards[number]
	*s = shard{filter: make([]uint64, min(len(hashes)/3+16, maxFilterWords))}
	for _, hash := range hashes {
		s.add(hash)
	}
}

func (t *Table) save(batch Batch) {
	var key, value []byte
	for _, hash := range slices.Sorted(maps.Keys(t.unsaved)) {
		e := entry{hash, t.unsaved[hash]}
		key, value = t.key(key[:0], hash), binary.AppendUvarint(value[:0], e.value)
		batch.Set(key, value)
		if t.keep(e); t.shardOf(hash).add(hash) && t.saved < math.MaxUint32 {
			t.saved++
		}
	}
	t.unsaved = make(map[uint64]uint64, min(len(t.unsaved), t.slots))
}

func (t *Table) extent() (size, count uint32) { return 0, t.saved }
func (t *Table) restore(count uint32)         { t.saved = count }
func (t *Table) drop()                        {}
