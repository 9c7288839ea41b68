package incident

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"strings"

	"alertnet/internal/alert"
)

// A record is one alert. Records are numbered in delivery order.
type record struct {
	position, lamport uint64
	facts
	clues     run
	twin      uint32 // the record of this sender and identifier that was delivered before it
	hazardSet uint16
	staged    bool
	cells
}

// cells are what the fold makes of a record.
type cells struct {
	rank    uint32 // its place in the fold, or none
	flags   uint32
	endedBy uint32 // the first message that replaced or withdrew all of it
	warning uint32 // an earlier record of its warning, or itself for the first
	link    uint32 // the first link that it made
	// The records of an incident form a ring, and group names the one that holds the next three cells.
	group, next       uint32
	size, lead, marks uint32
}

func unfolded(i uint32) cells {
	return cells{rank: none, endedBy: none, warning: i, link: none, group: i, next: i, size: 1, lead: i, marks: none}
}

// The flags of a record. Those that begin with "has" spare a search of the chains.
const (
	cancelled uint32 = 1 << iota
	pinned           // a person's decision named it
	hasGone
	hasLinks
	hasSeen
	hasParted
	hasLapsed
	// The rest describe an incident.
	settled
	closed
	reopened
	mixed    // a much wider warning has joined a narrow one
	spanning // it is a wide warning over several incidents

	groupFlags = settled | closed | reopened | mixed | spanning
)

func (r *record) has(flags uint32) bool { return r.flags&flags != 0 }
func (r *record) ended() bool           { return r.endedBy != none }
func (r *record) live(now moment) bool  { return r.warns() && !r.ended() && now < r.end }
func (r *record) during() span          { return span{uint32(r.start), uint32(r.end)} }

func (r *record) later(o *record) bool {
	if r.sent != o.sent {
		return r.sent > o.sent
	}
	return compareIDs(r.id, o.id) > 0
}

// A mention is one reference.
type mention struct {
	identity   uint64
	sent       moment
	from, next uint32 // next is the previous mention of the same identity
	own        bool
}

// A look is an alert's severity and hazards from some time on.
type look struct {
	from      moment
	severity  alert.Severity
	hazardSet uint16
}

// archive holds what has been delivered. The fold changes only the records' cells.
type archive struct {
	records          list[record]
	byID, byIdentity table
	mentions         list[mention] // in the order of their records
	byTarget         table
	clues            clues
	looks            map[uint32][]look
	sieves           list[sieve]
	hazardSets       [][]string
	hazardSetNumbers map[string]uint16
}

func (x *archive) at(i uint32) *record { return x.records.at(i) }

func (x *archive) cluesOf(i uint32, to []clue) []clue { return x.clues.of(x.at(i).clues, to[:0]) }

func (x *archive) addRecord(position, lamport uint64, d *digest) uint32 {
	i, fresh := x.records.len, func(uint32) bool { return false }
	if x.byID.makeRoom() {
		for old := range i {
			x.byID.put(idKey(x.at(old).id), old, fresh)
		}
	}
	if x.byIdentity.makeRoom() {
		for old := range i {
			x.putIdentity(old)
		}
	}
	x.records.add(record{
		position: position, lamport: lamport, facts: d.facts, clues: x.clues.add(i, d.clues),
		hazardSet: x.hazardSet(d.hazards), staged: len(d.stages) > 0, cells: unfolded(i),
	})
	x.byID.put(idKey(d.id), i, fresh)
	x.at(i).twin = x.putIdentity(i)
	for _, r := range d.references {
		x.addMention(i, r)
	}
	for _, s := range d.stages {
		x.looks[i] = append(x.looks[i], look{s.from, s.severity, x.hazardSet(s.hazards)})
	}
	return i
}

// lookAt returns how a record reads at a time. Once it is over, that is how it began.
func (x *archive) lookAt(i uint32, now moment) look {
	r := x.at(i)
	found := look{r.sent, r.severity, r.hazardSet}
	if r.staged && r.live(now) {
		for _, l := range x.looks[i] {
			if l.from <= now {
				found = l
			}
		}
	}
	return found
}

// hazardSet numbers a list of families. Past 65,535 different lists, further
// ones show as empty; they still link.
func (x *archive) hazardSet(names []byte) uint16 {
	number, known := x.hazardSetNumbers[string(names)]
	if !known && len(x.hazardSets) <= math.MaxUint16 {
		number = uint16(len(x.hazardSets))
		x.hazardSetNumbers[string(names)] = number
		x.hazardSets = append(x.hazardSets, splitHazards(names))
	}
	return number
}

func splitHazards(names []byte) []string {
	if len(names) == 0 {
		return nil
	}
	return strings.Split(string(bytes.TrimSuffix(names, []byte{0})), "\x00")
}

