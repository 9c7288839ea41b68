package cap

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	byteOrderMark = "\uFEFF"
	// declarationWindow is how far into the input an XML declaration is looked
	// for: a bulletin heading may come before it.
	declarationWindow = 4096
)

// decode sets r.text to data as UTF-8, with only characters that XML allows.
// Where the bytes and the declaration disagree, the bytes win.
func (r *reader) decode(data []byte) {
	if enc, family := sniff(data); enc != nil {
		r.setText(strings.TrimPrefix(convert(enc, data), byteOrderMark))
		if name, pos := declaredEncoding(r.text); name != "" && family != "" && !isWide(name) {
			r.warn(pos, "the encoding is declared as %.40q but is %s; read as %[2]s", name, family)
		}
	} else {
		r.decodeDeclared(data)
	}
	r.dropForbidden()
}

func (r *reader) decodeDeclared(data []byte) {
	data, marked := bytes.CutPrefix(data, []byte(byteOrderMark))
	r.setText(string(data))
	name, pos := declaredEncoding(r.text)
	switch label := squash(name); {
	case label == "" || label == "utf8":
	case isWide(name):
		r.flaw(pos, "read as UTF-8", "the encoding is declared as %.40q but is not", name)
	case label == "usascii" || label == "ascii":
		if at := indexNonASCII(r.text); at >= 0 {
			r.flaw(at, "read as UTF-8", "the encoding is declared as %.40q but the text is not ASCII", name)
		}
	case encodingNamed(name) == nil:
		r.flaw(pos, "read as UTF-8", "the encoding %.40q is unknown", name)
	case (marked || indexNonASCII(r.text) >= 0) && utf8.Valid(data):
		// Text in another encoding is next to never valid UTF-8 by chance.
		r.warn(pos, "the encoding is declared as %.40q but is UTF-8; read as UTF-8", name)
	default:
		r.setText(convert(encodingNamed(name), data))
		if at := strings.IndexRune(r.text, utf8.RuneError); at >= 0 {
			r.flaw(at, "replaced", "some bytes mean nothing in the encoding %.40q", name)
		}
	}
}

// sniff recognises the encodings in which ASCII does not stand for itself.
func sniff(data []byte) (enc encoding.Encoding, family string) {
	if len(data) < 2 {
		return nil, ""
	}
	head := [4]byte{1, 1, 1, 1}
	copy(head[:], data)
	zero := [4]bool{head[0] == 0, head[1] == 0, head[2] == 0, head[3] == 0}
	switch {
	case head == [4]byte{0xFF, 0xFE, 0, 0}, zero == [4]bool{false, true, true, true}:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case head == [4]byte{0, 0, 0xFE, 0xFF}, head == [4]byte{0, 0, 0, '<'}:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case head[0] == 0xFF && head[1] == 0xFE, zero == [4]bool{false, true, false, true}:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case head[0] == 0xFE && head[1] == 0xFF, zero == [4]bool{true, false, true, false}:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	case head == [4]byte{0x4C, 0x6F, 0xA7, 0x94}: // "<?xm" in EBCDIC
		return charmap.CodePage037, ""
	}
	return nil, ""
}

func convert(enc encoding.Encoding, data []byte) string {
	// These decoders replace what they cannot read, and so do not fail.
	text, _ := enc.NewDecoder().Bytes(data)
	return string(text)
}

// encodingNamed follows the web's labels, which read ISO-8859-1 as the
// Windows-1252 that its senders mean, and adds the DOS code pages.
func encodingNamed(name string) encoding.Encoding {
	label := squash(name)
	for _, spelling := range []string{name, label} {
		if enc, err := htmlindex.Get(spelling); err == nil && enc != encoding.Replacement {
			return enc
		}
	}
	number := strings.TrimLeft(label, "ibmcpwndos")
	switch number {
	case "932":
		return encodingNamed("shift_jis")
	case "936":
		return encodingNamed("gbk")
	case "949":
		return encodingNamed("euc-kr")
	case "950":
		return encodingNamed("big5")
	}
	for _, enc := range charmap.All {
		if page, ok := enc.(*charmap.Charmap); ok && strings.HasSuffix(page.String(), " "+number) {
			return page
		}
	}
	return nil
}

func isWide(name string) bool {
	label := squash(name)
	return strings.HasPrefix(label, "utf16") || strings.HasPrefix(label, "utf32") ||
		strings.Contains(label, "ucs") || label == "unicode"
}

// declaredEncoding returns the encoding that the XML declaration names, and where that stands.
func declaredEncoding(text string) (name string, pos int) {
	text = text[:min(len(text), declarationWindow)]
	if pos = strings.Index(text, "<?xml"); pos < 0 {
		if pos = strings.Index(text, "<?XML"); pos < 0 {
			return "", 0
		}
	}
	if before := text[:pos]; strings.Contains(before, "xmlns") {
		return "", 0 // the declaration of a document inside this one
	}
	declaration, _, _ := strings.Cut(text[pos:], ">")
	_, value, _ := strings.Cut(declaration, "encoding")
	value = strings.TrimLeft(value, "= \t\r\n\"'")
	if end := strings.IndexAny(value, "\"'?"); end >= 0 {
		value = value[:end]
	}
	return value, pos
}

// dropForbidden reads stray bytes as Windows-1252, where they nearly always
// come from, and takes out the control characters that XML forbids.
func (r *reader) dropForbidden() {
	if allowedText(r.text) {
		return
	}
	var out strings.Builder
	out.Grow(len(r.text))
	stray, control := false, false
	for i := 0; i < len(r.text); {
		c, size := utf8.DecodeRuneInString(r.text[i:])
		switch {
		case c == utf8.RuneError && size == 1:
			if !stray {
				r.flaw(i, "read as Windows-1252", "some bytes are not in the UTF-8 encoding")
			}
			stray = true
			out.WriteRune(charmap.Windows1252.DecodeByte(r.text[i]))
		case !allowedRune(c):
			if !control {
				r.flaw(i, "left out", "XML does not allow control characters such as %U", c)
			}
			control = true
			if c == '\v' || c == '\f' {
				out.WriteByte(' ')
			}
		default:
			out.WriteRune(c)
		}
		i += size
	}
	r.setText(out.String())
}
