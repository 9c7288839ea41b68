package proxy

import (
	"slices"
	"time"

	"alertnet/internal/database/statement"
)

const (
	// maxRecorded bounds the bytes that are kept of a transaction's messages. A larger one is not replayed.
	maxRecorded = 16 << 20
	// maxReplays bounds how often one transaction is run again.
	maxReplays = 1000
	// maxSchemaLosses is lower, because a change of the schema holds up every copy, and may be rejected with no rival at all.
	maxSchemaLosses = 10
	// maxLasting bounds the statements that are kept to restore a session's settings.
	maxLasting = 4096
)

// A transaction is what the session remembers of the current one.
type transaction struct {
	// opening is the BEGIN that stands for the AND CHAIN that began it, and chained that of the next one.
	opening, chained string
	// begin is the client's own BEGIN.
	begin string
	// start is where the client was when it began.
	start        place
	inputs       []input
	size         int
	unrepeatable bool
	// lasting has the statements that change the session, and the savepoints among them.
	lasting []string
	// began is when the copy had caught up for it.
	began time.Time
	// careful says that its query turned out to write.
	careful bool

	// lost says that it yielded or lost a conflict, and told that an error is waiting to say so.
	lost, told bool
	// abandoned says that it could not be replayed, and owed that the client has yet to hear.
	abandoned, owed bool
	// settled says that the network has decided its fate.
	settled bool

	submitted       time.Time
	losses, replays int
}

func (t *transaction) record(in input) {
	if t.size += len(in.frame) + entrySize/4; t.size > maxRecorded || t.unrepeatable {
		t.inputs, t.unrepeatable = nil, true
	} else {
		t.inputs = append(t.inputs, in)
	}
}

func (t *transaction) ran(c *command) {
	if c.Kind == statement.Begin {
		t.begin = c.Text
	}
	if c.lasting && len(t.lasting) < maxLasting && len(c.Text) <= maxHeld {
		t.lasting = append(t.lasting, c.Text)
	}
}

// rollBackYielding releases the transaction's locks, and leaves the client's place as it is.
func (s *session) rollBackYielding() {
	s.fail(s.drain())
	s.rollBack()
}

// replay runs a lost transaction's inputs again, until they have given all the answers that the client has
// seen. The rest then run as usual. If an answer differs, the client gets the error after all.
func (s *session) replay() {
	lost, place, ahead := s.txn, s.place, s.client.ahead
	if lost.unrepeatable || lost.replays >= maxReplays || !lost.told && s.aboutToRollBack() {
		s.abandon()
		return
	}
	unseen, ready := s.out.rewind()
	restorePrepared := s.prepared.rewind()
	for replays := lost.replays + 1; replays <= maxReplays && s.err == nil; replays++ {
		s.txn = transaction{opening: lost.opening, start: lost.start, careful: lost.careful, submitted: lost.submitted, losses: lost.losses, replays: replays}
		s.client.ahead = slices.Concat(lost.inputs, ahead)
		if s.rerun(len(ahead)) {
			return
		}
		yielded := s.txn.lost || s.signals.takeYield()
		s.out.differs = true // Nothing more of this attempt is for the client.
		_ = s.drain()
		s.rollBack()
		if !yielded {
			break
		}
		s.out.rewind()
		s.prepared.rewind()
	}
	s.txn, s.place, s.client.ahead = lost, place, ahead
	s.out.restore(unseen, ready)
	restorePrepared()
	s.abandon()
}

// rerun reports whether the client's answers came again before only the new inputs were left.
func (s *session) rerun(fresh int) bool {
	s.place = s.txn.start
	s.signals.takeYield()
	s.due, s.settings.stale = false, s.settings.touched
	s.followSettings(false)
	if s.txn.opening != "" {
		s.server.own(s.txn.opening, request{})
		s.fail(s.awaitFirmly())
	}
	for s.out.behind() && !s.out.differs && !s.txn.lost && s.err == nil {
		if yield, _ := s.signals.asked(); yield {
			break
		}
		if len(s.client.ahead) > fresh {
			s.step()
		} else if len(s.server.awaited) > 0 {
			s.fail(s.drain())
		} else {
			break
		}
	}
	return !s.out.behind()
}

// aboutToRollBack reports whether a replay would be wasted.
func (s *session) aboutToRollBack() bool {
	in := s.client.peek(s.server.parameters)
	return s.block == explicit && !s.skipping && in.part == nil && in.command != nil && in.command.Kind == statement.Rollback
}

// abandon leaves the transaction failed.
func (s *session) abandon() {
	told := s.txn.told
	s.txn.lost, s.txn.told, s.txn.abandoned, s.txn.unrepeatable = false, false, true, true
	switch {
	case s.block == explicit:
		s.txn.owed = !told && !s.skipping
		s.abort()
	case !told:
		s.fail(conflict())
	}
}
