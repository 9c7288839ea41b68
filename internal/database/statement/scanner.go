package statement

import "strings"

// A scanner finds tokens as the server would, as far as that decides where a statement ends.
type scanner struct {
	sql             string
	at              int
	standardStrings bool
}

// next returns a word, something quoted with its quotes, or one other byte; at the end, nothing.
// What is left open runs to the end.
func (s *scanner) next() string {
	for s.skipSpace(); strings.HasPrefix(s.sql[s.at:], "/*"); s.skipSpace() {
		if start := s.at; !s.skipComment() {
			return s.sql[start:] // Not empty, so that the server gets to complain.
		}
	}
	if s.at == len(s.sql) {
		return ""
	}
	start, c := s.at, s.sql[s.at]
	s.at++
	switch {
	case c == '\'':
		s.skipString(!s.standardStrings)
	case c == '"':
		s.skipThrough(`"`)
	case c == '$':
		s.skipDollarQuote(start)
	case c|0x20 == 'e' && s.take('\''):
		s.skipString(true)
	case letter(c):
		for s.at < len(s.sql) && (letter(s.sql[s.at]) || digit(s.sql[s.at]) || s.sql[s.at] == '$') {
			s.at++
		}
	}
	return s.sql[start:s.at]
}

func letter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80 }

func digit(c byte) bool { return '0' <= c && c <= '9' }

func (s *scanner) take(c byte) bool {
	found := s.at < len(s.sql) && s.sql[s.at] == c
	if found {
		s.at++
	}
	return found
}

func (s *scanner) skipThrough(end string) {
	_, rest, _ := strings.Cut(s.sql[s.at:], end)
	s.at = len(s.sql) - len(rest)
}

// skipSpace skips "--" comments too, and reports whether it passed the end of a line.
func (s *scanner) skipSpace() (newLine bool) {
	for comment := false; s.at < len(s.sql); s.at++ {
		switch c := s.sql[s.at]; {
		case c == '\n' || c == '\r':
			newLine, comment = true, false
		case comment || c == ' ' || c == '\t' || c == '\f' || c == '\v':
		case strings.HasPrefix(s.sql[s.at:], "--"):
			comment = true
		default:
			return newLine
		}
	}
	return newLine
}

func (s *scanner) skipComment() (closed bool) {
	for depth := 0; s.at < len(s.sql); {
		switch rest := s.sql[s.at:]; {
		case strings.HasPrefix(rest, "/*"):
			depth++
			s.at += 2
		case strings.HasPrefix(rest, "*/"):
			s.at += 2
			if depth--; depth == 0 {
				return true
			}
		default:
			s.at++
		}
	}
	return false
}

func (s *scanner) skipString(escapes bool) {
	for s.at < len(s.sql) {
		c := s.sql[s.at]
		s.at++
		if c == '\\' && escapes {
			s.at = min(s.at+1, len(s.sql))
		}
		if c != '\'' || s.take('\'') {
			continue
		}
		// A string goes on, with its kind of escapes, if the next line begins with another.
		if end := s.at; !s.skipSpace() || !s.take('\'') {
			s.at = end
			return
		}
	}
}

func (s *scanner) skipDollarQuote(start int) {
	for s.at < len(s.sql) && (letter(s.sql[s.at]) || s.at > start+1 && digit(s.sql[s.at])) {
		s.at++
	}
	if s.take('$') {
		s.skipThrough(s.sql[start:s.at])
	} else {
		s.at = start + 1
	}
}
