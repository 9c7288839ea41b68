package cap

import (
	"fmt"
	"slices"
	"strings"
)

// maxProlog bounds the processing instructions that are kept. A signature over more fails.
const maxProlog = 16

// A walker goes through any text as XML, notes where it is not well-formed,
// and hands each alert in it, mended, to its reader.
type walker struct {
	*reader
	lex      lexer
	open     []openElement
	bindings map[string][]binding // by prefix, innermost last
	alert    *mended              // the alert being passed, if any
	pending  embedded             // the text since the last tag, outside any alert

	rootName  string
	rootPos   int
	junkNoted bool
}

type openElement struct {
	name     string
	pos      int
	declared []string // prefixes
}

type binding struct {
	namespace string
	depth     int
}

func newWalker(r *reader) *walker {
	return &walker{reader: r, lex: lexer{text: r.text}, bindings: map[string][]binding{}}
}

// run returns an error only for a limit that refuses the whole input.
func (w *walker) run() error {
	for {
		t := w.lex.next()
		if t.kind != tokenText && t.kind != tokenCDATA {
			w.readEmbedded()
		}
		switch t.kind {
		case tokenEnd:
			w.cutShort(t.pos)
			return nil
		case tokenOpen:
			if len(w.open) == maxDepth {
				return fmt.Errorf("the nesting depth is %w: the limit is %d elements deep", ErrTooLarge, maxDepth)
			}
			w.openTag(t)
		case tokenClose:
			w.closeTag(t)
		case tokenText, tokenCDATA:
			w.characters(t)
		default:
			w.aside(t)
		}
		if w.flaws > maxFlaws {
			return fmt.Errorf("the damage is %w: the XML is broken in more than %d places", ErrTooLarge, maxFlaws)
		}
	}
}

func (w *walker) openTag(t token) {
	prefix, local := splitName(t.name)
	isAlert := strings.EqualFold(local, "alert")
	if isAlert && w.alert != nil && w.alert.restarted {
		w.cutShort(t.pos)
	}
	if t.sloppy {
		w.flaw(t.pos, "read as meant", "the attributes of <%.40s> are not well-formed", t.name)
	}
	if len(w.open) == 0 {
		if w.rootName == "" {
			w.rootName, w.rootPos = t.name, t.pos
		} else {
			w.flaw(t.pos, "read as another document", "<%.40s> follows the end of the document", t.name)
		}
	}
	w.push(t)
	if namespace := w.resolve(prefix).namespace; isAlert && w.alert == nil && (versionOf(namespace) != 0 || w.alertFollows()) {
		w.alert = &mended{pos: t.pos, depth: len(w.open), namespace: namespace}
	}
	w.use(t.pos, prefix)
	for _, a := range t.attrs {
		if prefix, _ := splitName(a.name); prefix != "" && prefix != "xmlns" && prefix != "xml" {
			w.use(t.pos, prefix)
		}
	}
	if !t.selfClose && isVoid(local) && w.alert != nil && w.lex.peek().name != t.name {
		w.flaw(t.pos, "closed", "<%s> is never closed", local)
		t.selfClose, t.sloppy = true, true
	}
	w.alert.openTag(t)
	if t.selfClose {
		w.pop()
	}
}

// isVoid reports whether HTML writes this element without an end tag.
func isVoid(name string) bool {
	return len(name) <= 3 && (strings.EqualFold(name, "br") || strings.EqualFold(name, "hr") || strings.EqualFold(name, "img"))
}

// alertFollows tells an alert in the wrong namespace from some other format's
// <alert>, by whether CAP's own elements come first in it.
func (w *walker) alertFollows() bool {
	const lookahead = 40 // tokens
	ahead := lexer{text: w.text, pos: w.lex.pos}
	identified, others := false, 0
	for range lookahead {
		t := ahead.next()
		_, local := splitName(t.name)
		if strings.EqualFold(local, "alert") {
			break
		}
		if i := findRule(alertRules, local); t.kind == tokenOpen && i == 0 {
			identified = true
		} else if t.kind == tokenOpen && i > 0 {
			others++
		}
	}
	return identified && others >= 2
}

func (w *walker) push(t token) {
	element := openElement{name: t.name, pos: t.pos}
	for _, a := range t.attrs {
		if prefix, ok := a.declares(); ok {
			element.declared = append(element.declared, prefix)
			w.bindings[prefix] = append(w.bindings[prefix], binding{a.value, len(w.open) + 1})
		}
	}
	w.open = append(w.open, element)
}

func (w *walker) pop() {
	depth := len(w.open)
	for _, prefix := range w.open[depth-1].declared {
		if w.bindings[prefix] = w.bindings[prefix][:len(w.bindings[prefix])-1]; len(w.bindings[prefix]) == 0 {
			delete(w.bindings, prefix)
		}
	}
	w.open = w.open[:depth-1]
	if alert := w.alert; alert != nil && alert.depth == depth {
		w.alert = nil
		w.alerts++
		w.rootAlert = w.rootAlert || depth == 1
		if !alert.abandoned {
			w.keepMended(alert)
		}
	}
}

