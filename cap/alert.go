package cap

import (
	"strings"
	"time"
)

// alert builds the whole alert from its nodes.
func (b *builder) alert(namespace string) *Alert {
	root := int(b.nodes[0].pos)
	b.chooseVersion(root, namespace)
	a := &Alert{Version: b.version.String(), References: []Reference{}}
	a.Info = make([]Info, 0, b.countInfo())
	expiries := make([]int, 0, 8) // where each info's <expires> stands
	scopePos, referencesPos := root, root
	e := b.children(0, alertRules)
	for e.scan() {
		switch e.name {
		case "identifier":
			a.Identifier = b.name(&e.element)
		case "sender":
			a.Sender = b.name(&e.element)
		case "sent":
			a.Sent = b.time(&e.element)
		case "status":
			a.Status = b.choose(&e.element, "Actual")
		case "msgType":
			a.MsgType = b.choose(&e.element, "")
		case "source":
			a.Source = e.text()
		case "scope":
			// An audience that cannot be read must not become the public.
			a.Scope, scopePos = b.choose(&e.element, "Restricted"), e.pos
		case "restriction":
			a.Restriction = e.text()
		case "addresses":
			a.Addresses = splitList(e.raw)
		case "code":
			a.Code = appendText(a.Code, e.text())
		case "note":
			a.Note = e.text()
		case "references":
			a.References, referencesPos = b.references(&e.element), e.pos
		case "incidents":
			a.Incidents = splitList(e.raw)
		case "info":
			if int(b.nodes[e.index].end) == e.index+1 {
				b.invalid(e.pos, "left out", "<info> holds no elements")
				continue
			}
			a.Info = append(a.Info, Info{})
			expiries = append(expiries, b.info(&e, &a.Info[len(a.Info)-1]))
		}
	}
	a.Signed = b.signed
	b.complete(root, a)
	if a.Scope == "Private" && len(a.Addresses) == 0 {
		b.warn(scopePos, "<scope> is Private but there are no <addresses>")
	}
	b.checkReferences(referencesPos, a)
	for i, pos := range expiries {
		b.checkExpiry(pos, a, &a.Info[i])
	}
	return a
}

// countInfo leaves out the empty blocks, which are not kept.
func (b *builder) countInfo() (n int) {
	for i := 1; i < int(b.nodes[0].end); i = int(b.nodes[i].end) {
		if b.nodes[i].name == "info" && int(b.nodes[i].end) > i+1 {
			n++
		}
	}
	return n
}

func (b *builder) chooseVersion(pos int, namespace string) {
	if name := b.nodes[0].name; name != "alert" {
		b.invalid(pos, "", "<%s> should be spelled <alert>", name)
	}
	if b.version = versionOf(namespace); b.version != 0 {
		return
	}
	switch {
	case strings.Contains(namespace, "1.0"):
		b.version = v10
	case strings.Contains(namespace, "1.1"):
		b.version = v11
	default:
		b.version = v12
	}
	b.invalid(pos, "read as CAP "+b.version.String(), "the namespace %.80q is not one of CAP's", namespace)
}

// complete refuses an alert that cannot be identified or understood, and
// gives any other the values that it cannot do without.
func (b *builder) complete(pos int, a *Alert) {
	switch {
	case a.Identifier == "":
		b.refuse(pos, "the alert cannot be identified: its <identifier> is missing or empty")
		return
	case a.Sender == "" && a.Sent.IsZero():
		b.refuse(pos, "the alert cannot be identified: it has neither <sender> nor <sent>")
		return
	case a.MsgType == "" && len(a.Info) == 0:
		b.refuse(pos, "the alert cannot be understood: it has neither a known <msgType> nor <info>")
		return
	}
	if a.Status == "" {
		a.Status = "Actual"
		b.warn(pos, "with no <status>, the alert is read as Actual")
	}
	if a.MsgType == "" {
		if a.MsgType = "Alert"; len(a.References) > 0 {
			a.MsgType = "Update"
		}
		b.warn(pos, "with no known <msgType>, the message is read as an %s", a.MsgType)
	}
	if a.Scope == "" {
		if a.Scope = "Public"; a.Restriction != "" || len(a.Addresses) > 0 {
			a.Scope = "Restricted"
		}
	}
	if a.Sent.IsZero() && len(a.Info) > 0 && !a.Info[0].Effective.IsZero() {
		a.Sent = a.Info[0].Effective
		b.warn(pos, "with no readable <sent>, the time of <effective> is used")
	}
}

// name reads an identifier or a sender. It is copied because indexes keep it
// for long, and it would otherwise keep the whole document with it.
func (b *builder) name(e *element) string {
	switch name := e.text(); {
	case name == "" && e.name == "sender":
		b.warn(e.pos, "<sender> is empty")
	case name != "" && !validName(e.raw):
		b.warn(e.pos, `<%s> %.60q may not hold white space, ",", "<" or "&"`, e.name, e.raw)
	}
	return strings.Clone(e.text())
}

func validName(name string) bool {
	for i := range len(name) {
		if c := name[i]; c <= ' ' || c == ',' || c == '<' || c == '&' {
			return false
		}
	}
	return name != ""
}

func appendText(list []string, text string) []string {
	if text == "" {
		return list
	}
	return append(list, text)
}

// splitList splits at white space, except inside double quotes.
func splitList(s string) (items []string) {
	for s = trim(s); s != ""; s = s[skipSpace(s, 0):] {
		var item string
		if s[0] == '"' {
			item, s, _ = strings.Cut(s[1:], `"`)
		} else if end := strings.IndexAny(s, " \t\r\n"); end >= 0 {
			item, s = s[:end], s[end:]
		} else {
			item, s = s, ""
		}
		items = appendText(items, item)
	}
	return items
}

func (b *builder) checkExpiry(pos int, a *Alert, info *Info) {
	contradicts := func(name string, start time.Time) bool {
		if start.IsZero() || !info.Expires.Before(start) {
			return false
		}
		b.warn(pos, "<expires> %s is before <%s> %s", formatTime(info.Expires), name, formatTime(start))
		return true
	}
	if info.Expires.IsZero() || contradicts("effective", info.Effective) || contradicts("sent", a.Sent) {
		return
	}
	for _, p := range info.Parameter {
		if p.ValueName == "eventEndingTime" {
			return // <expires> then dates only the bulletin, which may lapse before the event begins
		}
	}
	contradicts("onset", info.Onset)
}
