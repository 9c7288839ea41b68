package incident

import (
	"cmp"
	"slices"
)

const fanout = 16

// A tree finds the clues near a given one. It is a B+ tree along a
// space-filling curve whose branches know their bounds, like an R-tree. A
// branch also knows when all beneath it is one incident, or is under one veto.
// A search skips those, so a crowd in one place costs no more than one alert.
type tree struct {
	root   branch
	height int // of the root; a leaf's is 0
	nodes  list[node]
	leaves list[leaf]
	// epoch grows when incidents come apart, and so voids every branch's united.
	epoch uint32
}

type bounds struct{ class, time, x, y span }

func (b *bounds) meets(o *bounds) bool {
	return b.x.meets(o.x) && b.y.meets(o.y) && b.class.meets(o.class) && b.time.meets(o.time)
}

type branch struct {
	bounds
	from uint64 // the least order beneath, except on the tree's left edge
	veto veto
	// united is a record in whose incident everything beneath lies, or none.
	united, epoch uint32
	child         uint32
}

func (b *branch) widen(o *branch) {
	b.bounds = bounds{b.class.join(o.class), b.time.join(o.time), b.x.join(o.x), b.y.join(o.y)}
	b.veto = b.veto.common(o.veto)
}

type node struct {
	len      int
	branches [fanout]branch
}

// holding returns the branch under which an order belongs.
func (n *node) holding(order uint64) int {
	i := n.len - 1
	for i > 0 && n.branches[i].from > order {
		i--
	}
	return i
}

type leaf struct {
	len   uint32
	clues [fanout]uint32
	combs [fanout]comb
}

// entryOf describes a record's clue as a branch with nothing beneath it.
func entryOf(number uint32, c clue, r *record) branch {
	return branch{
		bounds: bounds{span{uint32(c.class), uint32(c.class)}, r.during(), c.x, c.y},
		from:   orderOf(r, c), veto: r.veto(c.class), united: none, child: number,
	}
}

// orderOf places a clue in the tree: by class, then by time, then along the curve.
func orderOf(r *record, c clue) uint64 {
	// Vast or lasting clues sit apart, where they widen nobody else's bounds.
	const vast, lasting, period = 1 << 25, 1 << 20, 1 << 17 // about 3°, 12 days and 36 hours
	apart := uint64(byteOf(c.x.size()+c.y.size() > vast || r.during().size() > lasting))
	return uint64(c.class>>16)<<48 | apart<<47 | uint64(r.start/period%512)<<38 | hilbert(uint32(c.x.border(grid/2)), uint32(c.y.border(grid/2)))>>2
}

// plant links a record through a new clue, then puts the clue in the tree.
func (x *Index) plant(number, owner uint32, c clue) {
	t, entry := &x.tree, entryOf(number, c, x.at(owner))
	if t.leaves.len == 0 {
		t.root = x.newLeaf([]branch{entry})
		return
	}
	x.linkByClue(owner, c)
	if sibling, split := x.insert(&t.root, t.height, &entry, x.root(owner)); split {
		t.root = t.newNode([]branch{t.root, sibling})
		t.height++
	}
}

// insert puts an entry beneath b. If b splits, it returns b's new right sibling.
func (x *Index) insert(b *branch, height int, entry *branch, root uint32) (sibling branch, split bool) {
	t := &x.tree
	b.widen(entry)
	if !x.unitedWith(b, root) {
		b.united = none
	}
	if height == 0 {
		l := t.leaves.at(b.child)
		l.clues[l.len], l.combs[l.len] = entry.child, combOf(entry.x, entry.y)
		if l.len++; l.len < fanout {
			return branch{}, false
		}
		return x.splitLeaf(b, l), true
	}
	n := t.nodes.at(b.child)
	i := n.holding(entry.from)
	if sibling, split = x.insert(&n.branches[i], height-1, entry, root); !split {
		return branch{}, false
	}
	copy(n.branches[i+2:], n.branches[i+1:])
	n.branches[i+1] = sibling
	if n.len++; n.len < fanout {
		return branch{}, false
	}
	n.len = fanout / 2
	return b.shrink(n.branches[:n.len], t.newNode(n.branches[n.len:])), true
}

func (x *Index) splitLeaf(b *branch, l *leaf) branch {
	var entries, sorted [fanout]branch
	var order [fanout]uint8
	// These lie all over memory. Short loops let the processor fetch them at once.
	var clues [fanout]ownedShape
	var owners [fanout]record
	for i, number := range l.clues {
		clues[i] = x.clues.get(number)
	}
	for i := range clues {
		owners[i] = *x.at(clues[i].owner)
	}
	for i, c := range clues {
		entries[i], order[i] = entryOf(l.clues[i], clue{c.class, c.patch}, &owners[i]), uint8(i)
	}
	slices.SortFunc(order[:], func(i, j uint8) int { return cmp.Compare(entries[i].from, entries[j].from) })
	for i, j := range order {
		sorted[i], l.clues[i], l.combs[i] = entries[j], entries[j].child, combOf(entries[j].x, entries[j].y)
	}
	l.len = fanout / 2
	return b.shrink(sorted[:l.len], x.newLeaf(sorted[l.len:]))
}

// shrink leaves b with the kept branches, and returns its sibling.
func (b *branch) shrink(kept []branch, sibling branch) branch {
	whole := over(kept, b.child)
	b.bounds, b.veto = whole.bounds, whole.veto
	sibling.united, sibling.epoch = b.united, b.epoch
	return sibling
}

func over(branches []branch, child uint32) branch {
	b := branches[0]
	for i := range branches[1:] {
		b.widen(&branches[i+1])
	}
	b.united, b.child = none, child
	return b
}

func (x *Index) newLeaf(entries []branch) branch {
	l := leaf{len: uint32(len(entries))}
	for i := range entries {
		l.clues[i], l.combs[i] = entries[i].child, combOf(entries[i].x, entries[i].y)
	}
	return over(entries, x.tree.leaves.add(l))
}

func (t *tree) newNode(branches []branch) branch {
	n := node{len: len(branches)}
	copy(n.branches[:], branches)
	return over(branches, t.nodes.add(n))
}

func (x *Index) unitedWith(b *branch, root uint32) bool {
	if b.united == none || b.epoch != x.tree.epoch {
		return false
	}
	if b.united != root {
		b.united = x.root(b.united)
	}
	return b.united == root
}
