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
	// maxFilterWords bounds a table's filters at 6 MiB, or 9 if it is dated. Past five million keys, more misses reach the disk.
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
	// dated says that the upper half of each value is a time, by which Since can pass over it unread.
	dated bool
}

type entry struct{ hash, value uint64 }

// A shard has a Bloom filter of its saved keys, since most that are sought are new. The filter is never
// saved: the writer makes it from the disk, once misses have cost as much as that does.
type shard struct {
	filter []uint64
	// latest has, in a dated table, the last time among the entries of each word of the filter.
	latest       []uint32
	keys, misses int
}

// Init adds an empty table to a store, with room in memory for some saved entries.
func (t *Table) Init(s *Store, slots int, dated bool) {
	t.store, t.name, t.unsaved, t.slots = s, s.add(t), map[uint64]uint64{}, slots
	if t.dated = dated; s.disk != nil {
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

func (s *shard) bits(hash uint64) (word, bits uint64) {
	word = (hash >> 24 & (1<<24 - 1)) * uint64(len(s.filter)) >> 24
	return word, 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

func (s *shard) mayHold(hash uint64, since uint32) bool {
	if s.filter == nil {
		return true
	}
	word, bits := s.bits(hash)
	return s.filter[word]&bits == bits && (since == 0 || s.latest[word] >= since)
}

// add reports whether the entry may be new.
func (s *shard) add(e entry) bool {
	if s.filter == nil {
		return true
	}
	word, bits := s.bits(e.hash)
	if s.latest != nil {
		s.latest[word] = max(s.latest[word], uint32(e.value>>32))
	}
	if s.filter[word]&bits == bits {
		return false
	}
	s.filter[word] |= bits
	if s.keys++; s.keys > 7*len(s.filter) && len(s.filter) < maxFilterWords {
		s.filter = nil // It is too full, and will be made again larger.
	}
	return true
}

// Get returns the value of a key.
func (t *Table) Get(key uint64) (value uint64, found bool) { return t.Since(key, 0) }

// Since is Get for a dated table. It need not find an entry that is earlier than a time.
func (t *Table) Since(key uint64, since uint32) (value uint64, found bool) {
	t.store.check()
	hash := hashOf(key)
	if value, found = t.unsaved[hash]; found || t.saved == 0 || !t.shardOf(hash).mayHold(hash, since) {
		return value, found
	}
	if value, found = t.recall(hash); found {
		return value, true
	}
	if s := t.shardOf(hash); s.filter == nil && t.store.held {
		if s.misses++; s.misses*keysPerMiss > int(t.saved>>shardBits) {
			t.makeFilter(hash >> (64 - shardBits))
			return t.Since(key, since)
		}
	}
	data, err := t.store.disk.Get(t.key(nil, hash))
	if t.store.must(err); data == nil {
		return 0, false
	}
	value, err = valueOf(data)
	t.store.must(err)
	t.store.mutex.Lock()
	defer t.store.mutex.Unlock()
	t.keep(entry{hash, value})
	return value, true
}

func valueOf(data []byte) (uint64, error) {
	if value, size := binary.Uvarint(data); size > 0 && size == len(data) {
		return value, nil
	}
	return 0, errors.New("an entry of a table is no number")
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
	var entries []entry
	var bad error
	first := number << (64 - shardBits)
	t.store.must(t.store.disk.Scan(t.key(nil, first), append(t.key(nil, first|math.MaxUint64>>shardBits), 0), func(key, data []byte) bool {
		e := entry{hash: binary.BigEndian.Uint64(key[1:])}
		e.value, bad = valueOf(data)
		entries = append(entries, e)
		return bad == nil
	}))
	t.store.must(bad)
	t.setFilter(&t.shards[number], entries)
}

func (t *Table) setFilter(s *shard, entries []entry) {
	if *s = (shard{filter: make([]uint64, min(len(entries)/3+16, maxFilterWords))}); t.dated {
		s.latest = make([]uint32, len(s.filter))
	}
	for _, e := range entries {
		s.add(e)
	}
}

func (t *Table) save(batch Batch) {
	if t.saved == 0 && len(t.unsaved) > 0 {
		// The disk has none of the table yet, so the first filters need no scan.
		for i := range t.shards {
			t.setFilter(&t.shards[i], nil)
		}
	}
	var key, value []byte
	for _, hash := range slices.Sorted(maps.Keys(t.unsaved)) {
		e := entry{hash, t.unsaved[hash]}
		key, value = t.key(key[:0], hash), binary.AppendUvarint(value[:0], e.value)
		batch.Set(key, value)
		if t.keep(e); t.shardOf(hash).add(e) && t.saved < math.MaxUint32 {
			t.saved++
		}
	}
	t.unsaved = make(map[uint64]uint64, min(len(t.unsaved), t.slots))
}

func (t *Table) extent() (size, count uint32) { return 0, t.saved }
func (t *Table) restore(count uint32)         { t.saved = count }
func (t *Table) drop()                        {}