func (w *walker) resolve(prefix string) binding {
	if list := w.bindings[prefix]; len(list) > 0 {
		return list[len(list)-1]
	}
	return binding{}
}

// use notes that the alert needs a prefix. Only those that it uses are taken
// from its wrapper, since any other would break an inclusive signature.
func (w *walker) use(pos int, prefix string) {
	if w.alert == nil {
		return
	}
	switch b := w.resolve(prefix); {
	case b.depth == 0 && prefix != "" && !w.alert.unbound:
		w.alert.unbound = true
		w.flaw(pos, "read by its local name", "the namespace prefix %.40q is not declared", prefix)
	case b.namespace != "" && b.depth < w.alert.depth:
		w.alert.inherit(prefix, b.namespace)
	}
}

func (w *walker) closeTag(t token) {
	match := w.innermost(func(name string) bool { return name == t.name })
	if match < 0 {
		_, local := splitName(t.name)
		match = w.innermost(func(name string) bool {
			_, open := splitName(name)
			return strings.EqualFold(open, local)
		})
		if match < 0 {
			w.flaw(t.pos, "ignored", "</%.40s> closes nothing", t.name)
			return
		}
		w.flaw(t.pos, "read as its end", "</%.40s> does not match <%.40s>", t.name, w.open[match].name)
	}
	for len(w.open) > match {
		top := w.open[len(w.open)-1]
		if len(w.open) > match+1 {
			w.flaw(top.pos, "closed", "<%.40s> is never closed", top.name)
		}
		w.alert.closeTag(top.name)
		w.pop()
	}
}

func (w *walker) innermost(matches func(name string) bool) int {
	for i, element := range slices.Backward(w.open) {
		if matches(element.name) {
			return i
		}
	}
	return -1
}

// cutShort ends whatever is open when the input stops or starts anew. Half an
// alert could send people the wrong way, so one is kept only if it lacks
// nothing but its end tag.
func (w *walker) cutShort(pos int) {
	if len(w.open) == 0 {
		return
	}
	top := w.open[len(w.open)-1]
	if alert := w.alert; alert != nil && (alert.depth < len(w.open) || !alert.endsWhole()) {
		alert.abandoned = true
		w.flaws++
		w.refuse(pos, "the alert is cut short: the XML ends inside <%.40s>", top.name)
	} else {
		w.flaw(pos, "closed, though more may be missing", "the XML ends inside <%.40s>", top.name)
		alert.closeTag(top.name)
	}
	for len(w.open) > 0 {
		w.pop()
	}
}

func (w *walker) characters(t token) {
	if len(w.open) == 0 {
		if !blank(t.raw) && !w.junkNoted {
			w.junkNoted = true
			w.flaw(t.pos+skipSpace(t.raw, 0), "ignored", "text stands outside the XML: %.40q", trim(t.raw))
		}
		return
	}
	var text string
	if t.kind == tokenCDATA {
		text = strings.TrimSuffix(t.raw[len("<![CDATA["):], "]]>")
	} else {
		var bad int
		switch text, bad = unescape(t.raw); {
		case t.sloppy:
			w.flaw(t.pos, "read as text", `the "<" in %.20q is not escaped`, t.raw)
		case bad >= 0:
			w.flaw(t.pos+bad, "read as text", `%.20q has an unescaped "&", or an entity that XML does not define`, t.raw[bad:])
			t.sloppy = true
		case strings.Contains(t.raw, "]]>"):
			w.flaw(t.pos, "read as text", `"]]>" is not escaped`)
			t.sloppy = true
		}
	}
	if w.alert == nil {
		w.pending.add(t.pos, text)
	} else {
		w.alert.characters(t, text)
	}
}

// aside handles the tokens that carry no content.
func (w *walker) aside(t token) {
	switch {
	case t.kind == tokenDeclaration && t.pos > 0:
		w.flaw(t.pos, "ignored", "the XML declaration is not at the very start")
		if w.alert != nil {
			w.alert.restarted = true
		}
	case t.kind == tokenDoctype && w.rootName != "":
		w.flaw(t.pos, "ignored", "a DOCTYPE stands after the first element")
	case t.sloppy:
		w.flaw(t.pos, "ignored", "%.40q is not well-formed", t.raw)
	case t.kind == tokenDoctype:
		w.warn(t.pos, "the DOCTYPE is ignored: no entity is expanded and nothing is fetched")
	case t.kind == tokenInstruction && w.rootName == "" && len(w.prolog) < maxProlog:
		w.prolog = append(w.prolog, t.raw)
	default:
		w.alert.write(t.raw)
	}
}
