package incident

import (
	"iter"
	"slices"

	"alertnet/internal/alert"
)

// Leaving is a set of an index's alerts, in one bit for each. Has and After need the index's read lock.
type Leaving struct {
	index   *Index
	records bitset
	// old is the number of records that it speaks of, and count of those that leave.
	old, count uint32
}

// Len returns the number of alerts.
func (l *Leaving) Len() int { return int(l.count) }

// Equal compares two sets that one index made for one position.
func (l *Leaving) Equal(o *Leaving) bool { return slices.Equal(l.records, o.records) }

// Has reports whether an alert leaves.
func (l *Leaving) Has(id alert.ID) bool {
	i := l.index.number(id)
	return i < l.old && l.records.has(i)
}

// After yields, in delivery order, the alerts that were first delivered after a position.
func (l *Leaving) After(position uint64) iter.Seq[Held] {
	return func(yield func(Held) bool) {
		x := l.index
		for i := x.records.search(func(r *record) bool { return r.position > position }); i < l.old; i++ {
			if l.records.has(i) && !yield(Held{x.at(i).id, x.at(i).position}) {
				return
			}
		}
	}
}
