package incident

import (
	"cmp"
	"slices"
	"sort"

	"alertnet/internal/incident/paged"
)

// Pending steps are taken unasked from manyPending on, if that undoes few others, and always at maxPending.
const manyPending, maxPending = 1 << 11, 1 << 20

// A fold takes the events one by one in the order that all sites share. When one
// arrives that belongs earlier, it undoes the steps after that place and takes them again.
// A step is a record's number, or a decision's with isDecision set.
type fold struct {
	archive
	chains
	decisionLog
	tallies [tallies]uint32
	order   paged.List[taken]
	changes paged.List[change]
	// pending holds the steps to be sorted in, and undone those to be taken again, the earliest last.
	pending []uint32
	undone  paged.List[uint32]
	// redo lists the records that have changed since they were taken.
	redo []uint32

	// touched lists the records whose incidents the steps since the last Update changed. When they are many, moreTouched takes them.
	touched     []uint32
	moreTouched bitset
	scratch
}

// taken is a step, with the numbers of changes and postings that there were before it.
type taken struct{ step, changes, postings uint32 }

const isDecision = 1 << 31

// A turn is a step with its Lamport time, which mostly decides the order without a read.
type turn struct {
	lamport uint64
	step    uint32
}

func (f *fold) turnOf(step uint32) turn {
	if step >= isDecision {
		return turn{f.decisions.At(step - isDecision).lamport, step}
	}
	return turn{f.at(step).lamport, step}
}

func (f *fold) compare(a, b turn) int {
	switch order := cmp.Or(cmp.Compare(a.lamport, b.lamport), cmp.Compare(a.step&isDecision, b.step&isDecision)); {
	case order != 0:
		return order
	case a.step >= isDecision:
		return cmp.Compare(f.decisions.At(a.step-isDecision).log, f.decisions.At(b.step-isDecision).log)
	}
	return compareIDs(f.at(a.step).id, f.at(b.step).id)
}

// depth returns how many of the steps taken cannot stand.
func (f *fold) depth() int {
	place, first := int(f.order.Len()), turn{step: none}
	for _, i := range f.redo {
		place = min(place, int(f.at(i).rank))
	}
	for _, steps := range [...][]uint32{f.pending, f.redo} {
		for _, step := range steps {
			if t := f.turnOf(step); first.step == none || f.compare(t, first) < 0 {
				first = t
			}
		}
	}
	// The search starts from the end, where nearly every event belongs and the pages are at hand.
	follows := func(n int) bool { return f.compare(f.turnOf(f.order.At(uint32(n)).step), first) > 0 }
	for stride := 1; first.step != none && place > 0; stride *= 2 {
		from := max(place-stride, 0)
		if !follows(from) {
			place = from + 1 + sort.Search(place-from-1, func(n int) bool { return follows(from + 1 + n) })
			break
		}
		place = from
	}
	return int(f.order.Len()) - place
}

// await makes a step pending.
func (f *fold) await(step uint32) {
	f.pending = append(f.pending, step)
	if n := len(f.pending); n >= manyPending && n&(n-1) == 0 && (n >= maxPending || f.depth() <= n) {
		f.advance()
	}
}

// advance takes the pending steps.
func (f *fold) advance() {
	f.rewind(f.order.Len() - uint32(f.depth()))
	turns := make([]turn, len(f.pending))
	for n, step := range f.pending {
		turns[n] = f.turnOf(step)
	}
	f.pending, f.redo = nil, nil
	slices.SortFunc(turns, f.compare)
	for left := f.undone.Len(); left > 0; left-- {
		again := f.turnOf(*f.undone.At(left - 1))
		for ; len(turns) > 0 && f.compare(turns[0], again) < 0; turns = turns[1:] {
			f.do(turns[0].step)
		}
		f.do(again.step)
	}
	f.undone.Truncate(0)
	for _, t := range turns {
		f.do(t.step)
	}
}

func (f *fold) do(step uint32) {
	f.store.Hold()
	rank := f.order.Add(taken{step, f.changes.Len(), f.postings.Len()})
	if step >= isDecision {
		f.decide(step-isDecision, rank)
	} else {
		f.edit(step).rank = rank
		f.take(step)
	}
	f.endStep()
}

func (f *fold) endStep() {
	f.noteEdits()
	f.store.Release()
}

// rewind undoes every step from a place on.
func (f *fold) rewind(place uint32) {
	for n := place; n < f.order.Len(); n++ {
		step := f.order.At(n).step
		if step < isDecision {
			f.touch(step)
			continue
		}
		for i := range f.concernedBy(f.decisions.At(step - isDecision)) {
			f.touch(i)
		}
	}
	slices.Sort(f.redo)
	for f.order.Len() > place {
		f.store.Hold()
		last := *f.order.At(f.order.Len() - 1)
		f.undo(last.changes)
		f.postings.Truncate(last.postings)
		f.order.Truncate(f.order.Len() - 1)
		if last.step < isDecision {
			f.edit(last.step).rank = none
		}
		if _, moved := slices.BinarySearch(f.redo, last.step); moved {
			f.pending = append(f.pending, last.step)
		} else {
			f.undone.Add(last.step)
		}
		f.endStep()
	}
}

// touch notes a record's incident under the ID that it has now.
func (f *fold) touch(i uint32) {
	if lead := f.leadOf(i); len(f.touched) == 0 || f.touched[len(f.touched)-1] != lead {
		f.touched = append(f.touched, lead)
	}
	if len(f.touched) > f.manyTouched {
		f.moreTouched = append(f.moreTouched, make(bitset, int(f.records.Len())/64+1-len(f.moreTouched))...)
		for _, lead := range f.touched {
			f.moreTouched.set(lead)
		}
		f.touched = f.touched[:0]
	}
}

// take is the step for an alert: certain evidence first, then the probable.
func (f *fold) take(i uint32) {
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
	// concerned has a record of each incident that the decision being taken has touched.
	concerned []uint32
}
