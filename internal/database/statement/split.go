// Package statement splits PostgreSQL's SQL into statements, and says which of them
// a proxy must treat apart. It does not check syntax: that is left to the server.
package statement

import "strings"

// A Statement is one command.
type Statement struct {
	// Text has the comments and space before the command, but not the semicolon after it.
	Text string
	// Offset is the number of bytes before Text.
	Offset int
	Kind   Kind
	// Reason and Hint are for the client of a Refused statement.
	Reason, Hint string
}

// Split returns the statements of sql, leaving out the empty ones. If there are no others, it returns one
// that is Empty. standardStrings is the session's standard_conforming_strings. The encoding must be one
// in which no character contains an ASCII byte, as all of a server's are.
func Split(sql string, standardStrings bool) (statements []Statement) {
	in := scanner{sql: sql, standardStrings: standardStrings}
	for in.at < len(sql) {
		start := in.at
		outer, end := readOne(&in)
		if len(outer) > 0 {
			s := classify(outer)
			s.Text, s.Offset = sql[start:end], start
			statements = append(statements, s)
		}
	}
	if statements == nil {
		return []Statement{{Text: sql, Kind: Empty}}
	}
	return statements
}

// readOne reads through a statement's semicolon. It returns the tokens outside parentheses,
// with "(" for each pair of those.
func readOne(in *scanner) (outer words, end int) {
	outer = make(words, 0, 16)
	parentheses, body, previous := 0, false, ""
	for {
		token := in.next()
		switch {
		case token == "":
			return outer, len(in.sql)
		case token == ";" && parentheses == 0 && !body:
			return outer, in.at - 1
		case parentheses == 0:
			outer = append(outer, token)
			if body {
				// Only the body's own END stands where a statement would begin.
				body = !strings.EqualFold(token, "end") || previous != ";" && !outer[max(0, len(outer)-3):].start("begin", "atomic")
			} else {
				body = strings.EqualFold(token, "atomic") && strings.EqualFold(previous, "begin") && outer.createRoutine()
			}
		}
		if token == "(" {
			parentheses++
		} else if token == ")" && parentheses > 0 {
			parentheses--
		}
		previous = token
	}
}

// words are tokens, which are compared without regard to case.
type words []string

// start reports whether the first words are these.
func (w words) start(with ...string) bool {
	if len(w) < len(with) {
		return false
	}
	for i, word := range with {
		if !strings.EqualFold(w[i], word) {
			return false
		}
	}
	return true
}

// after returns what follows the first such word, and whether there is one.
func (w words) after(word string) (words, bool) {
	for i := range w {
		if strings.EqualFold(w[i], word) {
			return w[i+1:], true
		}
	}
	return nil, false
}

func (w words) has(word string) bool {
	_, found := w.after(word)
	return found
}

// skip leaves out each of these words that comes next.
func (w words) skip(optional ...string) words {
	for _, word := range optional {
		if w.start(word) {
			w = w[1:]
		}
	}
	return w
}

func (w words) createRoutine() bool {
	what := w.skip("create", "or", "replace")
	return w.start("create") && (what.start("function") || what.start("procedure"))
}
