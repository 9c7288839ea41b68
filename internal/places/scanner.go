package places

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// A scanner walks JSON's objects, arrays and numbers, and leaves all else to encoding/json,
// which alone would take several times as long over a country's coordinates.
// After the first mistake it reads nothing.
type scanner struct {
	data  []byte
	at    int
	depth int
	err   error
}

const maxDepth = 32

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("line %d: %s", 1+bytes.Count(s.data[:s.at], []byte("\n")), fmt.Sprintf(format, args...))
	}
	s.at = len(s.data)
}

func (s *scanner) want(what string) {
	if s.at == len(s.data) {
		s.fail("the file ends too soon")
		return
	}
	s.fail("not GeoJSON: want %s at %.20q", what, s.data[s.at:min(len(s.data), s.at+80)])
}

// peek returns the next byte that is not white space or a record separator, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; c > ' ' {
			return c
		}
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	found := s.peek() == c
	if found {
		s.at++
	}
	return found
}

// list calls each for the items between two brackets. Null has none.
func (s *scanner) list(opening, closing byte, each func()) {
	if s.peek() == 'n' {
		s.skip()
		return
	}
	if s.depth++; s.depth > maxDepth || !s.take(opening) {
		s.want(string(opening))
	}
	for first := true; s.err == nil && !s.take(closing); first = false {
		if !first && !s.take(',') {
			s.want(", or " + string(closing))
			return
		}
		each()
	}
	s.depth--
}

func (s *scanner) array(each func()) { s.list('[', ']', each) }

func (s *scanner) object(each func(key string)) {
	s.list('{', '}', func() {
		var key string
		if s.value(&key); !s.take(':') {
			s.want(":")
			return
		}
		each(key)
	})
}

func (s *scanner) value(into any) {
	s.peek()
	decoder := json.NewDecoder(bytes.NewReader(s.data[s.at:]))
	decoder.UseNumber()
	switch err := decoder.Decode(into); {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		s.fail("the file ends too soon")
	case err != nil:
		s.fail("not GeoJSON: %v", err)
	default:
		s.at += int(decoder.InputOffset())
	}
}

func (s *scanner) skip() { s.value(new(json.RawMessage)) }

func (s *scanner) number() float64 {
	s.peek()
	end := s.at
	for end < len(s.data) && isNumeric(s.data[end]) {
		end++
	}
	n, err := strconv.ParseFloat(string(s.data[s.at:end]), 64)
	if err != nil {
		s.want("a number")
		return 0
	}
	s.at = end
	return n
}

func isNumeric(c byte) bool {
	return c >= '0' && c <= '9' || c == '.' || c == '-' || c == '+' || c == 'e' || c == 'E'
}
