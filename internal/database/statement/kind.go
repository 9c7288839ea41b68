package statement

import "strings"

// A Kind says what a statement means for its transaction.
type Kind int

const (
	Empty Kind = iota
	Begin
	Commit
	CommitAndChain
	Rollback
	RollbackAndChain
	Savepoint
	Release
	RollbackTo
	// Set is also RESET and SHOW, but not SET CONSTRAINTS, which runs triggers.
	Set
	// Standalone changes no replicated data, and may be unable to run in a transaction block.
	Standalone
	// Refused would take effect at one copy only, or cannot be ordered.
	Refused
	Other
)

func classify(w words) Statement {
	verb, rest := strings.ToLower(w[0]), w[1:]
	if reason, hint := refuse(verb, rest); reason != "" {
		return Statement{Kind: Refused, Reason: reason, Hint: hint}
	}
	return Statement{Kind: kind(verb, rest)}
}

func kind(verb string, rest words) Kind {
	switch verb {
	case "begin", "start":
		return Begin
	case "commit", "end":
		return ending(rest, Commit, CommitAndChain)
	case "rollback", "abort":
		if rest.skip("work", "transaction").start("to") {
			return RollbackTo
		}
		return ending(rest, Rollback, RollbackAndChain)
	case "savepoint":
		return Savepoint
	case "release":
		return Release
	case "set", "reset", "show":
		if !rest.start("constraints") {
			return Set
		}
	case "vacuum", "reindex", "cluster", "checkpoint":
		return Standalone
	case "discard":
		if rest.start("all") {
			return Standalone
		}
	}
	return Other
}

// ending takes a misspelt COMMIT for Other, so that the server refuses it and nothing is committed.
func ending(rest words, plain, chained Kind) Kind {
	if rest.start("work") || rest.start("transaction") {
		rest = rest[1:]
	}
	switch {
	case len(rest) == 0, len(rest) == 3 && rest.start("and", "no", "chain"):
		return plain
	case len(rest) == 2 && rest.start("and", "chain"):
		return chained
	}
	return Other
}
