package incident

import "slices"

// A search looks in the tree for what one clue links to.
type search struct {
	bounds
	clue        clue
	comb        comb
	veto        veto
	order       uint64 // where the clue itself belongs
	owner, root uint32
}

// linkByClue joins a record to every incident that one of its clues links it to.
func (x *Index) linkByClue(owner uint32, c clue) {
	if x.isSplitOff(owner) {
		return
	}
	r := x.at(owner)
	s := search{bounds{span{uint32(c.class), uint32(c.class)}, r.reach(c.class), c.x, c.y}, c, combOf(c.x, c.y), r.veto(c.class), orderOf(r, c), owner, x.root(owner)}
	x.visit(&x.tree.root, x.tree.height, &s)
}

func (x *Index) visit(b *branch, height int, s *search) {
	if s.veto.forbids(b.veto) || x.unitedWith(b, s.root) {
		return
	}
	var united bool
	if height == 0 {
		united = x.visitLeaf(b, s)
	} else {
		united = x.visitNode(b, height, s)
	}
	if united {
		b.united, b.epoch = s.root, x.tree.epoch
	}
}

// visitNode reports whether all beneath b is now in the searcher's incident.
// The nearest clues come first: they are the likeliest to link, and in a crowd
// one link ends the search.
func (x *Index) visitNode(b *branch, height int, s *search) bool {
	n := x.tree.nodes.at(b.child)
	for i, left := n.holding(s.order), n.len; left > 0; i, left = i+1, left-1 {
		if i == n.len {
			i = 0
		}
		if !n.branches[i].meets(&s.bounds) {
			continue
		}
		if x.visit(&n.branches[i], height-1, s); x.unitedWith(b, s.root) {
			return true
		}
	}
	for i := range n.len {
		if !x.unitedWith(&n.branches[i], s.root) {
			return false
		}
	}
	return true
}

// visitLeaf is visitNode for a leaf.
func (x *Index) visitLeaf(b *branch, s *search) bool {
	l := x.tree.leaves.at(b.child)
	for i, number := range l.clues[:l.len] {
		if !l.combs[i].meets(s.comb) {
			continue
		}
		c := x.clues.get(number)
		if c.x.meets(s.x) && c.y.meets(s.y) && c.class == s.clue.class && x.root(c.owner) != s.root &&
			mayLink(x.at(s.owner), x.at(c.owner), c.class) && !x.isSplitOff(c.owner) && s.clue.matches(clue{c.class, c.patch}) {
			if s.root = x.join(s.owner, c.owner); x.unitedWith(b, s.root) {
				return true
			}
		}
	}
	// Only a large incident repays finding out.
	return -x.at(s.root).parent >= fanout &&
		!slices.ContainsFunc(l.clues[:l.len], func(number uint32) bool { return x.root(x.clues.get(number).owner) != s.root })
}
