package proxy

import (
	"github.com/jackc/pgx/v5/pgproto3"
)

// A queryStart is where a Query with several statements began.
type queryStart struct {
	epoch, at int
	outside   bool
}

func (s *session) simpleStatement(in input) *problem {
	if p := s.drain(); p != nil {
		return p
	}
	s.simple = true
	if in.part != nil && in.part.first {
		s.query = queryStart{s.out.epoch, len(s.out.held), s.block == noBlock}
		if p := s.checkSyntax(in.part.whole); p != nil {
			return p
		}
	}
	p := s.execute(in, in.command, in.part == nil || in.part.last)
	if p != nil && in.part != nil && isSyntaxError(p) && s.query.epoch == s.out.epoch && !s.out.behind() {
		// A server would have found it before it ran the first statement.
		s.out.cut(s.query.at)
		if s.query.outside {
			s.block = wrapped
		}
	}
	return p
}

func isSyntaxError(p *problem) bool {
	return p.Routine == "scanner_yyerror" && p.InternalQuery == "" && p.Where == ""
}

// checkSyntax has the server parse a whole Query. If all is well, it only objects that there are several statements.
func (s *session) checkSyntax(text string) *problem {
	if text == "" {
		return nil
	}
	const savepoint = ` "` + ownName + `"`
	if s.server.unsynced {
		s.wrap()
	}
	inBlock := s.block != noBlock && s.server.status != statusAborted
	if inBlock {
		s.server.own("SAVEPOINT"+savepoint, request{})
	}
	s.server.send(closeOwnStatement, request{own: true})
	s.server.send(encode(&pgproto3.Parse{Name: ownName, Query: text}), request{})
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
