package incident

import "iter"

// A journal changes cells so that the changes can be undone.
type journal struct {
	on      bool
	changes []change
}

type change struct {
	cell   *uint32
	former uint32
}

func (j *journal) set(cell *uint32, value uint32) {
	if j.on && *cell != value {
		j.changes = append(j.changes, change{cell, *cell})
	}
	*cell = value
}

// undo leaves the first changes.
func (j *journal) undo(first int) {
	for i := len(j.changes) - 1; i >= first; i-- {
		*j.changes[i].cell = j.changes[i].former
	}
	j.changes = j.changes[:first]
}

// chains holds lists of numbers under keys, the last added first.
type chains struct {
	journal
	byKey    table
	heads    list[head]
	postings list[posting]
}

// A head stays when its list is undone, and serves when that is done again.
type head struct {
	key   [2]uint32 // halves, which spare the padding
	first uint32
}

type posting struct {
	item, next uint32
	// latest is the last end of this and all further items, past which a search need not look.
	latest moment
}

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

func halves(key uint64) [2]uint32 { return [2]uint32{uint32(key), uint32(key >> 32)} }

// head returns the cell that begins a list, or nil.
func (c *chains) head(key uint64) *uint32 {
	if i := c.byKey.get(key, func(i uint32) bool { return c.heads.at(i).key == halves(key) }); i != none {
		return &c.heads.at(i).first
	}
	return nil
}

func (c *chains) push(key uint64, item uint32, end moment) {
	first := c.head(key)
	if first == nil {
		fresh := func(uint32) bool { return false }
		if c.byKey.makeRoom() {
			for i := range c.heads.len {
				c.byKey.put(uint64(c.heads.at(i).key[1])<<32|uint64(c.heads.at(i).key[0]), i, fresh)
			}
		}
		i := c.heads.add(head{halves(key), none})
		c.byKey.put(key, i, fresh)
		first = &c.heads.at(i).first
	}
	c.pushAt(first, item, end)
}

func (c *chains) pushAt(first *uint32, item uint32, end moment) {
	if *first != none {
		end = max(end, c.postings.at(*first).latest)
	}
	i := c.postings.add(posting{item, *first, end})
	c.postings.len = i
	c.set(&c.postings.len, i+1)
	c.set(first, i)
}

// items yields up to limit items of a list, and stops where all the rest ended before since.
func (c *chains) items(key uint64, limit int, since moment) iter.Seq[uint32] {
	first := uint32(none)
	if cell := c.head(key); cell != nil {
		first = *cell
	}
	return c.itemsAt(first, limit, since)
}

func (c *chains) itemsAt(first uint32, limit int, since moment) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i, left := first, limit; i != none && left > 0; left-- {
			p := c.postings.at(i)
			if p.latest < since || !yield(p.item) {
				return
			}
			i = p.next
		}
	}
}

// newest returns the first item of a list, or none.
func (c *chains) newest(key uint64) uint32 {
	if first := c.head(key); first != nil && *first != none {
		return c.postings.at(*first).item
	}
	return none
}

// sift visits up to limit items of a list, and removes those for which keep is false.
func (c *chains) sift(key uint64, limit int, keep func(item uint32) bool) {
	for cell := c.head(key); cell != nil && *cell != none && limit > 0; limit-- {
		if p := c.postings.at(*cell); keep(p.item) {
			cell = &p.next
		} else {
			c.set(cell, p.next)
		}
	}
}
