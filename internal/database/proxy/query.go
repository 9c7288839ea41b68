package proxy

import (
	"github.com/jackc/pgx/v5/pgproto3"
)

// A queryStart is where a Query with several statements began.
type queryStart struct {
	epoch, at int
	// outside says that no block was open, and checked that its syntax is known to be right.
	outside, checked bool
}

func (s *session) simpleStatement(in input) *problem {
	if p := s.drain(); p != nil {
		return p
	}
	s.simple = true
	if in.part != nil && in.part.first {
		s.query = queryStart{s.out.epoch, len(s.out.held), s.block == noBlock, in.part.check}
	}
	if in.part != nil && in.part.syntaxError != nil {
		return in.part.syntaxError
	}
	if in.part != nil && in.part.check {
		if p := s.checkSyntax(in.part.whole); p != nil {
			return p
		}
	}
	p := s.execute(in, in.command, in.part == nil || in.part.last)
	if p == nil || in.part == nil || s.txn.lost || s.query.epoch != s.out.epoch || s.out.behind() {
		return p
	}
	// A server would have found a syntax error before it ran the first statement.
	if !in.part.last && !isSyntaxError(p) && !s.query.checked {
		s.parseWhole(in.part.whole)
		if later := s.awaitFirmly(); later != nil && isSyntaxError(later) {
			p = later
		}
	}
	if isSyntaxError(p) && !s.query.checked {
		s.out.cut(s.query.at)
		in.part.head.syntaxError = p // For a replay, which cannot take answers back.
		if s.query.outside {
			s.block = wrapped
		}
	}
	return p
}

func (s *session) parseWhole(text string) {
	s.server.send(closeOwnStatement, request{own: true})
	s.server.send(encode(&pgproto3.Parse{Name: ownName, Query: text}), request{})
}

func isSyntaxError(p *problem) bool {
	return p.Routine == "scanner_yyerror" && p.InternalQuery == "" && p.Where == ""
}

// checkSyntax has the server parse a whole Query. If all is well, it only objects that there are several statements.
func (s *session) checkSyntax(text string) *problem {
	const savepoint = ` "` + ownName + `"`
	if s.server.unsynced {
		s.wrap()
	}
	inBlock := s.block != noBlock && s.server.status != statusAborted
	if inBlock {
		s.server.own("SAVEPOINT"+savepoint, request{})
	}
	s.parseWhole(text)
	p := s.await()
	if p != nil && p.Routine != "exec_parse_message" {
		return p
	}
	if inBlock {
		s.server.own("ROLLBACK TO"+savepoint, request{})
		s.server.own("RELEASE"+savepoint, request{})
	}
	return s.await()
}
