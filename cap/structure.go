package cap

import "strings"

// A builder turns the nodes of one alert into the model, and checks them
// against the schema of the alert's version on the way.
type builder struct {
	*report
	nodes   []node
	version versions
	signed  bool
	resume  int // the node at which a block handed back to the one around it
}

// An element is a node that matched a rule.
type element struct {
	*rule
	index int
	pos   int
	raw   string // its text as written; meaningless for a block
}

func (e *element) text() string { return strings.TrimSpace(e.raw) }

// A sequence goes through the children of one block. It yields those that are
// CAP's, in whatever order they stand, and reports all that the schema refuses.
type sequence struct {
	element
	b        *builder
	rules    []rule
	outer    []rule // those of the block around this one
	parent   *node
	first    int
	next     int
	furthest int    // the last rule, in the schema's order, that was met
	seen     uint32 // a bit for each rule

	surveyed  bool
	own       uint32 // a bit for each rule that a child in CAP's namespace meets
	lastKnown int    // the last child that meets any rule
}

func (b *builder) children(parent int, rules []rule) sequence {
	n := &b.nodes[parent]
	b.checkAttribute(n, false)
	b.checkBlank(n, n, n.text)
	return sequence{b: b, rules: rules, parent: n, first: parent + 1, next: parent + 1}
}

// enter goes through the children of the current element.
func (s *sequence) enter(rules []rule) sequence {
	inner := s.b.children(s.index, rules)
	inner.outer = s.rules
	return inner
}

// scan moves to the next child, and returns false after the last.
func (s *sequence) scan() bool {
	b := s.b
	if b.resume > 0 {
		s.next, b.resume = b.resume, 0
	}
	for s.next < int(s.parent.end) {
		index := s.next
		n := &b.nodes[index]
		s.next = int(n.end)
		b.checkBlank(s.parent, n, n.tail)
		i := s.match(index)
		if i < 0 {
			continue
		}
		r := &s.rules[i]
		repeated := s.seen&(1<<i) != 0 && !r.repeats
		if repeated {
			b.invalid(int(n.pos), "the first is used", "<%s> is repeated", r.name)
		} else if s.furthest == len(s.rules) && r.block {
			b.warn(int(n.pos), "<%s> is out of order: it belongs before <Signature>", r.name) // xmllint lets this pass
		} else if i < s.furthest {
			b.invalid(int(n.pos), "", "<%s> is out of order: it belongs before <%s>", r.name, s.nameAt(s.furthest))
		}
		s.seen |= 1 << i
		s.furthest = max(s.furthest, i)
		s.rule, s.index, s.pos = r, index, int(n.pos)
		if !r.block {
			b.checkAttribute(n, r.typed&b.version == 0)
			if s.raw = n.text; s.next > index+1 {
				s.raw, s.next = b.flatten(index, s.rules)
			}
		}
		if !repeated {
			return true
		}
	}
	for i := range s.rules {
		if s.rules[i].required&b.version != 0 && s.seen&(1<<i) == 0 {
			b.invalid(int(s.parent.pos), "", "<%s> has no <%s>", s.parent.name, s.rules[i].name)
		}
	}
	return false
}

func (s *sequence) nameAt(i int) string {
	if i == len(s.rules) {
		return "Signature"
	}
	return s.rules[i].name
}

