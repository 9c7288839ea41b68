package incident

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// maxItems bounds the alerts, the references and each kind of clue in an index.
const maxItems = numberMask - 2*maxReferences

var (
	// ErrNotFound says that no alert has the ID.
	ErrNotFound = errors.New("no such alert or incident")
	// ErrFull says that the index holds all that it can.
	ErrFull = errors.New("the alert index is full: shorten the retention")
)

// A Stamp places an event in an order that is the same at all sites and
// consistent with causality.
type Stamp struct{ Lamport, Log uint64 }

func (s Stamp) compare(o Stamp) int {
	return cmp.Or(cmp.Compare(s.Lamport, o.Lamport), cmp.Compare(s.Log, o.Log))
}

// A Loader fetches what the index does not keep, by the position given to Add.
// Only queries call it, perhaps several at once.
type Loader struct {
	Digest func(position uint64) ([]byte, error)
	Alert  func(position uint64) (alert *cap.Alert, size int, err error)
}

// A record is one alert. Records are numbered in delivery order.
type record struct {
	position, lamport uint64
	facts
	twin uint32 // the next record of this sender and identifier, latest sent first
	// The records of an incident form a tree and a ring. A root's parent is its
	// incident's size, negated, and only a root's lead is kept up.
	parent     int32
	next, lead uint32
}

// An Index holds the lifecycle of alerts and their incidents.
type Index struct {
	load Loader

	records          list[record]
	byID, byIdentity table
	mentions         list[mention] // in the order of their records
	byTarget         table
	clues            clues
	tree             tree
	sieves           list[sieve]
	hazardSets       [][]string
	hazardSetNumbers map[string]uint16
	tallies          map[uint32]*largeTally // by root
	operators

	// The writer's scratch space.
	digest   digest
	folded   []byte
	absorbed []uint32 // leads of the incidents that the newest record joined
	stale    []uint32 // records whose incidents may have lost a link
}

// NewIndex returns an empty index.
func NewIndex(load Loader) *Index {
	return &Index{
		load:             load,
		byID:             table{seed: rand.Uint64() | 1},
		byIdentity:       table{seed: rand.Uint64() | 1},
		byTarget:         table{seed: rand.Uint64() | 1},
		clues:            clues{variantsOf: map[uint32][]uint32{}},
		hazardSets:       [][]string{nil},
		hazardSetNumbers: map[string]uint16{"": 0},
		tallies:          map[uint32]*largeTally{},
		operators:        newOperators(),
	}
}

// A Change is what Add did.
type Change struct {
	Alert, Incident alert.ID
	// Duplicate says that the alert was held already, at its first position.
	Duplicate bool
	// Opened says that the alert began an incident.
	Opened bool
	// Merged lists the incidents that go by Incident from now on.
	Merged []alert.ID
	// Regrouped says that links were undone, so incidents may have come apart.
	Regrouped bool
}

// Add takes a delivered alert. Positions must grow. It does not keep digest,
// and an error leaves the index as it was.
func (x *Index) Add(position uint64, stamp Stamp, digest []byte) (Change, error) {
	d := &x.digest
	if err := d.decode(digest); err != nil {
		return Change{}, err
	}
	if max(x.records.len, x.mentions.len, x.clues.shapes.len, x.clues.tokens.len, x.clues.variants.len) >= maxItems {
		return Change{}, ErrFull
	}
	x.absorbed = x.absorbed[:0]
	i := x.number(d.id)
	change := Change{Alert: d.id, Duplicate: i != none}
	if change.Duplicate {
		x.absorbed = append(x.absorbed, x.leadOf(i))
		x.addAgain(i, stamp, d)
	} else {
		if n := x.records.len; n > 0 && position <= x.at(n-1).position {
			return Change{}, fmt.Errorf("add alert %s: position %d is not after %d", d.id, position, x.at(n-1).position)
		}
		i = x.addRecord(position, stamp, d)
		x.followLifecycle(i)
		x.followOperators(i)
		x.linkByName(i)
		for _, c := range d.clues {
			x.plant(x.clues.add(i, c), i, c)
		}
		change.Opened = len(x.absorbed) == 0
	}
	for _, former := range x.absorbed {
		if x.at(former).traits&first == 0 {
			change.Merged = append(change.Merged, x.at(former).id)
		}
	}
	change.Regrouped = x.regroup()
	change.Incident = x.at(x.leadOf(i)).id
	return change, nil
}

