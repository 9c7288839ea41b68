package proxy

import (
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

const (
	// Most statements end sooner than a cancel request would arrive. One that arrives between two messages is lost, so it is repeated.
	firstCancel, nextCancel = 3 * time.Millisecond, 50 * time.Millisecond
	// A statement that catches every cancel for this long loses its session.
	yieldWithin = 5 * time.Second
	// noticeDelay is how long a running statement's notices are held back.
	noticeDelay = 200 * time.Millisecond
)

var errWouldNotYield = newProblem(codeSerialization, "terminating connection because its statement holds up an ordered transaction and cannot be canceled", "")

// A trip sends what is queued for the server, and deals with the answers.
type trip struct {
	*session
	// firm says that it must not be canceled.
	firm bool
	// problem is the first error.
	problem *problem

	cancelAt, noticeAt <-chan time.Time
	// yielding is when it was first canceled for an ordered transaction's sake.
	yielding time.Time
	// copying says that the server waits for the client's rows.
	copying bool
	// written reports on a write that goes on in the background.
	written chan error
}

// await makes a trip that ends with Sync, and returns its first error.
func (s *session) await() *problem {
	s.server.sync()
	return (&trip{session: s}).run()
}

// awaitFirmly is await for what must not be canceled.
func (s *session) awaitFirmly() *problem {
	s.server.sync()
	return (&trip{session: s, firm: true}).run()
}

// drain gets the answers so far. It sends no Sync, which outside a block would end the transaction.
func (s *session) drain() *problem {
	if len(s.server.awaited) == 0 {
		return nil
	}
	s.server.unsent = append(s.server.unsent, flushFrame...)
	return (&trip{session: s}).run()
}

func (t *trip) run() *problem {
	t.heedSignals()
	for t.err == nil && (len(t.server.awaited) > 0 || t.written != nil) {
		switch {
		case len(t.server.unsent) > 0 && t.written == nil:
			t.write()
		case t.copying && t.written == nil && t.feed():
		case len(t.server.ready) > 0:
			t.receive(t.server.pop())
		default:
			t.wait()
		}
	}
	if t.err != nil && t.problem == nil {
		return newProblem(codeConnection, t.err.Error(), "")
	}
	return t.problem
}

// write goes to the background if it could block, since the server may in turn be waiting for us to read.
func (t *trip) write() {
	data := t.server.unsent
	if len(data) < bufferSize/4 && !t.copying {
		_, err := t.server.conn.Write(data)
		t.server.unsent = reuse(data)
		t.wrote(err)
		return
	}
	written := make(chan error, 1)
	t.server.unsent, t.written = nil, written
	go func() {
		_, err := t.server.conn.Write(data)
		written <- err
	}()
}

// wrote leaves a failure to the reader, which may yet get the server's reason for hanging up.
func (t *trip) wrote(err error) {
	if t.written = nil; err != nil {
		_ = t.server.conn.SetReadDeadline(time.Now().Add(time.Second))
	}
}

func (t *trip) wait() {
	var fromClient chan []frame
	if t.copying && t.written == nil {
		fromClient = t.client.batches
	}
	var gone <-chan struct{}
	if !t.firm {
		gone = t.present.Done()
	}
	select {
	case batch, open := <-t.server.batches:
		t.arrived(t.server.inbox, batch, open)
	case batch, open := <-fromClient:
		t.arrived(t.client.inbox, batch, open)
	case err := <-t.written:
		t.wrote(err)
	case <-t.signals.wake:
		t.heedSignals()
	case <-t.cancelAt:
		t.cancel()
	case <-t.noticeAt:
		t.noticeAt = nil
		t.flushUnlessYielding()
	case <-gone:
		// Nobody could make the backend yield once the session has ended.
		t.end(errors.Join(t.present.Err(), t.address.cancel(t.ctx, t.server.key)))
	}
}

func (t *trip) heedSignals() {
	if yield, cancel := t.signals.asked(); (yield || cancel) && !t.firm && t.cancelAt == nil {
		t.cancelAt = time.After(firstCancel)
	}
}

func (t *trip) cancel() {
	if yield, cancel := t.signals.asked(); yield && !cancel && t.yielding.IsZero() {
		t.yielding = time.Now()
	} else if cancel && !yield && !t.copying {
		// A statement may catch a client's cancel request and go on, so that one is sent once.
		t.signals.forgetCancel()
		t.cancelAt = nil
		t.end(t.address.cancel(t.ctx, t.server.key))
		return
	} else if cancel {
		t.signals.forgetCancel()
	}
	t.cancelAt = time.After(nextCancel)
	switch {
	case t.problem != nil:
	case !t.yielding.IsZero() && time.Since(t.yielding) > yieldWithin:
		t.end(errWouldNotYield)
	case t.copying:
		t.endCopy(encode(&pgproto3.CopyFail{Message: errCanceled.Error()}))
	default:
		t.end(t.address.cancel(t.ctx, t.server.key))
	}
}

func (t *trip) flushUnlessYielding() {
	if yield, _ := t.signals.asked(); !yield || t.firm || t.out.size() > maxHeldWhileYielding {
		t.flush()
	}
}

func (t *trip) receive(f frame) {
	if len(t.server.awaited) == 0 || f.kind() == 'A' || f.kind() == 'S' {
		t.unasked(f)
		return
	}
	r := &t.server.awaited[0]
	switch kind := f.kind(); {
	case kind == 'E':
		t.failure(decodeProblem(f), r)
		return
	case kind == 'Z':
		t.server.status = f.body()[0]
	case kind == 'N':
		t.notice(f, r)
	case kind == 'C' && r.tag != nil:
		r.tag(f)
	case kind == 'D' && r.row != nil:
		var row pgproto3.DataRow
		if t.end(row.Decode(f.body())); t.err == nil {
			r.row(row.Values)
		}
	case kind == 'V' && r.result != nil:
		var answer pgproto3.FunctionCallResponse
		if t.end(answer.Decode(f.body())); t.err == nil {
			r.result(answer.Result)
		}
	case !r.own:
		t.out.add(f)
		t.copying = t.copying || kind == 'G'
		if kind == 'G' || t.out.size() > maxHeld {
			t.flushUnlessYielding()
		}
	}
	if r.endsWith(f.kind()) {
		t.server.awaited = t.server.awaited[1:]
	}
}

func (t *trip) notice(f frame, r *request) {
	if r.own && !r.loud {
		return
	}
	notice := decodeProblem(f)
	switch {
	case r.converts && notice.Code == codeInBlock:
		return
	case r.own && (notice.SeverityUnlocalized == "LOG" || strings.HasPrefix(notice.SeverityUnlocalized, "DEBUG")):
		return // A plan or a trace, which could show the key.
	case r.own:
		notice.hide(t.network.Key())
	case notice.Position > 0:
		notice.Position += r.shift
	}
	t.out.add(encode((*pgproto3.NoticeResponse)(&notice.ErrorResponse)))
	if t.out.size() > maxHeld {
		t.flushUnlessYielding()
	} else if t.noticeAt == nil {
		t.noticeAt = time.After(noticeDelay)
	}
}

func (t *trip) failure(p *problem, r *request) {
	if r.own {
		p.hide(t.network.Key())
	} else if p.Position > 0 {
		p.Position += r.shift
	}
	if p.fatal() {
		t.end(p)
		return
	}
	if t.problem == nil {
		if t.problem = p; p.Code == codeCanceled && !t.yielding.IsZero() {
			t.problem, t.txn.lost = conflict(), true
		}
	}
	t.copying = false
	if !r.syncs() {
		t.server.skip()
	}
}