// match returns the index of the rule for a child, or -1 if it is to be passed over.
func (s *sequence) match(index int) int {
	b, n := s.b, &s.b.nodes[index]
	pos := int(n.pos)
	if n.space == signatureSpace && s.parent == &b.nodes[0] {
		// The standard has allowed a signature since 1.1, but only the 1.2 schema does.
		if b.version == v10 || b.version == v11 && b.strict {
			b.invalid(pos, "", "the CAP %s schema has no place for <%.40s>", b.version, n.name)
		}
		b.signed = b.signed || n.name == "Signature"
		s.furthest = len(s.rules)
		return -1
	}
	i := s.furthest
	for i < len(s.rules) && s.rules[i].name != n.name {
		i++
	}
	if i == len(s.rules) {
		i = findRule(s.rules, n.name)
	}
	switch {
	case i < 0 && s.handBack(index):
		return -1
	case i < 0 || n.space == signatureSpace:
		b.invalid(pos, "ignored", "<%.40s> does not belong in <%s>", n.name, s.parent.name)
		return -1
	case n.space == foreignSpace && s.survey().own&(1<<i) != 0: // an extension's namesake must not displace CAP's own
		b.invalid(pos, "ignored", "<%s> is not in the alert's namespace", n.name)
		return -1
	case n.space == foreignSpace:
		b.invalid(pos, "read as CAP's", "<%s> is not in the alert's namespace", n.name)
	case n.name != s.rules[i].name:
		b.invalid(pos, "", "<%s> should be spelled <%s>", n.name, s.rules[i].name)
	case s.rules[i].missing&b.version != 0:
		b.invalid(pos, "", "CAP %s has no <%s>", b.version, n.name)
	}
	return i
}

// survey looks over all the children, the first time that one is out of place.
func (s *sequence) survey() *sequence {
	if s.surveyed {
		return s
	}
	s.surveyed = true
	for at := s.first; at < int(s.parent.end); at = int(s.b.nodes[at].end) {
		if i := findRule(s.rules, s.b.nodes[at].name); i >= 0 {
			if s.lastKnown = at; s.b.nodes[at].space == ownSpace {
				s.own |= 1 << i
			}
		}
	}
	return s
}

// handBack ends this block at a child that belongs to the block around it, if
// nothing of this one's follows. That is what a lost end tag leaves behind.
func (s *sequence) handBack(index int) bool {
	n := &s.b.nodes[index]
	if n.space != ownSpace || findRule(s.outer, n.name) < 0 || index < s.survey().lastKnown {
		return false
	}
	s.b.invalid(int(n.pos), "read as following it", "<%s> does not belong in <%s>", n.name, s.parent.name)
	s.b.resume, s.next = index, int(s.parent.end)
	return true
}

func (b *builder) checkAttribute(n *node, plainText bool) {
	if n.attr != "" && (n.attr != typedAsString || !plainText) {
		b.invalid(int(n.pos), "ignored", "<%s> may not have the attribute %.40q", n.name, n.attr)
	}
}

func (b *builder) checkBlank(parent, near *node, text string) {
	if !blank(text) {
		b.invalid(int(near.pos), "ignored", "the text %.40q stands between the elements of <%s>", trim(text), parent.name)
	}
}

// flatten returns the text of an element that has markup in it, and the node
// to go on with. One of its own siblings in it means that its end tag was
// lost or misplaced, so the text stops there.
func (b *builder) flatten(index int, siblings []rule) (text string, next int) {
	n := &b.nodes[index]
	b.invalid(int(b.nodes[index+1].pos), "its text is kept", "<%s> holds markup, <%.40s>", n.name, b.nodes[index+1].name)
	var out strings.Builder
	out.WriteString(n.text)
	for next = index + 1; next < int(n.end); next = int(b.nodes[next].end) {
		if child := &b.nodes[next]; child.space == ownSpace && blank(child.tail) && findRule(siblings, child.name) >= 0 {
			break
		}
		b.writeText(&out, next)
	}
	return out.String(), next
}

func (b *builder) writeText(out *strings.Builder, index int) {
	n := &b.nodes[index]
	separate := func() {
		if text := out.String(); text == "" || text[len(text)-1] == '\n' {
			return
		}
		switch strings.ToLower(n.name) {
		case "br", "hr", "p", "div", "li", "tr", "h1", "h2", "h3", "h4":
			out.WriteByte('\n')
		case "td", "th":
			out.WriteByte(' ')
		}
	}
	separate()
	out.WriteString(n.text)
	for child := index + 1; child < int(n.end); child = int(b.nodes[child].end) {
		b.writeText(out, child)
	}
	separate()
	out.WriteString(n.tail)
}

// count returns how many children of this name a block has, to size a slice once.
func (b *builder) count(parent int, name string) (n int) {
	for i := parent + 1; i < int(b.nodes[parent].end); i = int(b.nodes[i].end) {
		if b.nodes[i].name == name {
			n++
		}
	}
	return n
}
