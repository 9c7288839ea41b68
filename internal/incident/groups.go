package incident

import (
	"cmp"
	"iter"
	"slices"
)

// root never shortens a path, so readers may call it. Joining by size keeps
// paths short.
func (x *Index) root(i uint32) uint32 {
	for {
		parent := x.at(i).parent
		if parent < 0 {
			return i
		}
		i = uint32(parent)
	}
}

func (x *Index) leadOf(i uint32) uint32 { return x.at(x.root(i)).lead }

// members yields the records in the incident of a record.
func (x *Index) members(start uint32) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := start; yield(i); {
			if i = x.at(i).next; i == start {
				return
			}
		}
	}
}

// causally orders records the same at all sites, causes first.
func (x *Index) causally(i, j uint32) int {
	a, b := x.at(i), x.at(j)
	if a.lamport != b.lamport {
		return cmp.Compare(a.lamport, b.lamport)
	}
	return compareIDs(a.id, b.id)
}

func (x *Index) chooseLead(i, j uint32) uint32 {
	if x.causally(j, i) < 0 {
		i, j = j, i
	}
	x.at(j).traits &^= first
	x.at(i).traits |= first
	return i
}

// join makes one incident of the two records' incidents, and returns its root.
func (x *Index) join(i, j uint32) uint32 {
	i, j = x.root(i), x.root(j)
	if i == j {
		return i
	}
	x.absorbed = append(x.absorbed, x.at(j).lead)
	if x.at(i).parent >= x.at(j).parent {
		i, j = j, i
	}
	larger, smaller := x.at(i), x.at(j)
	if -(larger.parent + smaller.parent) >= largeIncident {
		x.joinTallies(i, j)
	}
	larger.parent += smaller.parent
	smaller.parent = int32(i)
	larger.next, smaller.next = smaller.next, larger.next
	larger.lead = x.chooseLead(larger.lead, smaller.lead)
	return i
}

// linkByName makes the links of a record that need no clue: references, a
// shared identity and operators' decisions.
func (x *Index) linkByName(i uint32) {
	x.linkByOperators(i)
	if x.isSplitOff(i) {
		return
	}
	r := x.at(i)
	link := func(j uint32) bool {
		if j == i || x.at(j).status != r.status || x.isSplitOff(j) {
			return false
		}
		x.join(i, j)
		return true
	}
	for m := range x.referrers(i) {
		link(m.from)
	}
	for _, target := range x.targets(i) {
		link(target)
	}
	// In the next two groups each is linked to all, so one link is enough.
	for own := range x.mentionsBy(i) {
		for m := range x.mentionsOf(own.identity) {
			if link(m.from) {
				break
			}
		}
	}
	for j := x.newest(r.identity); j != none && x.at(j).sent >= r.sent; j = x.at(j).twin {
		if x.at(j).sent == r.sent && link(j) {
			break
		}
	}
}

// regroup takes the stale incidents apart and links their alerts afresh. It
// reports whether there were any.
func (x *Index) regroup() bool {
	if len(x.stale) == 0 {
		return false
	}
	var loose []uint32
	for _, i := range x.stale {
		delete(x.tallies, x.root(i))
		for _, j := range slices.Collect(x.members(i)) {
			r := x.at(j)
			r.parent, r.next, r.lead, r.traits = -1, j, j, r.traits|first
			loose = append(loose, j)
		}
	}
	x.stale = nil
	x.tree.epoch++
	slices.Sort(loose)
	var clues []clue
	for _, i := range slices.Compact(loose) {
		x.linkByName(i)
		clues = x.clues.of(i, clues[:0])
		for _, c := range clues {
			x.linkByClue(i, c)
		}
	}
	x.absorbed = nil
	return true
}
