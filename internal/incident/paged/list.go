package paged

import (
	"encoding/binary"
	"errors"
	"slices"
	"sort"
	"sync/atomic"
	"unsafe"
)

// pageBytes bounds a page, unless one item is larger.
const pageBytes = 20 << 10

// A List numbers its items from 0. An item holds no pointers, and its size is a multiple of four bytes.
type List[T any] struct {
	// warm points to the first item of each page that has been used lately.
	warm        []atomic.Pointer[T]
	len         uint32
	shift, mask uint32
	// changed has a mark for each page in unsaved.
	changed []bool
	unsaved []uint32

	store    *Store
	name     byte
	form     Form
	resident map[uint32][]T
	// gone remembers when some of the last pages were evicted.
	gone [256]struct {
		page uint32
		at   int
	}
}

// Init adds an empty list to a store, with up to perPage items, a power of two, in each page.
func (l *List[T]) Init(s *Store, perPage int, form Form) {
	l.store, l.name, l.form, l.resident = s, s.add(l), form, map[uint32][]T{}
	for 2<<l.shift <= perPage && l.itemSize()<<(l.shift+1) <= pageBytes {
		l.shift++
	}
	l.mask = 1<<l.shift - 1
}

func (l *List[T]) itemSize() int { return int(unsafe.Sizeof(*(*T)(nil))) }
func (l *List[T]) pageSize() int { return l.itemSize() << l.shift }

// Len returns the number of items.
func (l *List[T]) Len() uint32 { return l.len }

// At returns an item to read.
func (l *List[T]) At(i uint32) *T {
	first := l.warm[i>>(l.shift&31)].Load()
	if first == nil {
		first = l.fetch(i >> l.shift)
	}
	return (*T)(unsafe.Add(unsafe.Pointer(first), uintptr(i&l.mask)*unsafe.Sizeof(*first)))
}

// Edit returns an item to change before the next Release or Save.
func (l *List[T]) Edit(i uint32) *T {
	if page := i >> l.shift; !l.changed[page] {
		l.change(page, false)
	}
	return l.At(i)
}

// Add returns the number of the new item.
func (l *List[T]) Add(item T) uint32 {
	i := l.len
	if page := i >> l.shift; i&l.mask == 0 {
		if int(page) == len(l.warm) {
			l.warm, l.changed = append(l.warm, make([]atomic.Pointer[T], 1)...), append(l.changed, false)
		}
		if !l.changed[page] {
			l.change(page, true)
		}
	}
	*l.Edit(i) = item
	l.len++
	return i
}

// Truncate leaves the first items. The room of the others is used again.
func (l *List[T]) Truncate(length uint32) { l.len = length }

// Search returns the first item for which reached is true, or the length.
func (l *List[T]) Search(reached func(*T) bool) uint32 {
	return uint32(sort.Search(int(l.len), func(i int) bool { return reached(l.At(uint32(i))) }))
}

// change keeps a page in memory until it is saved. One that is blank need not be read first.
func (l *List[T]) change(page uint32, blank bool) {
	s := l.store
	s.check()
	if l.resident[page] == nil && blank {
		l.admit(page, make([]T, 1<<l.shift))
	}
	held := s.held
	s.held = true
	l.fetch(page)
	s.held = held
	l.changed[page], l.unsaved = true, append(l.unsaved, page)
	s.cached, s.unsaved = s.cached-l.pageSize(), s.unsaved+l.pageSize()
}

func (l *List[T]) key(page uint32) []byte { return binary.BigEndian.AppendUint32([]byte{l.name}, page) }

func (l *List[T]) bytes(items []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), l.pageSize())
}

// fetch warms a page. A reader may go on using one that another has since evicted, because nothing changes meanwhile.
func (l *List[T]) fetch(page uint32) *T {
	if first := l.warmUp(page, nil); first != nil {
		return first
	}
	items := make([]T, 1<<l.shift)
	if !l.form.decode(l.bytes(items), l.store.read(l.key(page)), l.itemSize()) {
		l.store.must(errors.New("a page has the wrong length"))
	}
	return l.warmUp(page, items)
}

// warmUp returns nil if the page is neither in memory nor given.
func (l *List[T]) warmUp(page uint32, read []T) *T {
	s := l.store
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.check()
	items := l.resident[page]
	if items == nil {
		if read == nil {
			return nil
		}
		if gone := l.gone[page%uint32(len(l.gone))]; gone.page == page && gone.at > 0 {
			s.missed(gone.at, l.pageSize())
		}
		if items = read; !s.held {
			s.trim()
		}
		l.admit(page, items)
	}
	l.warm[page].Store(&items[0])
	return &items[0]
}

func (l *List[T]) admit(page uint32, items []T) {
	s := l.store
	l.resident[page] = items
	s.queue, s.cached = append(s.queue, frame{l, page}), s.cached+l.pageSize()
}

func (l *List[T]) cool(page uint32) int {
	if l.changed[page] || l.warm[page].Swap(nil) != nil {
		return 0
	}
	delete(l.resident, page)
	gone := &l.gone[page%uint32(len(l.gone))]
	gone.page, gone.at = page, l.store.evicted+1
	return l.pageSize()
}

func (l *List[T]) save(batch Batch) {
	s := l.store
	slices.Sort(l.unsaved)
	for _, page := range l.unsaved {
		if key := l.key(page); page<<l.shift < l.len {
			s.buffer = seal(key, l.form.encode(s.buffer[:0], l.bytes(l.resident[page]), l.itemSize()))
			batch.Set(key, s.buffer)
		} else {
			batch.Delete(key)
		}
		l.changed[page], s.cached = false, s.cached+l.pageSize()
	}
	l.unsaved = l.unsaved[:0]
}

func (l *List[T]) extent() (size, count uint32) { return uint32(l.pageSize()), l.len }

func (l *List[T]) restore(count uint32) {
	pages := (uint64(count) + uint64(l.mask)) >> l.shift
	l.len, l.warm, l.changed = count, make([]atomic.Pointer[T], pages), make([]bool, pages)
}

func (l *List[T]) drop() {
	for page := range l.resident {
		l.warm[page].Store(nil)
	}
}
