package change

import (
	"cmp"
	"slices"

	"alertnet/internal/codec"
)

// A Position is the set of transactions that a copy has settled. It means the same at every site.
// Each lane numbers its transactions from 1, with no gaps: lane 0 has the strong ones, and
// every other the weak ones of one log. The zero Position is empty.
type Position struct {
	// Schema is the number of the last transaction that changed the schema.
	Schema uint64
	// Head is the highest strong number in it, and Sum stands for the whole order up to
	// there. So a copy can tell that a refounded network has given its numbers again.
	Head, Sum uint64
	// runs are sorted, and neither overlap nor touch.
	runs []run
}

type run struct{ lane, first, last uint64 }

func (p *Position) search(lane, number uint64) int {
	i, _ := slices.BinarySearchFunc(p.runs, run{lane: lane, last: number}, func(a, b run) int {
		return cmp.Or(cmp.Compare(a.lane, b.lane), cmp.Compare(a.last, b.last))
	})
	return i
}

// Has reports whether a transaction is settled.
func (p *Position) Has(lane, number uint64) bool {
	i := p.search(lane, number)
	return i < len(p.runs) && p.runs[i].lane == lane && p.runs[i].first <= number
}

// Through returns the number up to which all of a lane is settled.
func (p *Position) Through(lane uint64) uint64 {
	if !p.Has(lane, 1) {
		return 0
	}
	return p.runs[p.search(lane, 1)].last
}

// Add settles a lane's transactions from first to last.
func (p *Position) Add(lane, first, last uint64) {
	from := p.search(lane, first-1)
	to := from
	for ; to < len(p.runs) && p.runs[to].lane == lane && p.runs[to].first <= last+1; to++ {
		first, last = min(first, p.runs[to].first), max(last, p.runs[to].last)
	}
	p.runs = slices.Replace(p.runs, from, to, run{lane, first, last})
}

// Reach raises the Head.
func (p *Position) Reach(head, sum uint64) {
	if head > p.Head {
		p.Head, p.Sum = head, sum
	}
}

// Covers reports whether all that another position has settled is settled here too.
func (p *Position) Covers(other *Position) bool {
	return !slices.ContainsFunc(other.runs, func(r run) bool {
		return !p.Has(r.lane, r.first) || p.runs[p.search(r.lane, r.first)].last < r.last
	})
}

// Count returns how many transactions are settled.
func (p *Position) Count() (count uint64) {
	for _, r := range p.runs {
		count += r.last - r.first + 1
	}
	return count
}

// Clone returns a position that shares nothing with this one.
func (p *Position) Clone() Position {
	clone := *p
	clone.runs = slices.Clone(p.runs)
	return clone
}

// Encode returns the position as a mark. Equal positions give equal bytes.
func (p *Position) Encode() []byte {
	var w codec.Writer
	w.Uint(p.Schema)
	w.Uint(p.Head)
	w.Word(p.Sum)
	codec.WriteList(&w, p.runs, func(w *codec.Writer, r run) {
		w.Uint(r.lane)
		w.Uint(r.first)
		w.Uint(r.last)
	})
	return w
}

// Merge adds a mark.
func (p *Position) Merge(mark []byte) error {
	in := codec.NewReader(mark)
	p.Schema = max(p.Schema, in.Uint())
	p.Reach(in.Uint(), in.Word())
	for n := in.Count(); n > 0; n-- {
		r := run{in.Uint(), in.Uint(), in.Uint()}
		if in.Err() != nil || r.first == 0 || r.first > r.last {
			return codec.ErrMalformed
		}
		p.Add(r.lane, r.first, r.last)
	}
	return in.Err()
}
