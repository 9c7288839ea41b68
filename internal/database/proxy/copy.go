package proxy

import "github.com/jackc/pgx/v5/pgproto3"

// feed passes the client's rows to COPY, and reports whether there was anything to do.
func (t *trip) feed() (fed bool) {
	for t.copying && len(t.server.unsent) < maxHeld {
		if t.out.differs || t.out.behind() && !t.client.recordedForCopy() {
			t.out.differs = true
			t.endCopy(encode(&pgproto3.CopyFail{Message: "the transaction cannot be replayed"}))
			return true
		}
		in, ok := t.client.forCopy()
		if !ok {
			break
		}
		t.txn.record(in)
		fed = true
		switch in.kind {
		case 'd':
			t.server.unsent = append(t.server.unsent, in.frame...)
		case 'c', 'f':
			t.endCopy(in.frame)
		case 'H', 'S':
		default:
			t.end(newProblem(codeProtocol, "unexpected message during COPY from stdin", ""))
			return true
		}
	}
	return fed
}

func (t *trip) endCopy(last frame) {
	t.copying = false
	t.server.unsent = append(append(t.server.unsent, last...), flushFrame...)
}
