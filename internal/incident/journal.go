package incident

// A change is what one cell held before a step set it. The journal keeps them all, so that any step can be undone.
type change struct{ cell, former uint32 }

// A cell's address is its kind above a record's number, or else ofPosting and a posting's number.
type cellKind uint32

const (
	flagsCell cellKind = iota
	endedByCell
	warningCell
	linkCell
	groupCell
	nextCell
	sizeCell
	leadCell
	marksCell
	tallyCell
	// The change before that of a headCell holds the list's key.
	headCell

	ofPosting = 1 << 31
)

func (k cellKind) of(i uint32) uint32 { return uint32(k)<<numberBits | i }

func (c *cells) cell(k cellKind) *uint32 {
	return [...]*uint32{&c.flags, &c.endedBy, &c.warning, &c.link, &c.group, &c.next, &c.size, &c.lead, &c.marks}[k]
}

// What the fold knows of all its steps together.
const (
	// looseEndings counts those planted.
	looseEndings = iota
	// anyMapped is 0 until a mapped shape is planted, which spares a network without places a search.
	anyMapped
	// Each tally from firstLevels on has a bit for each level of the map that some topics use.
	firstLevels
	tallies = firstLevels + 1<<topicGroupBits
)

const topicGroupBits = 6

// levelsOf returns the tally of a topic's levels. A hazard's areas are much of a size, so most levels need no search.
func levelsOf(topic uint32) uint32 { return firstLevels + topic*0x9e3779b1>>(32-topicGroupBits) }

func (f *fold) set(r *record, k cellKind, value uint32) {
	if former := *r.cell(k); former != value {
		f.changes.Add(change{k.of(r.number), former})
		*f.edit(r.number).cell(k) = value
	}
}

func (f *fold) flag(r *record, on, off uint32) { f.set(r, flagsCell, r.flags&^off|on) }

func (f *fold) setTally(n, value uint32) {
	if f.tallies[n] != value {
		f.changes.Add(change{tallyCell.of(n), f.tallies[n]})
		f.tallies[n] = value
	}
}

func (f *fold) setHead(key uint64, former, first uint32) {
	f.changes.Add(change{uint32(key >> 32), uint32(key)})
	f.changes.Add(change{headCell.of(0), former})
	f.putHead(key, first)
}

func (f *fold) setNext(posting, next uint32) {
	p := f.postings.Edit(posting)
	f.changes.Add(change{ofPosting | posting, p.next})
	p.next = next
}

// undo leaves the first changes.
func (f *fold) undo(first uint32) {
	for n := f.changes.Len(); n > first; n-- {
		c := *f.changes.At(n - 1)
		switch k, i := cellKind(c.cell>>numberBits), c.cell&numberMask; {
		case c.cell >= ofPosting:
			f.postings.Edit(c.cell - ofPosting).next = c.former
		case k == headCell:
			n--
			key := f.changes.At(n - 1)
			f.putHead(uint64(key.cell)<<32|uint64(key.former), c.former)
		case k == tallyCell:
			f.tallies[i] = c.former
		default:
			*f.edit(i).cell(k) = c.former
		}
	}
	f.changes.Truncate(first)
}
