// Package paged keeps lists and tables of plain numbers on a disk, with the parts in use in memory.
//
// It allows one writer or many readers; the caller holds the lock. A failure of the disk
// unwinds to the caller's deferred Rescue, so that the code between need not test each access.
package paged

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

// ErrDamaged says that a disk cannot be read, is of another format, or holds no whole Save.
var ErrDamaged = errors.New("the saved alert index cannot be used")

// A Disk is an ordered store of keys that one Store has to itself. Several readers may use it at once.
type Disk interface {
	// Get returns a value that the caller may keep, or nil if there is none.
	Get(key []byte) ([]byte, error)
	// Scan visits in order the keys from one up to, but not including, another. The bytes are only lent.
	Scan(from, to []byte, visit func(key, value []byte) bool) error
	// Write commits what fill puts in a batch, all or nothing, unless fill fails. It need not sync,
	// but no later batch may outlast it in a crash. It is called only when too much is unsaved.
	Write(fill func(Batch) error) error
}

// A Batch gathers changes to a Disk. It copies what it is given.
type Batch interface {
	Set(key, value []byte)
	Delete(key []byte)
}

// A Budget bounds a store's memory, in bytes.
type Budget struct {
	// Cached is for pages that are on the disk too. It stretches up to Stretched while the writer keeps coming back to more.
	Cached, Stretched int
	// Unsaved is how much may wait for a Save before the store writes it out by itself.
	Unsaved int
}

// A Store holds lists and tables. Without a disk, it keeps all of them in memory.
type Store struct {
	disk    Disk
	budget  Budget
	parts   []part
	failure atomic.Pointer[error]

	// held says that the writer is at work, and may hold pointers into any page.
	held bool
	// spilled says that the disk is ahead of the last Save.
	spilled bool
	unsaved int
	buffer  []byte

	// mutex guards what readers change: the cache, and each part's share of it.
	mutex sync.Mutex
	cache
}

// A part is a list or a table. Its keys begin with its number.
type part interface {
	// extent returns the size of an item and how many there are, and restore takes the latter back.
	extent() (size, count uint32)
	restore(count uint32)
	save(Batch)
	// drop makes every further access ask the store, which has failed.
	drop()
}

// NewStore returns an empty store. Add its lists and tables, always in the same order, and then Open it if it has a disk.
func NewStore(disk Disk, budget Budget) *Store { return &Store{disk: disk, budget: budget} }

func (s *Store) add(p part) (name byte) {
	s.parts = append(s.parts, p)
	return byte(len(s.parts))
}

var headKey = []byte{0}

// A head is the one value that a start reads.
type head struct {
	Format        string
	Sizes, Counts []uint32
	State         []byte
}

// Pages hold items as they lie in memory, so the processor's byte order is part of the format.
func fullFormat(format int) string {
	return fmt.Sprint("1/", format, "/", binary.NativeEndian.Uint16([]byte{1, 0}))
}

func (s *Store) extents() (sizes, counts []uint32) {
	for _, p := range s.parts {
		size, count := p.extent()
		sizes, counts = append(sizes, size), append(counts, count)
	}
	return sizes, counts
}

// Open finds the last Save and fills in its state. It leaves the state alone if the disk is empty.
func (s *Store) Open(format int, state any) (err error) {
	defer s.Rescue(&err)
	empty := true
	s.must(s.disk.Scan(headKey, []byte{0xff}, func(_, _ []byte) bool { empty = false; return false }))
	if empty {
		return nil
	}
	data := s.read(headKey)
	if len(data) == 0 {
		s.must(errors.New("the program stopped before it had saved a large change"))
	}
	var h head
	s.must(gob.NewDecoder(bytes.NewReader(data)).Decode(&h))
	if sizes, _ := s.extents(); h.Format != fullFormat(format) || !slices.Equal(h.Sizes, sizes) {
		s.must(fmt.Errorf("it was written by another version of the program, in format %s", h.Format))
	}
	for n, p := range s.parts {
		p.restore(h.Counts[n])
	}
	s.must(gob.NewDecoder(bytes.NewReader(h.State)).Decode(state))
	return nil
}

// Save puts what has changed, and the caller's own state, in a batch. The caller commits that before any other call.
func (s *Store) Save(batch Batch, format int, state any) (err error) {
	defer s.Rescue(&err)
	s.check()
	h := head{Format: fullFormat(format), State: s.encode(state)}
	s.saveParts(batch)
	h.Sizes, h.Counts = s.extents()
	batch.Set(headKey, seal(headKey, s.encode(h)))
	s.spilled = false
	s.age()
	return nil
}

func (s *Store) encode(value any) []byte {
	var b bytes.Buffer
	s.must(gob.NewEncoder(&b).Encode(value))
	return b.Bytes()
}

func (s *Store) saveParts(batch Batch) {
	for _, p := range s.parts {
		p.save(batch)
	}
	s.unsaved = 0
}

// Unsaved returns roughly the bytes that wait for a Save. After a spill, that counts as the whole budget.
func (s *Store) Unsaved() int {
	if s.spilled {
		return s.unsaved + s.budget.Unsaved
	}
	return s.unsaved
}

// Hold keeps every page in memory until Release, so that a pointer from At sees what is written through Edit.
func (s *Store) Hold() { s.held = true }

// Release is where the writer holds no pointers, and the store gets back within its budget.
func (s *Store) Release() {
	if s.held = false; s.disk == nil {
		return
	}
	if s.unsaved > s.budget.Unsaved {
		s.check()
		s.must(s.disk.Write(func(batch Batch) error {
			s.saveParts(batch)
			// The empty head tells a later start that the pages belong to no one moment.
			batch.Set(headKey, seal(headKey, nil))
			return nil
		}))
		s.spilled = true
	}
	s.trim()
}

// read returns a sealed value that must be there.
func (s *Store) read(key []byte) []byte {
	value, err := s.disk.Get(key)
	s.must(err)
	data, sound := unseal(key, value)
	if !sound {
		s.must(fmt.Errorf("the value of key %x is missing or has a wrong checksum", key))
	}
	return data
}

// unwinding is the panic that Rescue ends.
type unwinding struct{}

// must makes the store fail for good on an error. The writer may be halfway through a change, so nothing can be read again.
func (s *Store) must(err error) {
	if err == nil {
		return
	}
	failure := fmt.Errorf("%w: %w", ErrDamaged, err)
	s.failure.CompareAndSwap(nil, &failure)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, p := range s.parts {
		p.drop()
	}
	panic(unwinding{})
}

func (s *Store) check() {
	if s.failure.Load() != nil {
		panic(unwinding{})
	}
}

// Err returns the first failure of the disk.
func (s *Store) Err() error {
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Rescue must be deferred around every use of a list or table. If the store has failed, it sets err, unless that is nil.
func (s *Store) Rescue(err *error) {
	if s.failure.Load() == nil {
		return
	}
	if cause := recover(); cause != nil && cause != (unwinding{}) {
		panic(cause)
	}
	if err != nil {
		*err = s.Err()
	}
}
