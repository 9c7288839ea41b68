package cap

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxAttributes bounds one tag. A tag with more is read as text.
const maxAttributes = 100

type tokenKind uint8

const (
	tokenEnd tokenKind = iota // of the input
	tokenText
	tokenCDATA
	tokenOpen
	tokenClose
	tokenComment
	tokenInstruction
	tokenDeclaration
	tokenDoctype
)

type token struct {
	kind      tokenKind
	pos       int
	raw       string
	name      string      // of a tag, with its prefix
	attrs     []attribute // valid until the next token
	selfClose bool
	sloppy    bool // it breaks XML's rules but its meaning is plain
}

type attribute struct{ name, value string }

// A lexer cuts any text into tokens, in linear time. A "<" that starts nothing
// it knows is text.
type lexer struct {
	text  string
	pos   int
	attrs []attribute
}

func (l *lexer) next() token {
	s := l.text[l.pos:]
	t := token{pos: l.pos}
	size := 0
	switch {
	case s == "":
		return t
	case s[0] != '<':
	case strings.HasPrefix(s, "<!--"):
		t.kind, size = tokenComment, through(s, 4, "-->")
		t.sloppy = !strings.HasSuffix(s[4:size], "-->") || strings.Contains(s[4:size-2], "--")
	case strings.HasPrefix(s, "<![CDATA["):
		t.kind, size = tokenCDATA, through(s, 9, "]]>")
		t.sloppy = !strings.HasSuffix(s[:size], "]]>")
	case hasPrefixFold(s, "<!DOCTYPE"):
		t.kind, size = tokenDoctype, doctypeSize(s)
	case strings.HasPrefix(s, "<?"):
		size = t.instruction(s)
	case strings.HasPrefix(s, "</"):
		end := nameEnd(s, 2)
		if i := skipSpace(s, end); end > 2 && i < len(s) && s[i] == '>' {
			t.kind, t.name, size = tokenClose, s[2:end], i+1
		}
	default:
		size = l.openTag(&t, s)
	}
	if size == 0 {
		t = token{kind: tokenText, pos: l.pos, sloppy: s[0] == '<'}
		if size = strings.IndexByte(s[1:], '<') + 1; size == 0 {
			size = len(s)
		}
	}
	t.raw = s[:size]
	l.pos += size
	return t
}

// peek returns the next token and leaves the lexer as it was.
func (l *lexer) peek() token {
	ahead := lexer{text: l.text, pos: l.pos}
	return ahead.next()
}

// through returns the size of s up to and with end, or all of it.
func through(s string, from int, end string) int {
	if i := strings.Index(s[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return len(s)
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

func doctypeSize(s string) int {
	subset := false
	for i := 2; i < len(s); i++ {
		switch c := s[i]; {
		case strings.HasPrefix(s[i:], "<!--"):
			i = through(s, i+4, "-->") - 1
		case c == '"' || c == '\'':
			i = through(s, i+1, s[i:i+1]) - 1
		case c == '[' || c == ']':
			subset = c == '['
		case c == '>' && !subset:
			return i + 1
		}
	}
	return len(s)
}

func (t *token) instruction(s string) (size int) {
	end := nameEnd(s, 2)
	if end == 2 {
		return 0
	}
	if strings.EqualFold(s[2:end], "xml") {
		t.kind, size = tokenDeclaration, through(s, end, ">")
		t.sloppy = !validDeclaration(s[:size])
		return size
	}
	t.kind, size = tokenInstruction, through(s, end, "?>")
	t.sloppy = !strings.HasSuffix(s[:size], "?>") || size > end+2 && !isSpace(s[end])
	return size
}

func validDeclaration(s string) bool {
	s, ok := strings.CutPrefix(s, "<?xml")
	for _, name := range [...]string{"version", "encoding", "standalone"} {
		i := skipSpace(s, 0)
		if i == 0 || !strings.HasPrefix(s[i:], name) {
			ok = ok && name != "version"
			continue
		}
		value, end, quoted := attributeValue(s, i+len(name))
		switch name {
		case "version":
			ok = ok && strings.HasPrefix(value, "1.") && strings.Trim(value[2:], "0123456789") == ""
		case "encoding":
			ok = ok && value != "" && isAlpha(value[0]) && nameEnd(value, 0) == len(value)
		default:
			ok = ok && (value == "yes" || value == "no")
		}
		ok, s = ok && quoted, s[end:]
	}
	return ok && trim(s) == "?>"
}

// nameEnd returns where the name that starts at s[start] ends, or start if there is none.
func nameEnd(s string, start int) int {
	i, part := start, start
	for i < len(s) {
		c, size := s[i], 1
		switch {
		case isAlpha(c) || c == '_':
		case i > part && (isDigit(c) || c == '-' || c == '.'):
		case c == ':' && i > start && part == start:
			part = i + 1
		default:
			var letter rune
			if letter, size = utf8.DecodeRuneInString(s[i:]); letter < 'À' || !unicode.IsLetter(letter) {
				size = 0
			}
		}
		if size == 0 {
			break
		}
		i += size
	}
	if i == part {
		return start
	}
	return i
}

// attributeValue reads `= "value"` from s[i:]. It returns i if there is no value.
func attributeValue(s string, i int) (value string, end int, quoted bool) {
	start := skipSpace(s, i)
	if start == len(s) || s[start] != '=' {
		return "", i, false
	}
	if start = skipSpace(s, start+1); start == len(s) {
		return "", i, false
	}
	if quote := s[start]; quote == '"' || quote == '\'' {
		size := strings.IndexByte(s[start+1:], quote)
		if size < 0 {
			return "", i, false
		}
		return s[start+1 : start+1+size], start + size + 2, true
	}
	for end = start; end < len(s) && !isSpace(s[end]) && s[end] != '>'; {
		end++
	}
	return s[start:end], end, false
}

// openTag returns the size of the start tag at s, or 0 if it is none.
func (l *lexer) openTag(t *token, s string) int {
	if next := strings.IndexByte(s[1:], '<'); next >= 0 {
		s = s[:next+1]
	}
	i := nameEnd(s, 1)
	if i == 1 {
		return 0
	}
	t.kind, t.name, l.attrs = tokenOpen, s[1:i], l.attrs[:0]
	for range maxAttributes + 1 {
		start := skipSpace(s, i)
		if t.selfClose = strings.HasPrefix(s[start:], "/>"); t.selfClose || strings.HasPrefix(s[start:], ">") {
			t.attrs = l.attrs
			return through(s, start, ">")
		}
		end := nameEnd(s, start)
		raw, next, quoted := attributeValue(s, end)
		if end == start || next == end {
			return 0
		}
		value, bad := unescape(raw)
		repeated := false
		for _, a := range l.attrs {
			repeated = repeated || a.name == s[start:end]
		}
		if !repeated {
			l.attrs = append(l.attrs, attribute{s[start:end], value})
		}
		t.sloppy = t.sloppy || start == i || !quoted || bad >= 0 || repeated
		i = next
	}
	return 0
}

func splitName(name string) (prefix, local string) {
	if i := strings.IndexByte(name, ':'); i >= 0 {
		return name[:i], name[i+1:]
	}
	return "", name
}

// declares returns the prefix that an attribute binds to a namespace, if it does.
func (a attribute) declares() (prefix string, ok bool) {
	if a.name == "xmlns" {
		return "", true
	}
	return strings.CutPrefix(a.name, "xmlns:")
}
