package incident

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// maxItems bounds the alerts, the references, each kind of clue and the lists in an index.
const maxItems = numberMask - 2*maxReferences

var (
	// ErrNotFound says that no alert has the ID.
	ErrNotFound = errors.New("no such alert or incident")
	// ErrFull says that the index holds all that it can.
	ErrFull = errors.New("the alert index is full: shorten the retention")
)

// A Stamp places an event in an order that is the same at all sites and consistent with causality.
type Stamp struct {
	Lamport, Log uint64
	// Time is its origin's clock, and Executed the number of strong operations that had run there.
	Time     time.Time
	Executed uint64
}

// A Loader fetches what the index does not keep, by the position given to Add.
// Only queries call it, perhaps several at once.
type Loader struct {
	Digest func(position uint64) ([]byte, error)
	Alert  func(position uint64) (alert *cap.Alert, size int, err error)
}

// An Index holds alerts, their warnings and their incidents.
type Index struct {
	fold
	load     Loader
	decided  map[[2]uint64]*decision
	selected map[uint64][]alert.ID

	onDisk bool
	saves  uint64
	inputs []input

	// The writer's room to work in.
	digest digest
	folded []byte
}

// NewIndex returns an empty index.
func NewIndex(load Loader) *Index {
	x := &Index{load: load, decided: map[[2]uint64]*decision{}, selected: map[uint64][]alert.ID{}}
	x.archive = archive{
		byID: table{seed: rand.Uint64() | 1}, byIdentity: table{seed: rand.Uint64() | 1}, byTarget: table{seed: rand.Uint64() | 1},
		looks: map[uint32][]look{}, hazardSets: [][]string{nil}, hazardSetNumbers: map[string]uint16{"": 0},
	}
	x.keep = minUndo
	x.reset()
	return x
}

// Add takes a delivered alert, to take effect at Update. It reports whether the alert was held
// already. Positions must grow. It does not keep digest, and an error leaves the index as it was.
func (x *Index) Add(position uint64, stamp Stamp, digest []byte) (id alert.ID, duplicate bool, err error) {
	d := &x.digest
	if err := d.decode(digest); err != nil {
		return id, false, err
	}
	if max(x.records.len, x.mentions.len, x.clues.shapes.len, x.clues.tokens.len, 2*x.heads.len) >= maxItems {
		return id, false, ErrFull
	}
	x.note(input{Position: position, Stamp: stamp, Digest: digest})
	if i := x.number(d.id); i != none {
		x.addAgain(i, stamp.Lamport, d)
		return d.id, true, nil
	}
	if n := x.records.len; n > 0 && position <= x.at(n-1).position {
		return id, false, fmt.Errorf("add alert %s: position %d is not after %d", d.id, position, x.at(n-1).position)
	}
	i := x.addRecord(position, stamp.Lamport, d)
	if i%alertsPerSieve == 0 {
		x.sieves.add(sieve{})
	}
	x.folded = alert.AppendFolded(x.folded[:0], d.text)
	x.sieves.at(i / alertsPerSieve).add(x.folded)
	x.pending = append(x.pending, i)
	return d.id, false, nil
}

// addAgain takes another origin's copy. The earliest copy places the alert. An origin may
// have its own hazard words, and all sites must agree, so one fixed reading wins. It may have its
// own places too, and the widest mapping wins.
func (x *Index) addAgain(i uint32, lamport uint64, d *digest) {
	r, set := x.at(i), x.hazardSet(d.hazards)
	ours, theirs := x.hazardSets[r.hazardSet], x.hazardSets[set]
	unknown := func(names []string) bool { return slices.Contains(names, alert.OtherHazard) }
	better := unknown(ours) && !unknown(theirs) || unknown(ours) == unknown(theirs) && slices.Compare(theirs, ours) < 0
	held := x.cluesOf(i, nil)
	wider := mappingOf(d.clues) > mappingOf(held)
	if lamport >= r.lamport && !better && !wider {
		return
	}
	if r.rank != none {
		x.redo = append(x.redo, i)
	}
	switch {
	case better && wider:
		r.clues = x.clues.add(i, d.clues)
	case better:
		r.clues = x.clues.add(i, remapped(d.clues, held))
	case wider:
		r.clues = x.clues.add(i, remapped(held, d.clues))
	}
	if r.lamport = min(r.lamport, lamport); better {
		r.hazardSet = set
		for n, s := range d.stages[:min(len(d.stages), len(x.looks[i]))] {
			x.looks[i][n].hazardSet = x.hazardSet(s.hazards)
		}
	}
}

// Update brings all that was added into effect, and must precede any query. It
// returns the incidents that may have changed, under their former IDs and their present ones.
func (x *Index) Update() []alert.ID {
	x.advance()
	touched := x.touched
	x.touched = nil
	for _, i := range touched {
		touched = append(touched, x.leadOf(i))
	}
	return x.idsOf(touched)
}

// UpdateEach is Update in bounded memory: it hands over the incidents some at a time, perhaps
// more than once. The index is up to date by then, and changed may query it.
func (x *Index) UpdateEach(changed func([]alert.ID)) {
	if ids := x.Update(); len(ids) > 0 {
		changed(ids)
	}
}

// Costly reports whether Update would have to take many steps again. If more events
// are waiting, the caller may add those first. Until then, each new alert is an incident by itself.
func (x *Index) Costly() bool {
	return len(x.pending) < minUndo && len(x.order)-x.place() > len(x.pending)+1024
}

// Build is Update for a caller that has no use for the changes.
func (x *Index) Build() {
	x.advance()
	x.touched = nil
}

// Count returns the number of distinct alerts.
func (x *Index) Count() int { return int(x.records.len) }

// Holds reports whether some alert has this sender and identifier.
func (x *Index) Holds(sender, identifier string) bool {
	for range x.twins(identityOf(sender, identifier)) {
		return true
	}
	return false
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
