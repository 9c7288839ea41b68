package query

import (
	"regexp"
	"slices"
	"strings"
)

// A syntax says how one kind of database writes comments and quoted text. They
// are kept whole, so that what they hold is not taken for a semicolon or a parameter.
type syntax struct {
	token *regexp.Regexp
	// nests means that comments may hold comments, and text may be quoted with $tag$.
	nests bool
}

const (
	plainQuotes  = `'(?:[^']|'')*'|"(?:[^"]|"")*"`
	escapedQuote = `'(?:[^'\\]|\\.|'')*'`
	backQuotes   = "`(?:[^`]|``)*`"
	mysqlComment = `#[^\n]*\n?|--(?:\n|$|[ \t\r][^\n]*)|/\*.*?\*/`
)

func tokenPattern(quoted ...string) *regexp.Regexp {
	return regexp.MustCompile(`(?s)^(?:` + strings.Join(quoted, "|") + `|::|[<>]=|<>|:?[\pL\w][\pL\w$]*|\s+|.)`)
}

var (
	sqliteSyntax   = syntax{token: tokenPattern(`--[^\n]*|/\*.*?\*/`, plainQuotes, backQuotes, `\[[^\]]*\]`)}
	postgresSyntax = syntax{token: tokenPattern(`--[^\n]*|/\*|\$(?:[\pL_][\pL\w]*)?\$`, `[eE]`+escapedQuote, plainQuotes), nests: true}
	mysqlSyntax    = syntax{token: tokenPattern(mysqlComment, escapedQuote, `"(?:[^"\\]|\\.|"")*"`, backQuotes)}
	// mysqlPlainSyntax is that of a server with NO_BACKSLASH_ESCAPES.
	mysqlPlainSyntax = syntax{token: tokenPattern(mysqlComment, plainQuotes, backQuotes)}
)

func (d Database) split(text string) []string {
	switch d.dialect().(type) {
	case postgresDialect:
		return postgresSyntax.split(text)
	case *mysqlDialect:
		if tokens := mysqlSyntax.split(text); !slices.Contains(tokens, "'") {
			return tokens
		}
		return mysqlPlainSyntax.split(text)
	}
	return sqliteSyntax.split(text)
}

func (s syntax) split(text string) []string {
	var tokens []string
	for text != "" {
		t := s.token.FindString(text)
		switch {
		case s.nests && t == "/*":
			t = nestedComment(text)
		case s.nests && len(t) > 1 && t[0] == '$':
			_, rest, _ := strings.Cut(text[len(t):], t)
			t = text[:len(text)-len(rest)]
		}
		tokens, text = append(tokens, t), text[len(t):]
	}
	return tokens
}

func nestedComment(text string) string {
	for i, depth := 0, 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			i, depth = i+1, depth+1
		case "*/":
			if i, depth = i+1, depth-1; depth == 0 {
				return text[:i+1]
			}
		}
	}
	return text
}

// isBlank reports whether a token is space or a comment. A # by itself is an operator of PostgreSQL's.
func isBlank(token string) bool {
	return strings.TrimSpace(token) == "" || strings.HasPrefix(token, "--") || strings.HasPrefix(token, "/*") || token[0] == '#' && token != "#"
}
