package cap

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxTagName is how much of a name the Scanner compares.
const maxTagName = 128

// scanBuffer lets one read bring several ordinary alerts.
const scanBuffer = 16 << 10

// A Scanner splits a stream of XML documents that follow one another with
// nothing to frame them. It looks only for the end of each root element, so a
// document that is broken inside still ends where it should.
//
// It passes over NUL bytes as it looks, which lets it split UTF-16 and UTF-32
// as it does ASCII.
type Scanner struct {
	in  *bufio.Reader
	err error

	document []byte
	limit    int
	padding  int // the NUL bytes after each ASCII character, in a little-endian document
}

// NewScanner returns a Scanner that reads from r.
func NewScanner(r io.Reader) *Scanner {
	return &Scanner{in: bufio.NewReaderSize(r, scanBuffer)}
}

// Next returns the next document as soon as its root element closes, with the
// white space after it that has already arrived. The caller owns the bytes.
//
// Junk stays with the document that follows it. A document that is cut short,
// by a new XML declaration or by the end of the stream, is returned as it is,
// for Read to say what is wrong with it.
//
// The error is io.EOF at the end, ErrTooLarge past MaxAlertBytes for an alert
// or MaxInputBytes for a wrapper, or the reader's own. Every error is final.
func (s *Scanner) Next() ([]byte, error) {
	s.limit = MaxAlertBytes
	if len(s.document) == 0 {
		s.skipGap()
	}
	var root string
	for depth := 0; s.skipOthers(root); {
		start := len(s.document) - 1
		name, last := s.tagName()
		switch {
		case name == "!--":
			s.skipTo("-->")
		case name == "![CDATA[":
			s.skipTo("]]>")
		case name == "?xml" && root != "":
			return s.cut(start), nil
		case name == "!DOCTYPE":
			s.skipDoctype()
		case root == "" && last != 0 && nameEnd(name, 0) == len(name) && name != "":
			if root = localName(name); !strings.EqualFold(root, "alert") {
				s.limit = MaxInputBytes
			}
			fallthrough
		case root != "" && strings.EqualFold(localName(name), root):
			if depth += s.tagEffect(name, last); depth <= 0 && s.err == nil {
				s.finish()
				return s.cut(len(s.document)), nil
			}
		}
	}
	if rest := s.cut(len(s.document)); errors.Is(s.err, io.EOF) && (root != "" || !onlyAsides(rest)) {
		return rest, nil
	}
	return nil, s.err
}

func localName(tag string) string {
	_, local := splitName(strings.TrimPrefix(tag, "/"))
	return local
}

// cut hands over the first size bytes, and keeps the rest for the next document.
func (s *Scanner) cut(size int) []byte {
	document := s.document[:size:size]
	s.document = bytes.Clone(s.document[size:])
	return document
}

// peek returns the next byte that is not NUL without taking it, or 0 on an error.
func (s *Scanner) peek() byte {
	for s.err == nil {
		next, err := s.in.Peek(1)
		switch {
		case err != nil:
			s.err = err
		case len(s.document) >= s.limit:
			s.err = fmt.Errorf("a document in the stream is %w: the limit is %d MiB", ErrTooLarge, s.limit>>20)
		case next[0] != 0:
			return next[0]
		default:
			s.take(next)
		}
	}
	return 0
}

// take moves bytes that were peeked into the document.
func (s *Scanner) take(peeked []byte) {
	s.document = append(s.document, peeked...)
	_, _ = s.in.Discard(len(peeked)) // cannot fail: they are buffered
}

func (s *Scanner) read() byte {
	c := s.peek()
	if c != 0 {
		s.take([]byte{c})
	}
	return c
}

// skipGap drops the white space and NUL bytes between documents, but not the
// NUL bytes that begin a big-endian one.
func (s *Scanner) skipGap() {
	zeros := 0
	for s.err == nil {
		next, err := s.in.Peek(1)
		if s.err = err; err != nil {
			return
		}
		switch c := next[0]; {
		case c == 0:
			zeros = min(zeros+1, 3)
		case isSpace(c):
			zeros = -s.padding
		default:
			if zeros > 0 && (c == '<' || c == 0xFE) {
				if next, _ := s.in.Peek(2); len(next) == 2 && (next[1] == 0 || next[1] == 0xFF) {
					s.document = make([]byte, zeros)
				}
			}
			return
		}
		_, _ = s.in.Discard(1) // cannot fail: it is buffered
	}
}

