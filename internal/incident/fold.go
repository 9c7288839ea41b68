package incident

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// minUndo is how many steps can always be undone. An event that belongs before
// them, from a site that was cut off for that long, makes the fold start again.
const minUndo = 1 << 16

// A fold takes the events one by one in the order that all sites share. When one
// arrives that belongs earlier, it undoes the steps after that place and takes them again.
type fold struct {
	archive
	chains
	decisions []*decision
	// order holds the steps taken, and pending those to be sorted in. A step is a
	// record's number, or a decision's with isDecision set.
	order, pending []uint32
	// redo lists the records that have changed since they were taken.
	redo []uint32
	// starts says where in the journal each of the last steps began. keep is how many of those are wanted.
	starts []int
	keep   int
	// levels has a bit for each level of the map in use, and looseEndings counts those planted.
	levels, looseEndings uint32
	// anyMapped is 0 until a mapped shape is planted, which spares a network without places a search.
	anyMapped uint32

	// touched lists the records whose incidents the steps since the last Update changed.
	touched []uint32
	scratch
}

const isDecision = 1 << 31

func (f *fold) compare(a, b uint32) int {
	lamport := func(step uint32) uint64 {
		if step >= isDecision {
			return f.decisions[step-isDecision].stamp.Lamport
		}
		return f.at(step).lamport
	}
	switch order := cmp.Or(cmp.Compare(lamport(a), lamport(b)), cmp.Compare(a&isDecision, b&isDecision)); {
	case order != 0:
		return order
	case a >= isDecision:
		return cmp.Compare(f.decisions[a-isDecision].stamp.Log, f.decisions[b-isDecision].stamp.Log)
	}
	return compareIDs(f.at(a).id, f.at(b).id)
}

// place returns how many of the steps taken can stand.
func (f *fold) place() int {
	place := len(f.order)
	for _, i := range f.redo {
		place = min(place, int(f.at(i).rank))
	}
	for _, steps := range [...][]uint32{f.pending, f.redo} {
		if len(steps) > 0 {
			place, _ = slices.BinarySearchFunc(f.order[:place], slices.MinFunc(steps, f.compare), f.compare)
		}
	}
	return place
}

// advance takes the pending steps.
func (f *fold) advance() {
	f.rewind(f.place())
	f.redo = nil
	slices.SortFunc(f.pending, f.compare)
	for n, step := range f.pending {
		if f.on = len(f.starts) > 0 || len(f.pending)-n <= f.keep; f.on {
			f.starts = append(f.starts, len(f.changes))
		}
		if step >= isDecision {
			f.decide(step - isDecision)
		} else {
			f.take(step)
		}
		if f.order = append(f.order, step); len(f.starts) > f.keep+f.keep/2 {
			f.forget()
		}
	}
	f.pending = nil
}

// forget lets go of the oldest steps' changes.
func (f *fold) forget() {
	old := len(f.starts) - f.keep
	first := f.starts[old]
	f.changes, f.starts = slices.Delete(f.changes, 0, first), slices.Delete(f.starts, 0, old)
	for n := range f.starts {
		f.starts[n] -= first
	}
	f.keep = max(minUndo, f.keep/2)
}

// rewind makes pending again every step from a place on.
func (f *fold) rewind(place int) {
	depth := len(f.order) - place
	if depth == 0 {
		return
	}
	// The rest of a returning site's events will need to go back nearly as far.
	if f.keep = max(f.keep, depth+len(f.pending)); depth > len(f.starts) {
		place = 0
	}
	for _, step := range f.order[place:] {
		if step < isDecision {
			f.touch(step)
			continue
		}
		for _, i := range f.decisions[step-isDecision].concerned {
			f.touch(i)
		}
	}
	if depth > len(f.starts) {
		f.reset()
	} else {
		f.undo(f.starts[len(f.starts)-depth])
		f.starts = f.starts[:len(f.starts)-depth]
	}
	f.order, f.pending = f.order[:place], append(f.pending, f.order[place:]...)
}

func (f *fold) reset() {
	for i := range f.records.len {
		f.at(i).cells = unfolded(i)
	}
	f.anyMapped = 0
	f.chains, f.starts, f.levels, f.looseEndings = chains{byKey: table{seed: rand.Uint64() | 1}}, nil, 0, 0
}

// touch notes a record's incident under the ID that it has now.
func (f *fold) touch(i uint32) {
	if lead := f.leadOf(i); len(f.touched) == 0 || f.touched[len(f.touched)-1] != lead {
		f.touched = append(f.touched, lead)
	}
}

func (f *fold) flag(r *record, on, off uint32) { f.set(&r.flags, r.flags&^off|on) }

// take is the step for an alert: certain evidence first, then the probable.
func (f *fold) take(i uint32) {
	f.set(&f.at(i).rank, uint32(len(f.order)))
	f.own, f.certain, f.probable = f.cluesOf(i, f.own), f.certain[:0], f.probable[:0]
	f.addMarks(i, i)
	l := lifecycle{f, i}
	l.follow()
	f.joinWarning(i)
	g := grouping{f, i}
	if f.at(i).warns() || len(f.certain) == 0 {
		// A message that only ends others belongs where they do, and must not bridge to their neighbours.
		g.joinProbable()
	}
	g.plant()
	f.touch(i)
}

// scratch is the writer's room to work in.
type scratch struct {
	// own are the clues of the record being taken.
	own, ours, theirs []clue
	certain, probable []link
}
