package incident

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"strings"
	"unsafe"

	"alertnet/internal/alert"
	"alertnet/internal/incident/paged"
)

// A record is one alert. Records are numbered in delivery order.
type record struct {
	position, lamport uint64
	facts
	clues  run
	number uint32
	twin   uint32 // the record of this sender and identifier that was delivered before it
	// mentions and looks number its first of each.
	mentions, looks uint32
	hazardSet       uint16
	lookCount       uint8
	twinned         bool // another record, earlier or later, has its sender and identifier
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

// period spans the times at which it was sent or in force.
func (r *record) period() span { return span{uint32(min(r.start, r.sent)), uint32(max(r.end, r.sent))} }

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
	store *paged.Store
	sizes
	records          paged.List[record]
	byID, byIdentity paged.Table
	mentions         paged.List[mention] // in the order of their records
	byTarget         paged.Table
	clues            clues
	looks            paged.List[look]
	hazardSets       [][]string
	hazardSetNumbers map[string]uint16

	// The rest lets a list pass over records unread.
	words, grounds sieves
	// drawnLevels has a bit for each level of the map that grounds has a shape at.
	drawnLevels  uint32
	outlines     outlines
	edited       []uint32
	bucketOf     map[string]uint32
	bucketsOfSet []uint32
}

func (x *archive) at(i uint32) *record { return x.records.At(i) }

func (x *archive) cluesOf(i uint32, to []clue) []clue { return x.clues.of(x.at(i).clues, to[:0]) }

func (x *archive) addRecord(position, lamport uint64, d *digest) uint32 {
	i := x.records.Len()
	twin := lookUp(&x.byIdentity, d.identity)
	x.byIdentity.Put(d.identity, uint64(i))
	if twin != none {
		x.records.Edit(twin).twinned = true
	}
	x.records.Add(record{
		position: position, lamport: lamport, facts: d.facts, clues: x.clues.add(i, d.clues), number: i, twin: twin, twinned: twin != none,
		mentions: x.mentions.Len(), looks: x.looks.Len(), hazardSet: x.hazardSet(d.hazards), lookCount: uint8(len(d.stages)), cells: unfolded(i),
	})
	x.edited = append(x.edited, i)
	for _, r := range d.references {
		m := x.mentions.Add(mention{identity: r.identity, sent: r.sent, from: i, next: lookUp(&x.byTarget, r.identity), own: r.own})
		x.byTarget.Put(r.identity, uint64(m))
	}
	for _, s := range d.stages {
		x.looks.Add(look{s.from, s.severity, x.hazardSet(s.hazards)})
	}
	return i
}

// lookUp returns the number under a key, or none.
func lookUp(t *paged.Table, key uint64) uint32 {
	if i, found := t.Get(key); found {
		return uint32(i)
	}
	return none
}

// lookAt returns how a record reads at a time. Once it is over, that is how it began.
func (x *archive) lookAt(i uint32, now moment) look {
	r := x.at(i)
	found := look{r.sent, r.severity, r.hazardSet}
	if r.lookCount > 0 && r.live(now) {
		for n := range uint32(r.lookCount) {
			if l := *x.looks.At(r.looks + n); l.from <= now {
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
		x.bucketsOfSet = append(x.bucketsOfSet, x.bucketsOf(x.hazardSets[number]))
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
	i, _ := x.seek(id)
	return i
}

// seek also returns the ID's key in byID. Of IDs that begin alike, each takes the next free one.
func (x *archive) seek(id alert.ID) (i uint32, key uint64) {
	for key = idKey(id); ; key++ {
		if i = lookUp(&x.byID, key); i == none || x.at(i).id == id {
			return i, key
		}
	}
}

// twins yields the records of a sender and identifier, the last delivered first.
func (x *archive) twins(identity uint64) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := lookUp(&x.byIdentity, identity); i != none && yield(i); i = x.at(i).twin {
		}
	}
}

// mentionsBy yields a record's references with their numbers, the latest target first.
func (x *archive) mentionsBy(i uint32) iter.Seq2[uint32, *mention] {
	return func(yield func(uint32, *mention) bool) {
		if x.at(i).traits&referring == 0 {
			return
		}
		for m := x.at(i).mentions; m < x.mentions.Len() && x.mentions.At(m).from == i && yield(m, x.mentions.At(m)); m++ {
		}
	}
}

// mentionsOf yields all references to a sender and identifier.
func (x *archive) mentionsOf(identity uint64) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		for m := lookUp(&x.byTarget, identity); m != none && yield(x.mentions.At(m)); m = x.mentions.At(m).next {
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
		for i, count := start, 1; yield(i); count++ {
			if count == cheapBlock {
				// The ring of a vast incident goes to and fro among its pages.
				x.store.Expect(2 * int(x.groupOf(start).size) * int(unsafe.Sizeof(record{})))
			}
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
