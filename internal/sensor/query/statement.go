package query

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	sinceTime = ":since"
	sinceUnix = ":since_unix"
)

// A Statement is one SELECT, which may mention :since and :since_unix.
type Statement struct{ tokens []string }

// token keeps comments and quoted text whole, so that what they hold is not
// taken for a semicolon or a parameter.
var token = regexp.MustCompile(`(?s)--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|` + "`[^`]*`" + `|::|:?\w+|.`)

// ParseStatement catches a statement that plainly is not one SELECT. It is the
// read-only transaction, not this, that keeps a query from writing.
func ParseStatement(text string) (Statement, error) {
	var s Statement
	first, ended := "", false
	for _, t := range token.FindAllString(text, -1) {
		blank := strings.TrimSpace(t) == "" || strings.HasPrefix(t, "--") || strings.HasPrefix(t, "/*")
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

// text writes since into the statement; layout makes the dialect's literal.
func (s Statement) text(since time.Time, layout string) string {
	var b strings.Builder
	for _, t := range s.tokens {
		switch strings.ToLower(t) {
		case sinceTime:
			t = since.Format(layout)
		case sinceUnix:
			t = strconv.FormatInt(since.Unix(), 10)
		}
		b.WriteString(t)
	}
	return b.String()
}
