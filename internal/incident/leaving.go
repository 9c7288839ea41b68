package incident

import (
	"iter"
	"slices"
	"time"

	"alertnet/internal/alert"
)

// A Held alert is one that the index holds, with its first position.
type Held struct {
	ID       alert.ID
	Position uint64
}

// Leaving is a set of an index's alerts, in one bit for each. Has and After need the index's read lock.
type Leaving struct {
	index   *Index
	records bitset
	// old is the number of records that it speaks of.
	old uint32
}

// Prunable returns the alerts of the incidents that have nothing live and
// whose alerts were all delivered below a position. Those of wanted alerts stay.
func (x *Index) Prunable(below uint64, now time.Time, wanted ...alert.ID) (l *Leaving) {
	defer x.store.Rescue(nil)
	l = &Leaving{index: x}
	old := x.records.Search(func(r *record) bool { return r.position >= below })
	going := x.over(old, momentOf(now))
	for _, id := range wanted {
		if i := x.number(id); i != none {
			going.clear(x.at(i).group)
		}
	}
	for changed := true; changed; {
		changed = x.keepSplitsWhole(going)
		changed = x.keepEndings(going, old) || changed
	}
	records := newBitset(old)
	for i := range old {
		if going.has(x.at(i).group) {
			records.set(i)
		}
	}
	l.records, l.old = records, old
	return l
}

// over returns the groups that have only old records, and none live.
func (x *Index) over(old uint32, now moment) bitset {
	over := newBitset(x.records.Len())
	for group := range old {
		if x.at(group).group != group {
			continue
		}
		over.set(group)
		for i := range x.members(group) {
			if i >= old || x.at(i).live(now) {
				over.clear(group)
				break
			}
		}
	}
	return over
}

// keepEndings sees that no alert comes back to life because what ended it, in another incident, is pruned.
func (x *Index) keepEndings(going bitset, old uint32) (changed bool) {
	endedByOld := func(o *outline) bool { return o.firstEnder < old }
	for block := x.nextBlock(0, 1, endedByOld); block != none; block = x.nextBlock(block+1, 1, endedByOld) {
		for i, end := x.block(block); i < end; i++ {
			if r := x.at(i); r.endedBy < old && !going.has(r.group) && going.has(x.at(r.endedBy).group) {
				going.clear(x.at(r.endedBy).group)
				changed = true
			}
		}
	}
	return changed
}

// keepSplitsWhole keeps both sides of a split if it keeps either, since the remainder's
// claims, notes and merges may bear the name of an alert that was split off.
func (x *Index) keepSplitsWhole(going bitset) (changed bool) {
	for n := range x.splits.Len() {
		d := x.decisions.At(*x.splits.At(n))
		concerned := slices.Collect(x.concernedBy(d))
		if d.stayer == none || !slices.ContainsFunc(concerned, func(i uint32) bool { return !going.has(x.at(i).group) }) {
			continue
		}
		for _, i := range concerned {
			changed = changed || going.has(x.at(i).group)
			going.clear(x.at(i).group)
		}
	}
	return changed
}

// Len returns the number of alerts.
func (l *Leaving) Len() int { return l.records.count() }

// Equal compares two sets that one index made for one position.
func (l *Leaving) Equal(o *Leaving) bool { return slices.Equal(l.records, o.records) }

// Has reports whether an alert leaves.
func (l *Leaving) Has(id alert.ID) bool {
	defer l.index.store.Rescue(nil)
	return l.records.has(l.index.number(id))
}

// After yields, in delivery order, the alerts that were first delivered after a position.
func (l *Leaving) After(position uint64) iter.Seq[Held] {
	return func(yield func(Held) bool) {
		x := l.index
		defer x.store.Rescue(nil)
		for i := x.records.Search(func(r *record) bool { return r.position > position }); i < l.old; i++ {
			if l.records.has(i) && !yield(Held{x.at(i).id, x.at(i).position}) {
				return
			}
		}
	}
}
