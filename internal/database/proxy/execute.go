package proxy

import (
	"strings"
	"time"

	"alertnet/internal/database/statement"
)

// guardRefusal begins the error of a commit whose changes were not taken.
const guardRefusal = "this database is replicated"

// execute runs a Query's statement or a portal. Last says that an implicit transaction would end with it.
func (s *session) execute(in input, c *command, last bool) *problem {
	aborted := s.server.status == statusAborted
	switch {
	case c.refusal != nil && !aborted:
		return s.refuse(c.refusal)
	case c.commits() && s.txn.owed:
		p := s.drain()
		s.block = wrapped // A commit that fails ends the block.
		return firstOf(p, conflict())
	case s.block != explicit && c.blockOnly() != "" && (s.block == wrapped || in.part != nil):
		return s.refuse(outsideBlock(c.blockOnly()))
	case c.commits() && s.block != noBlock && !aborted:
		return s.commitStatement(c)
	}
	if p := s.catchUp(c); p != nil {
		return p
	}
	alone := last && in.part == nil && s.block == noBlock
	switch {
	case c.Kind == statement.Begin, c.commits(), c.rollsBack(), c.blockOnly() != "":
		return s.control(in, c)
	case s.block == noBlock && in.part == nil && (alone && c.bare() || c.Kind == statement.Standalone):
	case alone && c.plain && !s.txn.careful:
		return s.plainQuery(in, c)
	default:
		s.wrap()
	}
	var tag frame
	s.forward(in, c, request{tag: func(f frame) {
		// A Query's last statement is complete only when it has committed.
		if tag = f; in.kind == 'E' || !last || s.block != wrapped {
			s.out.add(f)
			tag = nil
		}
	}})
	var p *problem
	if s.block == wrapped && last {
		p = s.commitLast(c)
	} else {
		p = s.awaitStatement(c)
	}
	if p == nil && tag != nil {
		s.out.add(tag)
	}
	return p
}

// plainQuery runs a query unwrapped, at no cost to the server. If it writes after all, the guard
// refuses its commit, and it is replayed in a block.
func (s *session) plainQuery(in input, c *command) *problem {
	s.forward(in, c, request{tag: s.out.add})
	p := s.await()
	if p != nil && p.Code == codeUnsupported && strings.HasPrefix(p.Message, guardRefusal) {
		s.txn.lost, s.txn.careful, c.plain = true, true, false
		return conflict()
	}
	return p
}

// forward queues the client's statement.
func (s *session) forward(in input, c *command, r request) {
	if in.kind == 'Q' {
		s.prepared.dropUnnamed()
	}
	if in.part != nil {
		r.shift = in.part.characters
	}
	deliver := r.tag
	r.tag = func(f frame) {
		s.prepared.deallocated(c)
		s.txn.ran(c)
		deliver(f)
	}
	s.txn.unrepeatable = s.txn.unrepeatable || c.once
	s.settings.touch(c)
	s.server.send(in.frame, r)
}

func (s *session) awaitStatement(c *command) *problem {
	if c.copies() {
		// The server would ignore a Sync that it met among the rows.
		if p := s.drain(); p != nil {
			return p
		}
	}
	p := s.await()
	if p == nil {
		s.followSettings(false)
	}
	return p
}

// control runs a statement that begins or ends a block without committing anything, or that concerns a savepoint.
func (s *session) control(in input, c *command) *problem {
	was := s.block
	s.forward(in, c, request{converts: was == wrapped, tag: func(f frame) {
		if was == wrapped && c.rollsBack() {
			s.out.add(noTransaction)
		}
		s.out.add(f)
	}})
	p := s.await()
	switch {
	case s.server.status == statusWithoutBlock:
		s.block = noBlock
	case p == nil:
		s.block = explicit
	}
	if p == nil && c.chains() {
		var mode characteristics
		mode.read(&s.server)
		p = s.awaitFirmly()
		s.txn.chained = mode.begin()
	}
	if p == nil {
		s.followSettings(false)
	}
	return p
}

func (s *session) wrap() {
	if s.block == noBlock {
		s.block = wrapped
		s.server.own("BEGIN", request{})
	}
}

// catchUp waits, before a transaction first looks at the database, for the writes that the site holds.
func (s *session) catchUp(c *command) *problem {
	if !s.txn.began.IsZero() || !c.reads() || s.server.status == statusAborted {
		return nil
	}
	ctx, done := s.signals.wait(s.present, s.settings.timeout)
	defer done()
	err := s.network.Ready()
	if err == nil {
		_, err = s.network.Begin(ctx, s.settings.strict)
	}
	if err != nil {
		return s.refuse(notServed(ctx, err))
	}
	s.txn.began = time.Now()
	return nil
}
