package incident

import (
	"cmp"
	"slices"
)

// maxMarks bounds the names, keys and gauges that an incident remembers. Further ones contradict nothing.
const maxMarks = 64

// A link is evidence that leads from one record to another.
type link struct {
	to  uint32
	why reason
}

// A reason is a kind of evidence. The stronger come first.
type reason uint8

const (
	byReference reason = iota
	byReferrer
	bySameTarget
	byIdentifier
	byVTEC
	byEpisode
	byKey
	byEnding
	bySharedKey
	byName
	byArea
	byGeocode
	byBulletin
	byMerge
	bySplit
	bySelect
)

func (k link) pack() uint32     { return uint32(k.why)<<numberBits | k.to }
func unpack(packed uint32) link { return link{packed & numberMask, reason(packed >> numberBits)} }

// joinWarning acts on a record's certain links.
func (f *fold) joinWarning(i uint32) {
	if len(f.certain) == 0 {
		return
	}
	f.inheritSeen(i)
	for _, k := range f.certain {
		first, second := f.warningOf(k.to), f.warningOf(i)
		if f.causally(second, first) < 0 {
			first, second = second, first
		}
		f.set(f.at(second), warningCell, first)
	}
	// Where a person has split a warning, a message goes with what it is closest to.
	closeness := func(k link) uint8 { return 2*byteOf(k.why == byReference) + byteOf(f.at(k.to).endedBy == i) }
	partedAt := func(k link) uint32 {
		if split := f.parted(k.to); split != none {
			return f.decisions.At(split).rank + 1
		}
		return 0
	}
	closest := slices.MaxFunc(f.certain, func(a, b link) int {
		return cmp.Or(cmp.Compare(closeness(a), closeness(b)), cmp.Compare(partedAt(a), partedAt(b)))
	})
	split := f.parted(closest.to)
	if split != none {
		f.remember(i, hasParted, forParted, split)
	}
	for _, k := range f.certain {
		if f.parted(k.to) == split {
			f.link(i, k)
		}
	}
}

// remember adds an item to one of a record's own lists.
func (f *fold) remember(i, flag uint32, u use, item uint32) {
	f.push(u.key(i), item, untimed)
	f.flag(f.at(i), flag, 0)
}

// recall returns the last item that remember added, or none.
func (f *fold) recall(i, flag uint32, u use) uint32 {
	if !f.at(i).has(flag) {
		return none
	}
	return f.newest(u.key(i))
}

// parted returns the last split that moved a record, or none.
func (f *fold) parted(i uint32) uint32 { return f.recall(i, hasParted, forParted) }

// link makes one incident of those at the two ends.
func (f *fold) link(i uint32, k link) {
	if f.at(i).group == f.at(k.to).group {
		return
	}
	f.noteLink(i, k)
	f.touch(i)
	f.touch(k.to)
	state := f.joinedState(i, k)
	larger, smaller := f.at(k.to).group, f.at(i).group
	if f.at(larger).size < f.at(smaller).size {
		larger, smaller = smaller, larger
	}
	kept, gone := f.at(larger), f.at(smaller)
	for j := range f.members(smaller) {
		f.set(f.at(j), groupCell, larger)
	}
	for mark := range f.itemsAt(gone.marks, maxMarks, 0) {
		f.addMark(kept, mark)
	}
	if f.causally(gone.lead, kept.lead) < 0 {
		f.set(kept, leadCell, gone.lead)
	}
	next := kept.next
	f.set(kept, nextCell, gone.next)
	f.set(gone, nextCell, next)
	f.set(kept, sizeCell, kept.size+gone.size)
	f.flag(kept, gone.flags&groupFlags&^(closed|reopened)|state, closed|reopened)
}

func (f *fold) noteLink(i uint32, k link) {
	if r := f.at(i); r.link == none {
		f.set(r, linkCell, k.pack())
	} else {
		f.remember(i, hasLinks, forLinks, k.pack())
	}
}

// carve takes some records out of the incident of one of them, into one of their
// own. It returns the first of those that stay, or none if all would have left.
func (f *fold) carve(i uint32, leaves func(uint32) bool) (stayer uint32) {
	var leaving, staying []uint32
	for j := range f.members(i) {
		if leaves(j) {
			leaving = append(leaving, j)
		} else {
			staying = append(staying, j)
		}
	}
	if len(staying) == 0 || len(leaving) == 0 {
		return none
	}
	f.touch(i)
	flags := f.groupOf(i).flags & groupFlags
	f.form(leaving, flags)
	return f.form(staying, flags)
}

// form makes an incident of records, and returns its first.
func (f *fold) form(members []uint32, flags uint32) uint32 {
	slices.SortFunc(members, f.causally)
	lead := members[0]
	group := f.at(lead)
	f.set(group, sizeCell, uint32(len(members)))
	f.set(group, leadCell, lead)
	f.set(group, marksCell, none)
	f.flag(group, flags, groupFlags)
	for n, j := range members {
		f.set(f.at(j), groupCell, lead)
		f.set(f.at(j), nextCell, members[(n+1)%len(members)])
		f.addMarks(lead, j)
	}
	f.touch(lead)
	return lead
}

// addMarks gives a group the marks of one of its records.
func (f *fold) addMarks(group, i uint32) {
	r := f.at(i).clues
	for n := range uint32(r.tokenCount) {
		if f.clues.tokens.At(r.tokens + n).kind().isMark() {
			f.addMark(f.at(group), r.tokens+n)
		}
	}
}

func (f *fold) addMark(group *record, number uint32) {
	mark, count := f.clues.tokens.At(number), 0
	for held := range f.itemsAt(group.marks, maxMarks, 0) {
		if o := f.clues.tokens.At(held); o.topic == mark.topic && o.hash == mark.hash {
			return
		}
		count++
	}
	if count < maxMarks {
		f.set(group, marksCell, f.prepend(number, group.marks))
	}
}

// An obstacle is why two incidents stay two.
type obstacle uint8

const (
	noObstacle obstacle = iota
	twoNames
	twoKeys
	twoGauges
	bothSettled
)

// obstacle looks for a contradiction between the incidents of two records. Readers may call it.
func (f *fold) obstacle(i, j uint32) obstacle {
	a, b := f.groupOf(i), f.groupOf(j)
	for number := range f.itemsAt(a.marks, maxMarks, 0) {
		if mark := f.clues.tokens.At(number); f.disagree(a, b, mark.topic) {
			switch mark.kind() {
			case nameMark:
				return twoNames
			case gaugeMark:
				return twoGauges
			}
			return twoKeys
		}
	}
	if a.has(settled) && b.has(settled) {
		return bothSettled
	}
	return noObstacle
}

// disagree reports whether b has marks of one of a's topics, and none that a has.
func (f *fold) disagree(a, b *record, topic uint32) (differ bool) {
	for theirs := range f.itemsAt(b.marks, maxMarks, 0) {
		if mark := f.clues.tokens.At(theirs); mark.topic == topic {
			for ours := range f.itemsAt(a.marks, maxMarks, 0) {
				if o := f.clues.tokens.At(ours); o.topic == topic && o.hash == mark.hash {
					return false
				}
			}
			differ = true
		}
	}
	return differ
}
