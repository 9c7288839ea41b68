package proxy

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgproto3"

	"alertnet/internal/database/statement"
)

// endOfQuery follows a Query's statements. It is to them what Sync is to the extended protocol.
const endOfQuery = 0

// maxStatements bounds those in one message, each of which costs memory.
const maxStatements = 100_000

// An input is one step of the client's: a message, or one statement of a Query.
type input struct {
	kind  byte
	frame frame
	// command is set for a Query's statement and for Parse.
	command *command
	// part is set if the Query has several statements.
	part *part
}

// A part is a statement's place in its Query.
type part struct {
	first, last bool
	// characters counts those before it.
	characters int32
	// whole is the Query, and check says that its syntax must be checked before anything runs.
	whole string
	check bool
	// head is the first part, which keeps the syntaxError that a run has found.
	head        *part
	syntaxError *problem
}

// A queue holds the client's inputs that are yet to run.
type queue struct {
	*inbox
	// ahead comes before what the inbox has: the rest of a Query, or a transaction that is replayed.
	ahead []input
}

func (q *queue) empty() bool { return len(q.ahead)+len(q.ready) == 0 }

// follows reports whether the next input has arrived and is of that kind.
func (q *queue) follows(kind byte) bool {
	if len(q.ahead) > 0 {
		return q.ahead[0].kind == kind
	}
	return len(q.ready) > 0 && q.ready[0].kind() == kind
}

// peek must not be called when the queue is empty. It reads SQL by the server's parameters at this moment.
func (q *queue) peek(parameters map[string]string) input {
	if len(q.ahead) == 0 {
		q.ahead = inputs(q.pop(), parameters)
	}
	return q.ahead[0]
}

func (q *queue) drop() { q.ahead = q.ahead[1:] }

// recordedForCopy reports whether, in a replay, a COPY's recorded messages are next.
func (q *queue) recordedForCopy() bool {
	return len(q.ahead) > 0 && q.ahead[0].kind != 'Q' && q.ahead[0].kind != endOfQuery
}

// forCopy returns the next message for COPY. The rest of the COPY's own Query stays ahead.
func (q *queue) forCopy() (in input, ok bool) {
	if q.recordedForCopy() {
		defer q.drop()
		return q.ahead[0], true
	}
	if len(q.ready) == 0 {
		return input{}, false
	}
	f := q.pop()
	return input{kind: f.kind(), frame: f}, true
}

func inputs(f frame, parameters map[string]string) []input {
	standardStrings := parameters["standard_conforming_strings"] != "off"
	switch f.kind() {
	case 'P':
		_, text := f.texts(0)
		return []input{{kind: 'P', frame: f, command: newCommand(statementsOf(text, standardStrings)[0], standardStrings)}}
	case 'Q':
		return split(f, standardStrings, parameters["client_encoding"] == "UTF8")
	case endOfQuery:
		return []input{{kind: '?'}}
	}
	return []input{{kind: f.kind(), frame: f}}
}

func statementsOf(text string, standardStrings bool) []statement.Statement {
	if statement.MoreThan(maxStatements, text, standardStrings) {
		return []statement.Statement{{Kind: statement.Refused, Reason: fmt.Sprintf("a message may have at most %d statements", maxStatements), Hint: "Send them in parts."}}
	}
	return statement.Split(text, standardStrings)
}

func split(query frame, standardStrings, unicode bool) []input {
	text, _ := query.texts(0)
	statements := statementsOf(text, standardStrings)
	if len(statements) == 1 {
		return []input{{kind: 'Q', frame: query, command: newCommand(statements[0], standardStrings)}, {kind: endOfQuery}}
	}
	list := make([]input, 0, len(statements)+1)
	offset, characters := 0, 0
	for i, s := range statements {
		if unicode {
			characters += utf8.RuneCountInString(text[offset:s.Offset])
		} else {
			characters = s.Offset
		}
		offset = s.Offset
		list = append(list, input{kind: 'Q', frame: encode(&pgproto3.Query{String: s.Text}), command: newCommand(s, standardStrings),
			part: &part{first: i == 0, last: i == len(statements)-1, characters: int32(characters), whole: text}})
	}
	for _, in := range list {
		in.part.head = list[0].part
	}
	// A server runs nothing of a Query with a syntax error. Mostly a rollback comes to the same, but not after these.
	if slices.ContainsFunc(list[:len(list)-1], func(in input) bool {
		return in.command.commits() || in.command.rollsBack() || in.command.blockOnly() != "" || in.command.once || in.command.copies()
	}) {
		list[0].part.check = true
	}
	return append(list, input{kind: endOfQuery})
}