func (x *Index) addRecord(position uint64, stamp Stamp, d *digest) uint32 {
	i := x.records.len
	if x.byID.makeRoom() {
		for old := range i {
			x.byID.put(idKey(x.at(old).id), old, func(uint32) bool { return false })
		}
	}
	if x.byIdentity.makeRoom() {
		for old := range i {
			if head := x.putIdentity(old); head != none && x.at(head).sent > x.at(old).sent {
				x.putIdentity(head)
			}
		}
	}
	d.hazardSet, d.endedAt = x.hazardSet(d.hazards), never
	d.traits |= first
	x.records.add(record{position: position, lamport: stamp.Lamport, facts: d.facts, parent: -1, next: i, lead: i})
	x.byID.put(idKey(d.id), i, func(uint32) bool { return false })
	x.addTwin(i)
	for _, r := range d.references {
		x.addMention(i, r)
	}
	if i%alertsPerSieve == 0 {
		x.sieves.add(sieve{})
	}
	x.folded = alert.AppendFolded(x.folded[:0], d.text)
	x.sieves.at(i / alertsPerSieve).add(x.folded)
	return i
}

// addAgain takes another origin's copy. That origin may have other hazard
// words, and all sites must agree, so the evidence of both copies counts.
func (x *Index) addAgain(i uint32, stamp Stamp, d *digest) {
	r, root := x.at(i), x.root(i)
	if stamp.Lamport < r.lamport {
		r.lamport = stamp.Lamport
		x.at(root).lead = x.chooseLead(x.at(root).lead, i)
	}
	if set := x.hazardSet(d.hazards); set != r.hazardSet {
		both := slices.Concat(x.hazardSets[set], x.hazardSets[r.hazardSet])
		slices.Sort(both)
		r.hazardSet = x.hazardSet([]byte(strings.Join(slices.Compact(both), "\x00") + "\x00"))
		if large := x.tallies[root]; large != nil {
			large.addHazards(r.hazardSet)
		}
	}
	held := x.clues.of(i, nil)
	for _, c := range d.clues {
		if !slices.Contains(held, c) {
			x.plant(x.clues.addVariant(i, c), i, c)
		}
	}
}

// hazardSet numbers a list of families. Past 65,535 different lists, further
// ones show as empty; they still link.
func (x *Index) hazardSet(names []byte) uint16 {
	number, known := x.hazardSetNumbers[string(names)]
	if !known && len(x.hazardSets) <= math.MaxUint16 {
		number = uint16(len(x.hazardSets))
		x.hazardSetNumbers[string(names)] = number
		x.hazardSets = append(x.hazardSets, strings.Split(string(bytes.TrimSuffix(names, []byte{0})), "\x00"))
	}
	return number
}

func idKey(id alert.ID) uint64 { return le.Uint64(id[:]) }

func compareIDs(id, o alert.ID) int { return bytes.Compare(id[:], o[:]) }

func (x *Index) at(i uint32) *record { return x.records.at(i) }

// number returns the record with an ID, or none.
func (x *Index) number(id alert.ID) uint32 {
	return x.byID.get(idKey(id), func(i uint32) bool { return x.at(i).id == id })
}

func (x *Index) putIdentity(i uint32) uint32 {
	identity := x.at(i).identity
	return x.byIdentity.put(identity, i, func(j uint32) bool { return x.at(j).identity == identity })
}

// addTwin keeps twins in order, so that a sender who gives every alert one
// identifier does not make each new one walk past all the others.
func (x *Index) addTwin(i uint32) {
	r := x.at(i)
	if r.twin = x.putIdentity(i); r.twin == none || x.at(r.twin).sent <= r.sent {
		return
	}
	x.putIdentity(r.twin)
	later := x.at(r.twin)
	for later.twin != none && x.at(later.twin).sent > r.sent {
		later = x.at(later.twin)
	}
	r.twin, later.twin = later.twin, i
}

// newest returns the last sent record of a sender and identifier, or none.
func (x *Index) newest(identity uint64) uint32 {
	return x.byIdentity.get(identity, func(i uint32) bool { return x.at(i).identity == identity })
}

// Count returns the number of distinct alerts.
func (x *Index) Count() int { return int(x.records.len) }

// Holds reports whether some alert has this sender and identifier.
func (x *Index) Holds(sender, identifier string) bool {
	return x.newest(identityOf(sender, identifier)) != none
}

// Position returns where an alert was first delivered.
func (x *Index) Position(id alert.ID) (uint64, bool) {
	if i := x.number(id); i != none {
		return x.at(i).position, true
	}
	return 0, false
}

// Resolve returns the present incident of an alert or of a former incident.
func (x *Index) Resolve(id alert.ID) (alert.ID, bool) {
	if i := x.number(id); i != none {
		return x.at(x.leadOf(i)).id, true
	}
	return alert.ID{}, false
}