// shareHazard counts a message that names none as being about any.
func (x *archive) shareHazard(a, b *record) bool {
	ours, theirs := x.hazardSets[a.hazardSet], x.hazardSets[b.hazardSet]
	return len(ours) == 0 || len(theirs) == 0 || slices.ContainsFunc(ours, func(name string) bool { return slices.Contains(theirs, name) })
}

func idKey(id alert.ID) uint64      { return le.Uint64(id[:]) }
func compareIDs(id, o alert.ID) int { return bytes.Compare(id[:], o[:]) }

// number returns the record with an ID, or none.
func (x *archive) number(id alert.ID) uint32 {
	return x.byID.get(idKey(id), func(i uint32) bool { return x.at(i).id == id })
}

func (x *archive) putIdentity(i uint32) uint32 {
	identity := x.at(i).identity
	return x.byIdentity.put(identity, i, func(j uint32) bool { return x.at(j).identity == identity })
}

// twins yields the records of a sender and identifier, the last delivered first.
func (x *archive) twins(identity uint64) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		i := x.byIdentity.get(identity, func(i uint32) bool { return x.at(i).identity == identity })
		for ; i != none && yield(i); i = x.at(i).twin {
		}
	}
}

func (x *archive) addMention(from uint32, r reference) {
	put := func(m uint32) uint32 {
		identity := x.mentions.at(m).identity
		return x.byTarget.put(identity, m, func(o uint32) bool { return x.mentions.at(o).identity == identity })
	}
	if x.byTarget.makeRoom() {
		for old := range x.mentions.len {
			put(old)
		}
	}
	m := x.mentions.add(mention{identity: r.identity, sent: r.sent, from: from, own: r.own})
	x.mentions.at(m).next = put(m)
}

// mentionsBy yields a record's references with their numbers, the latest target first.
func (x *archive) mentionsBy(i uint32) iter.Seq2[uint32, *mention] {
	return func(yield func(uint32, *mention) bool) {
		if x.at(i).traits&referring == 0 {
			return
		}
		m := x.mentions.search(func(m *mention) bool { return m.from >= i })
		for ; m < x.mentions.len && x.mentions.at(m).from == i && yield(m, x.mentions.at(m)); m++ {
		}
	}
}

// mentionsOf yields all references to a sender and identifier.
func (x *archive) mentionsOf(identity uint64) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		m := x.byTarget.get(identity, func(m uint32) bool { return x.mentions.at(m).identity == identity })
		for ; m != none && yield(x.mentions.at(m)); m = x.mentions.at(m).next {
		}
	}
}

// means reports whether a reference is to this record of the identity that it
// names. Its time may be wrong, but it cannot mean a later use of the identifier.
func (x *archive) means(m *mention, target uint32) bool {
	from, to := x.at(m.from), x.at(target)
	if from.identity == to.identity {
		return from.status == to.status && to.sent < from.sent
	}
	return from.status == to.status && to.sent <= max(from.sent, m.sent)
}

// referenceTo returns a record's reference to another, or nil.
func (x *archive) referenceTo(from, target uint32) *mention {
	for _, m := range x.mentionsBy(from) {
		if m.identity == x.at(target).identity && x.means(m, target) {
			return m
		}
	}
	return nil
}

// terminates reports whether a reference ends its target. Of two messages that
// would end each other, the later stands.
func (x *archive) terminates(m *mention, target uint32) bool {
	from, to := x.at(m.from), x.at(target)
	return m.own && from.ends() && (!to.ends() || !to.later(from) || x.referenceTo(target, m.from) == nil)
}

// groupOf returns the record that holds the cells of a record's incident.
func (x *archive) groupOf(i uint32) *record { return x.at(x.at(i).group) }
func (x *archive) leadOf(i uint32) uint32   { return x.groupOf(i).lead }

// warningOf returns the first record of a record's warning.
func (x *archive) warningOf(i uint32) uint32 {
	for x.at(i).warning != i {
		i = x.at(i).warning
	}
	return i
}

// members yields the records in the incident of a record.
func (x *archive) members(start uint32) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := start; yield(i); {
			if i = x.at(i).next; i == start {
				return
			}
		}
	}
}

// causally orders records the same at all sites, causes first.
func (x *archive) causally(i, j uint32) int { return int(x.at(i).rank) - int(x.at(j).rank) }

// idsOf returns the distinct IDs of records in causal order. It reorders numbers.
func (x *archive) idsOf(numbers []uint32) []alert.ID {
	if len(numbers) == 0 {
		return nil
	}
	slices.SortFunc(numbers, x.causally)
	ids := make([]alert.ID, 0, len(numbers))
	for _, i := range slices.Compact(numbers) {
		ids = append(ids, x.at(i).id)
	}
	return ids
}
