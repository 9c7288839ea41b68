package cap

import "strings"

// references reads sender,identifier,sent triples.
func (b *builder) references(e *element) []Reference {
	list := []Reference{}
	for token := range strings.FieldsSeq(e.raw) {
		sender, rest, _ := strings.Cut(token, ",")
		identifier, sent, _ := strings.Cut(rest, ",")
		t, form := parseTime(sent)
		switch {
		case b.version == v10 && rest == "" && strings.Contains(strings.Trim(token, "/"), "/"):
			// CAP 1.0 writes identifier/sender.
			identifier, sender, _ = strings.Cut(token, "/")
		case sender == "" || identifier == "" || form == timeUnreadable:
			return b.looseReferences(e)
		case !b.standardTime(sent, form):
			b.warn(e.pos, "<references> has the time %.40q, which is not in CAP's form; read as %s", sent, formatTime(t))
		}
		list = append(list, Reference{sender, identifier, t})
	}
	return list
}

// looseReferences finds triples whose separators are wrong, or whose names or
// times have spaces in them. Each is anchored at its time.
func (b *builder) looseReferences(e *element) []Reference {
	list := []Reference{}
	var sender, identifier string // the two parts before the current one
	parts := 0
	for part := range strings.SplitSeq(e.raw, ",") {
		part = strings.TrimSpace(part)
		parts++
		t, form := parseTime(part)
		rest := ""
		if end := strings.IndexAny(part, " \t\r\n;"); form == timeUnreadable && end > 0 {
			t, form = parseTime(part[:end])
			rest = strings.TrimLeft(part[end:], " \t\r\n;")
		}
		if form == timeUnreadable || parts < 3 {
			sender, identifier = identifier, part
			continue
		}
		if words := strings.Fields(sender); len(words) > 1 && (parts > 3 || strings.Contains(words[len(words)-1], "@")) {
			sender = words[len(words)-1] // the rest is left over from a broken reference
		}
		if sender != "" && identifier != "" {
			list = append(list, Reference{sender, identifier, t})
		}
		if sender, identifier, parts = "", rest, 0; rest != "" {
			parts = 1
		}
	}
	b.warn(e.pos, "<references> %.80q is not a list of sender,identifier,sent; %d could be read", e.text(), len(list))
	return list
}

func (b *builder) checkReferences(pos int, a *Alert) {
	for _, ref := range a.References {
		switch {
		case ref.Sender == a.Sender && ref.Identifier == a.Identifier && ref.Sent.Equal(a.Sent):
			b.warn(pos, "<references> names this alert itself")
		case !a.Sent.IsZero() && ref.Sent.After(a.Sent):
			b.warn(pos, "<references> names %.60q, which was sent after this alert", ref.Identifier)
		}
	}
}
