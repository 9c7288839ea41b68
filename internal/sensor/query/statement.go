package query

import (
	"errors"
	"slices"
	"strings"
)

const (
	sinceTime = ":since"
	sinceUnix = ":since_unix"
)

// A Statement is one SELECT, which may mention :since and :since_unix.
type Statement struct{ tokens []string }

// ParseStatement catches a statement that plainly is not one SELECT. It is the
// read-only transaction, not this, that keeps a query from writing.
func (d Database) ParseStatement(text string) (Statement, error) {
	var s Statement
	first, ended := "", false
	for _, t := range d.split(text) {
		blank := isBlank(t)
		switch {
		case t == ";":
			ended = true
		case ended && !blank:
			return Statement{}, errors.New("must be a single statement")
		case !ended:
			s.tokens = append(s.tokens, t)
		}
		if first == "" && !blank && t != "(" {
			first = strings.ToUpper(t)
		}
	}
	if first != "SELECT" && first != "WITH" && first != "TABLE" {
		return Statement{}, errors.New("must be a SELECT, like SELECT gauge AS sensor, level AS value FROM latest")
	}
	return s, nil
}

// UsesSince reports whether the result depends on Request.Since.
func (s Statement) UsesSince() bool {
	for _, t := range s.tokens {
		if strings.EqualFold(t, sinceTime) || strings.EqualFold(t, sinceUnix) {
			return true
		}
	}
	return false
}

// text writes Request.Since into the statement.
func (s Statement) text(since sinceWriter) string {
	tokens := slices.Clone(s.tokens)
	if since.compare != nil {
		since.rewriteComparisons(tokens)
	}
	for i, t := range tokens {
		switch strings.ToLower(t) {
		case sinceTime:
			tokens[i] = since.time
		case sinceUnix:
			tokens[i] = since.unix
		}
	}
	return strings.Join(tokens, "")
}