// skipTo reads through the next end, and reports whether there was one.
func (s *Scanner) skipTo(end string) bool {
	var recent [3]byte
	for s.peek() != 0 {
		if len(end) == 1 {
			buffered, _ := s.in.Peek(min(s.in.Buffered(), s.limit-len(s.document)))
			if i := bytes.IndexByte(buffered, end[0]); i >= 0 {
				s.take(buffered[:i+1])
				return true
			}
			s.take(buffered)
		} else if recent = [3]byte{recent[1], recent[2], s.read()}; string(recent[:]) == end {
			return true
		}
	}
	return false
}

// skipOthers reads through the next "<" that may matter to a document with this root, and reports whether there was one.
// Most tags are plainly of other elements, and those that have arrived are taken in one piece.
func (s *Scanner) skipOthers(root string) bool {
	if root != "" && s.err == nil {
		buffered, _ := s.in.Peek(max(min(s.in.Buffered(), s.limit-len(s.document)), 0))
		passed := 0
		for {
			i := bytes.IndexByte(buffered[passed:], '<')
			if i < 0 || !namesAnother(buffered[passed+i+1:], root) {
				break
			}
			passed += i + 1
		}
		s.take(buffered[:passed])
	}
	return s.skipTo("<")
}

// namesAnother reports whether text begins with a whole name of ASCII letters that is not root's.
func namesAnother(text []byte, root string) bool {
	text = bytes.TrimPrefix(text, []byte("/"))
	for n, c := range text[:min(len(text), maxTagName)] {
		if letter := c | 0x20; letter < 'a' || letter > 'z' {
			return (c == '>' || c == ' ') && !strings.EqualFold(string(text[:n]), root)
		}
	}
	return false
}

// tagName reads what follows a "<", and returns it with the byte that ends it,
// which is left unread. That byte is 0 if the name does not end as a tag's does.
func (s *Scanner) tagName() (name string, last byte) {
	var buffer [maxTagName]byte
	for n := range buffer {
		c := s.peek()
		switch {
		case c == 0 || c == '<':
			return "", 0
		case isSpace(c) || c == '>' || c == '/' && n > 0:
			return string(buffer[:n]), c
		}
		buffer[n] = s.read()
		if sofar := buffer[:n+1]; string(sofar) == "!--" || string(sofar) == "![CDATA[" {
			return string(sofar), 0
		}
	}
	return "", 0
}

// tagEffect reads the rest of a tag, and returns how it changes the depth.
func (s *Scanner) tagEffect(name string, last byte) int {
	var quote byte
	for c := s.peek(); c != 0 && c != '<'; c = s.peek() {
		if s.read(); c == '>' && quote == 0 {
			break
		}
		if c == quote {
			quote = 0
		} else if quote == 0 && (c == '"' || c == '\'') {
			quote = c
		}
		last = c
	}
	switch {
	case name[0] == '/':
		return -1
	case last == '/':
		return 0
	}
	return 1
}

func (s *Scanner) skipDoctype() {
	for c := s.read(); c != 0 && c != '>'; c = s.read() {
		if c == '[' {
			s.skipTo("]")
		}
	}
}

// finish completes the last character of a little-endian document, and takes
// the white space that can be had without waiting.
func (s *Scanner) finish() {
	width, bigEndian := 1, false
	if enc, family := sniff(s.document); enc != nil && family != "" {
		if width = 2; family == "UTF-32" {
			width = 4
		}
		bigEndian = s.document[0] == 0 || s.document[0] == 0xFE
	}
	if s.padding = width - 1; bigEndian {
		s.padding = 0
	}
	rest, _ := s.in.Peek(s.padding) // an error comes again with the next read
	s.take(rest)
	for s.in.Buffered() >= width && len(s.document)+width <= s.limit {
		next, _ := s.in.Peek(width)
		if c := bytes.Trim(next, "\x00"); len(c) != 1 || !isSpace(c[0]) {
			break
		}
		s.take(next)
	}
}

// onlyAsides reports whether the end of a stream has nothing but what may follow a document.
func onlyAsides(rest []byte) bool {
	const endOfFileMark = "\x1a"
	lex := lexer{text: strings.NewReplacer("\x00", "", endOfFileMark, "").Replace(string(rest))}
	for t := lex.next(); t.kind != tokenEnd; t = lex.next() {
		if t.kind != tokenComment && t.kind != tokenInstruction && !blank(t.raw) {
			return false
		}
	}
	return true
}
