package incident

import "slices"

// A search looks in the tree for what one clue links to.
type search struct {
	bounds
	clue        clue
	comb        comb
	veto        veto
	owner, root uint32
}

// linkByClue joins a record to every incident that one of its clues links it to.
func (x *Index) linkByClue(owner uint32, c clue) {
	if x.isSplitOff(owner) {
		return
	}
	r := x.at(owner)
	s := search{bounds{span{uint32(c.class), uint32(c.class)}, r.reach(c.class), c.x, c.y}, c, combOf(c.x, c.y), r.veto(c.class), owner, x.root(owner)}
	x.visit(&x.tree.root, x.tree.height, &s)
}

func (x *Index) visit(b *branch, height int, s *search) {
	if s.veto.forbids(b.veto) || x.unitedWith(b, s.root) {
		return
	}
	united := true
	if height == 0 {
		united = x.visitLeaf(x.tree.leaves.at(b.child), s)
	} else {
		n := x.tree.nodes.at(b.child)
		for i := range n.branches[:n.len] {
			if n.branches[i].meets(&s.bounds) {
				x.visit(&n.branches[i], height-1, s)
			}
		}
		for i := 0; i < n.len && united; i++ {
			united = x.unitedWith(&n.branches[i], s.root)
		}
	}
	if united {
		b.united, b.epoch = s.root, x.tree.epoch
	}
}

// visitLeaf reports whether the whole leaf is now in the searcher's incident.
func (x *Index) visitLeaf(l *leaf, s *search) bool {
	for i, number := range l.clues[:l.len] {
		if !l.combs[i].meets(s.comb) {
			continue
		}
		c := x.clues.get(number)
		if c.x.meets(s.x) && c.y.meets(s.y) && c.class == s.clue.class && x.root(c.owner) != s.root &&
			mayLink(x.at(s.owner), x.at(c.owner), c.class) && !x.isSplitOff(c.owner) && s.clue.matches(clue{c.class, c.patch}) {
			s.root = x.join(s.owner, c.owner)
		}
	}
	// Only a large incident repays finding out.
	return -x.at(s.root).parent >= fanout &&
		!slices.ContainsFunc(l.clues[:l.len], func(number uint32) bool { return x.root(x.clues.get(number).owner) != s.root })
}
