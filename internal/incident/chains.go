package incident

import (
	"iter"

	"alertnet/internal/incident/paged"
)

// chains holds lists of numbers under keys, the last added first.
type chains struct {
	// heads has each list's first posting, under that posting's latest, which spares a search a read of old pages.
	heads    paged.Table
	postings paged.List[posting]
}

type posting struct {
	item, next uint32
	// latest is the last end of this and all further items, past which a search need not look.
	latest moment
}

// untimed is the end of an item in a list that is never searched by time.
const untimed moment = 0

// A use keeps apart the keys of different lists.
type use uint64

const (
	forPlace use = iota + 1
	forMapped
	forLooseEnding
	forHint
	forStanding
	forWaiting
	forGone
	forLinks
	forSeen
	forParted
	forLapsed
)

func (u use) key(parts ...uint32) uint64 {
	key := uint64(u) * 0x9e3779b97f4a7c15
	for _, part := range parts {
		key = (key ^ uint64(part)) * 0xff51afd7ed558ccd
		key ^= key >> 32
	}
	return key
}

// head returns the first posting of a list, or none, and the last end of its items.
func (c *chains) head(key uint64) (first uint32, latest moment) {
	if packed, found := c.heads.Get(key); found {
		return uint32(packed), moment(packed >> 32)
	}
	return none, 0
}

func (c *chains) putHead(key uint64, first uint32) {
	var latest moment
	if first != none {
		latest = c.postings.At(first).latest
	}
	c.heads.Put(key, uint64(latest)<<32|uint64(first))
}

func (f *fold) push(key uint64, item uint32, end moment) {
	first, latest := f.head(key)
	f.setHead(key, first, f.postings.Add(posting{item, first, max(end, latest)}))
}

// prepend returns the first posting of a list that has no key, once it has one more item.
func (c *chains) prepend(item, first uint32) uint32 {
	return c.postings.Add(posting{item, first, untimed})
}

// items yields up to limit items of a list, and stops where all the rest ended before since.
func (c *chains) items(key uint64, limit int, since moment) iter.Seq[uint32] {
	return func(yield func(uint32) bool) { c.walk(c.firstSince(key, since), limit, since, yield) }
}

func (c *chains) firstSince(key uint64, since moment) uint32 {
	if packed, found := c.heads.Since(key, uint32(since)); found && moment(packed>>32) >= since {
		return uint32(packed)
	}
	return none
}

func (c *chains) itemsAt(first uint32, limit int, since moment) iter.Seq[uint32] {
	return func(yield func(uint32) bool) { c.walk(first, limit, since, yield) }
}

// walk stands apart so that the iterators are small enough to inline, and a loop over one allocates nothing.
func (c *chains) walk(first uint32, limit int, since moment, yield func(uint32) bool) {
	for i, left := first, limit; i != none && left > 0; left-- {
		p := c.postings.At(i)
		if p.latest < since || !yield(p.item) {
			return
		}
		i = p.next
	}
}

// newest returns the first item of a list, or none.
func (c *chains) newest(key uint64) uint32 {
	if first, _ := c.head(key); first != none {
		return c.postings.At(first).item
	}
	return none
}

// sift visits up to limit items of a list, and removes those for which keep is false.
func (f *fold) sift(key uint64, limit int, keep func(item uint32) bool) {
	i, _ := f.head(key)
	for kept := uint32(none); i != none && limit > 0; limit-- {
		p := f.postings.At(i)
		switch {
		case keep(p.item):
			kept = i
		case kept == none:
			f.setHead(key, i, p.next)
		default:
			f.setNext(kept, p.next)
		}
		i = p.next
	}
}
