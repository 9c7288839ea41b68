// Package clock orders events without a wall clock: Lamport, vector and matrix
// clocks, and the queue that delivers events after their causes.
//
// An origin is anything that writes one numbered log. The caller gives each
// origin a small index of its own choosing. Nothing here does I/O or is safe
// for concurrent use.
package clock

// A Dot names the Seq'th event of an origin, counting from 1.
type Dot struct {
	Origin int
	Seq    uint64
}

// A Vector counts events for each origin. Entries past its end are zero.
type Vector []uint64

// At returns the count for origin.
func (v Vector) At(origin int) uint64 {
	if origin < len(v) {
		return v[origin]
	}
	return 0
}

// Has reports whether v counts the event d.
func (v Vector) Has(d Dot) bool { return v.At(d.Origin) >= d.Seq }

// Raise makes v count the event d, and reports whether it did not before.
func (v *Vector) Raise(d Dot) bool {
	if v.Has(d) {
		return false
	}
	if short := d.Origin + 1 - len(*v); short > 0 {
		*v = append(*v, make(Vector, short)...)
	}
	(*v)[d.Origin] = d.Seq
	return true
}

// Merge makes v count everything that other counts.
func (v *Vector) Merge(other Vector) {
	for origin, seq := range other {
		v.Raise(Dot{origin, seq})
	}
}

// Covers reports whether v counts everything that other counts.
func (v Vector) Covers(other Vector) bool { return other.Excess(v) == 0 }

// Excess returns how many events v counts that other does not. Between a
// peer's row and the principal row this is the row check: events to ask for.
func (v Vector) Excess(other Vector) uint64 {
	var excess uint64
	for origin, seq := range v {
		excess += seq - min(seq, other.At(origin))
	}
	return excess
}

// A Relation says how one event stands to another.
type Relation string

// The results of Compare.
const (
	Same       Relation = "same"
	Before     Relation = "before"
	After      Relation = "after"
	Concurrent Relation = "concurrent"
)

// Compare relates the event stamped v to the event stamped other.
func (v Vector) Compare(other Vector) Relation {
	switch ahead, behind := v.Covers(other), other.Covers(v); {
	case ahead && behind:
		return Same
	case ahead:
		return After
	case behind:
		return Before
	}
	return Concurrent
}

// Stable returns the stable frontier: the events that every row counts.
func Stable(rows ...Vector) Vector {
	if len(rows) == 0 {
		return nil
	}
	frontier := append(Vector(nil), rows[0]...)
	for _, row := range rows[1:] {
		for origin := range frontier {
			frontier[origin] = min(frontier[origin], row.At(origin))
		}
	}
	return frontier
}
