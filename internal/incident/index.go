package incident

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/incident/paged"
)

// maxItems bounds the alerts, the references and each kind of clue in an index.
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
	load Loader

	// The writer's room to work in.
	digest digest
	folded []byte
}

// NewIndex returns an empty index that keeps everything in memory.
func NewIndex(load Loader) *Index { return newIndex(load, nil, usualSizes) }

func newIndex(load Loader, disk Disk, sizes sizes) *Index {
	x, s := &Index{load: load}, paged.NewStore(disk, sizes.Budget)
	x.store, x.sizes = s, sizes
	x.hazardSetNumbers, x.bucketOf = map[string]uint16{}, map[string]uint32{}
	x.outlines.stale, x.outlines.staleIn = map[uint32]bool{}, map[uint32]int{}
	x.hazardSet(nil)
	// What is read here and there has smaller pages than what is read from end to end.
	small := min(sizes.perPage, 256)
	for _, l := range []interface {
		Init(*paged.Store, int, paged.Form)
	}{&x.records, &x.mentions, &x.looks, &x.clues.shapes, &x.clues.tokens, &x.postings, &x.decisions, &x.named} {
		l.Init(s, small, paged.Columns)
	}
	x.splits.Init(s, sizes.perPage, paged.Columns)
	x.order.Init(s, sizes.perPage, paged.Columns)
	x.undone.Init(s, sizes.perPage, paged.Columns)
	x.changes.Init(s, sizes.perPage, paged.Raw)
	x.outlines.blocks.Init(s, min(small, 8), paged.Raw)
	x.outlines.ranges.Init(s, small, paged.Raw)
	x.words.init(s, sizes)
	x.grounds.init(s, sizes)
	for _, t := range []*paged.Table{&x.byID, &x.byIdentity, &x.byTarget, &x.decided} {
		t.Init(s, sizes.slots, false)
	}
	x.heads.Init(s, 8*sizes.slots, true)
	return x
}

// Add takes a delivered alert, to take effect at Update. It reports whether the alert was held
// already. Positions must grow. It does not keep digest, and an error leaves the index as it was.
func (x *Index) Add(position uint64, stamp Stamp, digest []byte) (id alert.ID, duplicate bool, err error) {
	defer x.store.Rescue(&err)
	d := &x.digest
	if err := d.decode(digest); err != nil {
		return id, false, err
	}
	// Changes and postings have longer numbers, of which half are kept for the steps still to come.
	if max(x.records.Len(), x.mentions.Len(), x.clues.shapes.Len(), x.clues.tokens.Len(), x.changes.Len()/16, x.postings.Len()/8) >= maxItems {
		return id, false, ErrFull
	}
	x.store.Hold()
	duplicate, err = x.add(position, stamp.Lamport, d)
	x.endStep()
	if err != nil {
		return id, false, err
	}
	if !duplicate {
		x.await(x.records.Len() - 1)
	}
	return d.id, duplicate, nil
}

func (x *Index) add(position, lamport uint64, d *digest) (duplicate bool, err error) {
	i, key := x.seek(d.id)
	if i != none {
		x.addAgain(i, lamport, d)
		return true, nil
	}
	if n := x.records.Len(); n > 0 && position <= x.at(n-1).position {
		return false, fmt.Errorf("add alert %s: position %d is not after %d", d.id, position, x.at(n-1).position)
	}
	i = x.addRecord(position, lamport, d)
	x.byID.Put(key, uint64(i))
	x.folded = alert.AppendFolded(x.folded[:0], d.text)
	x.words.of(i).addText(x.folded)
	x.addGround(x.grounds.of(i), d)
	return false, nil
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
	if r = x.edit(i); r.rank != none {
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
		for n, s := range d.stages[:min(len(d.stages), int(r.lookCount))] {
			x.looks.Edit(r.looks + uint32(n)).hazardSet = x.hazardSet(s.hazards)
		}
	}
}

// Update brings all that was added into effect, and must precede any query. It
// returns the incidents that may have changed, under their former IDs and their present ones.
func (x *Index) Update() (changed []alert.ID) {
	x.UpdateEach(func(some []alert.ID) { changed = append(changed, some...) })
	return changed
}

// UpdateEach is Update in bounded memory: it hands over the incidents some at a time, perhaps
// more than once. The index is up to date by then, and changed may query it.
func (x *Index) UpdateEach(changed func([]alert.ID)) {
	defer x.store.Rescue(nil)
	x.advance()
	some, more := x.touched, x.moreTouched
	x.touched, x.moreTouched = nil, nil
	handOver := func() {
		for _, i := range some {
			some = append(some, x.leadOf(i))
		}
		if len(some) > 0 {
			changed(x.idsOf(some))
		}
		some = some[:0]
	}
	handOver()
	for i := range more.all() {
		if some = append(some, i); len(some) > x.manyTouched/16 {
			handOver()
		}
	}
	handOver()
}

// Costly reports whether Update would have to take many steps again. If more events
// are waiting, the caller may add those first. Until then, each new alert is an incident by itself.
func (x *Index) Costly() bool {
	defer x.store.Rescue(nil)
	return len(x.pending) < 1<<16 && x.depth() > len(x.pending)+1024
}

// Build is Update for a caller that has no use for the changes.
func (x *Index) Build() {
	defer x.store.Rescue(nil)
	x.advance()
	x.touched, x.moreTouched = nil, nil
}

// Count returns the number of distinct alerts.
func (x *Index) Count() int { return int(x.records.Len()) }

// Holds reports whether some alert has this sender and identifier.
func (x *Index) Holds(sender, identifier string) bool {
	defer x.store.Rescue(nil)
	for range x.twins(identityOf(sender, identifier)) {
		return true
	}
	return false
}

// Position returns where an alert was first delivered.
func (x *Index) Position(id alert.ID) (uint64, bool) {
	defer x.store.Rescue(nil)
	if i := x.number(id); i != none {
		return x.at(i).position, true
	}
	return 0, false
}

// Resolve returns the present incident of an alert or of a former incident.
func (x *Index) Resolve(id alert.ID) (alert.ID, bool) {
	defer x.store.Rescue(nil)
	if i := x.number(id); i != none {
		return x.at(x.leadOf(i)).id, true
	}
	return alert.ID{}, false
}
