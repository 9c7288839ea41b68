package incident

import (
	"iter"
	"slices"
)

// A mention is one reference, which waits for its target if need be.
type mention struct {
	identity   uint64
	sent       moment
	from, next uint32 // next is the previous mention of the same identity
	own        bool
}

func (x *Index) addMention(from uint32, r reference) {
	put := func(m uint32) uint32 {
		identity := x.mentions.at(m).identity
		return x.byTarget.put(identity, m, func(o uint32) bool { return x.mentions.at(o).identity == identity })
	}
	if x.byTarget.makeRoom() {
		for old := range x.mentions.len {
			put(old)
		}
	}
	m := x.mentions.add(mention{identity: r.identity, sent: r.sent, from: from, own: r.own})
	x.mentions.at(m).next = put(m)
}

// mentionsBy yields a record's references.
func (x *Index) mentionsBy(i uint32) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		if x.at(i).traits&referring == 0 {
			return
		}
		m := x.mentions.len
		if i < x.records.len-1 {
			m = x.mentions.search(func(m *mention) bool { return m.from > i })
		}
		for ; m > 0 && x.mentions.at(m-1).from == i && yield(x.mentions.at(m-1)); m-- {
		}
	}
}

// mentionsOf yields all references to a sender and identifier.
func (x *Index) mentionsOf(identity uint64) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		m := x.byTarget.get(identity, func(m uint32) bool { return x.mentions.at(m).identity == identity })
		for ; m != none && yield(x.mentions.at(m)); m = x.mentions.at(m).next {
		}
	}
}

// means reports whether a reference is to this record of the identity that it
// names. Its time may be wrong, but it cannot mean a later use of the identifier.
func (x *Index) means(m *mention, target uint32) bool {
	from, to := x.at(m.from), x.at(target)
	if from.identity == to.identity {
		return from.status == to.status && to.sent < from.sent
	}
	return from.status == to.status && to.sent <= max(from.sent, m.sent)
}

// targets yields the records that a record references.
func (x *Index) targets(i uint32) iter.Seq2[*mention, uint32] {
	return func(yield func(*mention, uint32) bool) {
		for m := range x.mentionsBy(i) {
			for t := x.newest(m.identity); t != none; t = x.at(t).twin {
				if x.means(m, t) && !yield(m, t) {
					return
				}
			}
		}
	}
}

// referrers yields the references to a record.
func (x *Index) referrers(i uint32) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		for m := range x.mentionsOf(x.at(i).identity) {
			if x.means(m, i) && !yield(m) {
				return
			}
		}
	}
}

// terminates reports whether a reference ends its target. Of two messages that
// would end each other, the later stands.
func (x *Index) terminates(m *mention, target uint32) bool {
	from, to := x.at(m.from), x.at(target)
	if !m.own || !from.ends() {
		return false
	}
	if to.ends() && to.later(from) {
		for back := range x.mentionsBy(target) {
			if back.identity == from.identity && x.means(back, m.from) {
				return false
			}
		}
	}
	return true
}

func (r *record) later(o *record) bool {
	if r.sent != o.sent {
		return r.sent > o.sent
	}
	return compareIDs(r.id, o.id) > 0
}

// followLifecycle lets a new record end others, and others end it.
func (x *Index) followLifecycle(i uint32) {
	for m := range x.referrers(i) {
		x.end(m, i)
	}
	for m, target := range x.targets(i) {
		x.end(m, target)
	}
}

func (x *Index) end(m *mention, target uint32) {
	if !x.terminates(m, target) {
		return
	}
	by, r, root := x.at(m.from), x.at(target), x.root(target)
	if by.msgType == typeCancel {
		r.traits |= cancelled
	} else {
		r.traits |= superseded
	}
	if large := x.tallies[root]; large != nil {
		large.dropEnded(x, r.severity)
	}
	if by.sent < r.endedAt {
		if x.drewLateAlerts(target, by.sent) {
			x.stale = append(x.stale, target)
		}
		r.endedAt = by.sent
	}
}

// drewLateAlerts reports whether a record is linked by overlap to one that was
// sent too long after it ended. That takes news of the end arriving hours late.
func (x *Index) drewLateAlerts(i uint32, ended moment) bool {
	r, root, limit := x.at(i), x.root(i), ended.add(afterlife)
	if large := x.tallies[root]; large != nil && large.lastSent <= limit {
		return false
	}
	for j := range x.members(root) {
		if o := x.at(j); o.sent > limit && j != i && r.reach(byShape).meets(o.during()) {
			if _, linked := linkingClue(r, o, x.clues.of(i, nil), x.clues.of(j, nil), byShape, byGeocode, byBulletin); linked {
				return true
			}
		}
	}
	return false
}

// linkingClue returns a clue of the given kinds that links two records.
func linkingClue(a, b *record, ours, theirs []clue, kinds ...class) (clue, bool) {
	for _, c := range ours {
		if slices.Contains(kinds, c.class.kind()) && mayLink(a, b, c.class) && slices.ContainsFunc(theirs, c.matches) {
			return c, true
		}
	}
	return clue{}, false
}
