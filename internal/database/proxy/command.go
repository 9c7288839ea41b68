package proxy

import (
	"slices"
	"strings"

	"alertnet/internal/database/statement"
)

// A command is a statement with what the proxy must know to run it.
type command struct {
	statement.Statement
	// lead has its first tokens.
	lead [8]string
	// settings says that it may change a setting that the proxy follows.
	settings bool
	// lasting says that it changes the session, if its transaction commits.
	lasting bool
	// once says that it does something that no rollback undoes, and that must not be done twice.
	once bool
	// plain says that it is a query that almost surely writes nothing.
	plain bool
	// refusal says why it is not run.
	refusal *problem
}

// unknownCommand stands for what SQL has prepared or declared, which cannot control a transaction.
var unknownCommand = &command{Statement: statement.Statement{Kind: statement.Other}}

func newCommand(s statement.Statement, standardStrings bool) *command {
	c := &command{Statement: s}
	statement.Lead(s.Text, standardStrings, c.lead[:])
	text := strings.ToLower(s.Text)
	configures := strings.Contains(text, "set_config")
	c.once = strings.Contains(text, "advisory_lock") || strings.Contains(text, "advisory_unlock")
	switch c.lead[0] {
	case "set", "reset":
		c.settings = strings.Contains(text, "alertnode") || strings.Contains(text, "statement_timeout") || c.lead[1] == "all"
		c.lasting = !slices.Contains([]string{"local", "transaction", "constraints"}, c.lead[1])
		c.refusal = checkSet(c.lead[1:])
	case "listen", "unlisten", "notify", "savepoint", "release":
		c.lasting = true
	case "rollback":
		c.lasting = s.Kind == statement.RollbackTo
	case "discard":
		c.settings = true
	case "prepare", "deallocate":
		c.once = true
	default:
		c.settings, c.plain = configures, statement.PlainQuery(s.Text, standardStrings)
		c.lasting = configures && c.lead[0] == "select" && (c.lead[1] == "set_config" || c.lead[3] == "set_config") &&
			strings.Count(text, "(") == 1 && !strings.Contains(text, "$1")
	}
	if s.Kind == statement.Refused {
		c.refusal = newProblem(codeUnsupported, s.Reason, s.Hint)
	}
	return c
}

// reads reports whether it may look at the database, and so must wait for the writes that the site holds.
func (c *command) reads() bool {
	return c.Kind == statement.Other || c.Kind == statement.Standalone && c.lead[0] != "discard"
}

func (c *command) copies() bool { return c.lead[0] == "copy" }

// likelyQuery reports whether it probably writes nothing.
func (c *command) likelyQuery() bool {
	return c.lead[0] == "select" || c.lead[0] == "values" || c.lead[0] == "table"
}

// bare reports whether it runs unwrapped when it is a transaction of its own. These write no rows,
// and a transaction block would change their answers.
func (c *command) bare() bool {
	return c.Kind != statement.Other || c.lead[0] == "lock" || c.lead[0] == "declare" || c.lead[0] == "set"
}

func (c *command) rollsBack() bool {
	return c.Kind == statement.Rollback || c.Kind == statement.RollbackAndChain
}

func (c *command) commits() bool {
	return c.Kind == statement.Commit || c.Kind == statement.CommitAndChain
}

func (c *command) chains() bool {
	return c.Kind == statement.CommitAndChain || c.Kind == statement.RollbackAndChain
}

// blockOnly names, as the server would, a statement that needs the client's own BEGIN.
func (c *command) blockOnly() string { return blockOnly[c.Kind] }

var blockOnly = map[statement.Kind]string{
	statement.Savepoint:        "SAVEPOINT",
	statement.Release:          "RELEASE SAVEPOINT",
	statement.RollbackTo:       "ROLLBACK TO SAVEPOINT",
	statement.CommitAndChain:   "COMMIT AND CHAIN",
	statement.RollbackAndChain: "ROLLBACK AND CHAIN",
}
