package incident

import "time"

const (
	// overlapGap is how far apart in time two alerts may lie and still overlap.
	overlapGap = 30 * time.Minute
	// keyGap is the same for two alerts with one incident key. Gauges and
	// counters use their keys again.
	keyGap = 48 * time.Hour
	// afterlife is how long an alert still draws new ones by overlap once it
	// has been superseded or cancelled, whatever its expiry.
	afterlife = 6 * time.Hour
)

// clues stores the clues of all records. A clue's number names its list in the
// top bits. Shapes and tokens are in the order of their records.
type clues struct {
	shapes list[ownedShape]
	tokens list[ownedToken]
	// variants came with a later copy of an alert.
	variants   list[ownedShape]
	variantsOf map[uint32][]uint32
}

type ownedShape struct {
	class class
	owner uint32
	patch
}

type ownedToken struct {
	class       class
	owner, hash uint32
}

const (
	inTokens = 1 << (numberBits + iota)
	inVariants
)

func (s *clues) add(owner uint32, c clue) uint32 {
	if c.class.kind() == byShape {
		return s.shapes.add(ownedShape{c.class, owner, c.patch})
	}
	return inTokens | s.tokens.add(ownedToken{c.class, owner, c.x.lo})
}

func (s *clues) addVariant(owner uint32, c clue) uint32 {
	number := inVariants | s.variants.add(ownedShape{c.class, owner, c.patch})
	s.variantsOf[owner] = append(s.variantsOf[owner], number)
	return number
}

func (s *clues) get(number uint32) ownedShape {
	switch {
	case number < inTokens:
		return *s.shapes.at(number)
	case number < inVariants:
		t := s.tokens.at(number & numberMask)
		return ownedShape{t.class, t.owner, patch{x: span{t.hash, t.hash}}}
	}
	return *s.variants.at(number & numberMask)
}

// of appends the clues of one record.
func (s *clues) of(owner uint32, to []clue) []clue {
	for i := s.shapes.search(func(o *ownedShape) bool { return o.owner >= owner }); i < s.shapes.len && s.shapes.at(i).owner == owner; i++ {
		to = append(to, clue{s.shapes.at(i).class, s.shapes.at(i).patch})
	}
	for i := s.tokens.search(func(o *ownedToken) bool { return o.owner >= owner }); i < s.tokens.len && s.tokens.at(i).owner == owner; i++ {
		to = append(to, token(s.tokens.at(i).class, uint64(s.tokens.at(i).hash)))
	}
	for _, number := range s.variantsOf[owner] {
		variant := s.get(number)
		to = append(to, clue{variant.class, variant.patch})
	}
	return to
}

// matches reports whether two clues are the same, or are shapes that overlap.
func (c clue) matches(o clue) bool {
	if c.class != o.class || c.class.kind() != byShape {
		return c == o
	}
	return c.overlaps(o.patch)
}

// A veto is evidence against a link by overlap. Two alerts with keys from one
// sender link by key or not at all, and two named ones only under their name.
type veto struct {
	issuer uint32
	named  bool
}

func (r *record) veto(c class) veto {
	var v veto
	if c.kind() == byKey {
		return v
	}
	if r.traits&keyed != 0 {
		v.issuer = r.issuer
	}
	v.named = r.traits&named != 0 && c&underName == 0
	return v
}

func (v veto) forbids(o veto) bool {
	return v.issuer != 0 && v.issuer == o.issuer || v.named && o.named
}

// common returns what both vetoes forbid.
func (v veto) common(o veto) veto {
	if v.issuer != o.issuer {
		v.issuer = 0
	}
	v.named = v.named && o.named
	return v
}

func (r *record) during() span { return span{uint32(r.start), uint32(r.end)} }

// reach returns the time within which the record's clues of a class find others.
func (r *record) reach(c class) span {
	gap := overlapGap
	if c.kind() == byKey {
		gap = keyGap
	}
	return span{uint32(r.start.add(-gap)), uint32(r.end.add(gap))}
}

// mayLink reports whether matching clues of a class link two records.
func mayLink(a, b *record, c class) bool {
	return a.reach(c).meets(b.during()) && !a.veto(c).forbids(b.veto(c)) &&
		(c.kind() == byKey || !a.outlivedBy(b) && !b.outlivedBy(a))
}

func (r *record) outlivedBy(o *record) bool { return o.sent > r.endedAt.add(afterlife) }
