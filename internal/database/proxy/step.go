package proxy

import (
	"cmp"
	"fmt"

	"github.com/jackc/pgx/v5/pgproto3"

	"alertnet/internal/database/statement"
)

// maxAwaited bounds the messages that are queued for the server before their answers are fetched.
const maxAwaited = 256

// A queryStart is where a Query with several statements began.
type queryStart struct {
	epoch, at int
	outside   bool
}

// step runs the client's next input.
func (s *session) step() {
	in := s.client.peek(s.server.parameters)
	s.client.drop()
	s.txn.record(in)
	switch {
	case in.kind == 'X':
		s.end(errTerminated)
	case in.kind == 'S', in.kind == endOfQuery && s.simple:
		s.finish()
		s.ready()
	case s.skipping:
	default:
		s.fail(s.handle(in))
	}
}

func (s *session) handle(in input) *problem {
	switch in.kind {
	case 'Q':
		return s.simpleStatement(in)
	case 'E':
		portal, _ := in.frame.texts(0)
		return s.execute(in, s.prepared.portal(portal), s.client.follows('S'))
	case 'P', 'B', 'D', 'C':
		if p := s.extended(in); p != nil || len(s.server.awaited) < maxAwaited && len(s.server.unsent) < maxHeld {
			return p
		}
		return s.drain()
	case 'H':
		s.due = true
		return s.drain()
	case 'F':
		s.fail(s.refuse(refusal(codeUnsupported, "the function call protocol is not supported, since large objects are not replicated", "Store the data in a bytea column.")))
		s.finish()
		s.ready()
	case 'd', 'c', 'f': // What is left of a COPY that failed.
	default:
		s.end(refusal(codeProtocol, fmt.Sprintf("invalid frontend message type %d", in.kind), ""))
	}
	return nil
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
		mode.read(&s.server, true)
		p = s.await()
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
	if s.txn.caughtUp || !c.reads() || s.server.status == statusAborted {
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
	s.txn.caughtUp = true
	return nil
}

// finish ends an implicit transaction.
func (s *session) finish() {
	if s.block == wrapped {
		s.fail(s.commit(false))
	} else {
		s.fail(s.await())
	}
}

// refuse returns the proxy's own objection, unless something before it fails.
func (s *session) refuse(p *problem) *problem { return firstOf(s.drain(), p) }

func firstOf(earlier, later *problem) *problem {
	if earlier != nil {
		return earlier
	}
	return later
}

// fail tells the client of an error, if there is one, and leaves the transaction as a server's own error would.
func (s *session) fail(p *problem) {
	if p == nil || s.err != nil && !s.txn.settled {
		return
	}
	switch {
	case s.txn.owed && (p.Code == codeAborted || p.Code == codeNoPortal), s.txn.abandoned && p.Code == codeNoSavepoint:
		p, s.txn.owed = conflict(), false
	case p.Code == codeCanceled:
		s.txn.unrepeatable = true
		s.signals.forgetCancel()
	case p.Code == codeHiddenCommit && p.Hint == "":
		p.Hint = "In a replicated database a procedure or DO block cannot end its transaction. Commit from the client."
	}
	s.out.add(encode(p))
	s.skipping, s.due, s.txn.told = true, true, s.txn.lost
	if s.block == explicit {
		s.abort()
	} else {
		s.block = noBlock
		s.rollBack()
	}
}

// abort leaves the server in a failed transaction block.
func (s *session) abort() {
	if s.server.status == statusAborted {
		return
	}
	if s.server.status == statusWithoutBlock {
		s.server.own(cmp.Or(s.txn.begin, s.txn.opening, "BEGIN"), request{})
	}
	s.server.own("SELECT 'alertnode has failed this transaction'::pg_catalog.int4", request{})
	_ = s.awaitFirmly()
}

func (s *session) rollBack() {
	if s.server.idle() {
		return
	}
	s.server.own("ROLLBACK", request{})
	// A cancel request or a timeout that came too late for its statement may hit this one.
	if s.awaitFirmly(); !s.server.idle() {
		s.server.own("ROLLBACK", request{})
		if p := s.awaitFirmly(); p != nil {
			s.end(p)
		}
	}
}
