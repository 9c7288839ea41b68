package proxy

import (
	"fmt"
)

// maxAwaited bounds the messages that are queued for the server before their answers are fetched.
const maxAwaited = 256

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
		s.fail(s.refuse(newProblem(codeUnsupported, "the function call protocol is not supported, since large objects are not replicated", "Store the data in a bytea column.")))
		s.finish()
		s.ready()
	case 'd', 'c', 'f': // What is left of a COPY that failed.
	default:
		s.end(newProblem(codeProtocol, fmt.Sprintf("invalid frontend message type %d", in.kind), ""))
	}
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
