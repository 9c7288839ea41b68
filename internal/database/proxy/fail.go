package proxy

import "cmp"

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
	if _ = s.awaitFirmly(); !s.server.idle() {
		s.server.own("ROLLBACK", request{})
		if p := s.awaitFirmly(); p != nil {
			s.end(p)
		}
	}
}
