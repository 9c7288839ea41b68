package cap

import (
	"html"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxReference is the longest character reference that is looked for.
const maxReference = 34

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }
func isDigit(c byte) bool { return c-'0' < 10 }
func isAlpha(c byte) bool { return (c|0x20)-'a' < 26 }

// trim removes XML's white space, which is all that the schema ignores.
func trim(s string) string {
	s = s[skipSpace(s, 0):]
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

func skipSpace(s string, i int) int {
	for i < len(s) && isSpace(s[i]) {
		i++
	}
	return i
}

func blank(s string) bool { return skipSpace(s, 0) == len(s) }

// squash keeps a word's letters and digits, in lower case, so that spellings compare.
func squash(s string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, s)
}

func indexNonASCII(s string) int {
	return strings.IndexFunc(s, func(c rune) bool { return c >= utf8.RuneSelf })
}

func allowedRune(c rune) bool {
	return c >= ' ' && c < 0xD800 || c == '\n' || c == '\t' || c == '\r' ||
		c >= 0xE000 && c <= 0xFFFD || c >= 0x10000 && c <= unicode.MaxRune
}

// allowedText reports whether s is UTF-8 and holds only characters that XML allows.
func allowedText(s string) bool {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	for s != "" {
		// Pass eight bytes at once while each is printable ASCII or a line feed.
		for ; len(s) >= 8; s = s[8:] {
			w := uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
				uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
			printable, notLineFeed := w+ones*(0x80-' '), (w^ones*'\n')+ones*0x7F
			if (w|^printable&notLineFeed)&highBits != 0 {
				break
			}
		}
		for stop := max(len(s)-8, 0); len(s) > stop; {
			c, size := utf8.DecodeRuneInString(s)
			if !allowedRune(c) || c == utf8.RuneError && size == 1 {
				return false
			}
			s = s[size:]
		}
	}
	return true
}

// reference reads the character reference at the start of s. If XML does not
// allow it, ok is false and text is the likeliest meaning: HTML's, or the
// ampersand itself. An entity that the document declares is never looked up.
func reference(s string) (text string, size int, ok bool) {
	end := strings.IndexByte(s[:min(len(s), maxReference)], ';')
	if end < 2 {
		return "&", 1, false
	}
	name, size := s[1:end], end+1
	switch name {
	case "amp":
		return "&", size, true
	case "lt":
		return "<", size, true
	case "gt":
		return ">", size, true
	case "quot":
		return `"`, size, true
	case "apos":
		return "'", size, true
	}
	if digits, numeric := strings.CutPrefix(name, "#"); numeric {
		base := 10
		if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
			digits, base = hex, 16
		}
		if code, err := strconv.ParseUint(digits, base, 31); err == nil {
			if allowedRune(rune(code)) {
				return string(rune(code)), size, true
			}
			return " ", size, false
		}
	}
	if strings.Count(s[:size], "&") == 1 {
		// A result that still ends in ";" matched only the start of the name.
		if text = html.UnescapeString(s[:size]); !strings.HasSuffix(text, ";") && allowedText(text) {
			return text, size, false
		}
	}
	return "&", 1, false
}

// unescape gives the text that character data stands for, and the offset of
// its first bad reference or -1.
func unescape(s string) (text string, bad int) {
	bad = -1
	if strings.IndexByte(s, '&') < 0 {
		if s = s[crBeforeLF(s):]; strings.IndexByte(s, '\r') < 0 {
			return s, bad
		}
	}
	var out strings.Builder
	out.Grow(len(s))
	for i := 0; i < len(s); {
		switch s[i] {
		case '&':
			meaning, size, ok := reference(s[i:])
			if !ok && bad < 0 {
				bad = i
			}
			out.WriteString(meaning)
			i += size
		case '\r':
			out.WriteByte('\n')
			i += 1 + crBeforeLF(s[i:])
		default:
			start := i
			for i++; i < len(s) && s[i] != '&' && s[i] != '\r'; {
				i++
			}
			out.WriteString(s[start:i])
		}
	}
	return out.String(), bad
}

// crBeforeLF is 1 if s starts with a Windows line end, and otherwise 0.
func crBeforeLF(s string) int {
	if strings.HasPrefix(s, "\r\n") {
		return 1
	}
	return 0
}

// appendEscaped appends text in a form fit for character data or an attribute.
func appendEscaped(out []byte, text string) []byte {
	for i := range len(text) {
		switch c := text[i]; c {
		case '&':
			out = append(out, "&amp;"...)
		case '<':
			out = append(out, "&lt;"...)
		case '>':
			out = append(out, "&gt;"...)
		case '"':
			out = append(out, "&quot;"...)
		case '\r':
			out = append(out, "&#13;"...)
		default:
			out = append(out, c)
		}
	}
	return out
}
