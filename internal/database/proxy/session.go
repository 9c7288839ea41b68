package proxy

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

// afterHangUp is how long the work of a client that has gone may go on. Some send a statement and do not wait.
const afterHangUp = time.Second

var errTerminated = errors.New("the client said goodbye")

// A session serves one client. All but its signals belongs to one goroutine.
type session struct {
	// ctx ends with the session, and present soon after the client has gone.
	ctx, present context.Context
	network      Network
	address      *address
	client       queue
	server       backend
	out          answers
	signals      signals

	functions functions
	prepared  prepared
	settings  settings
	// told has the server's parameters as the client knows them.
	told map[string]string
	// writers has queries that turned out to write.
	writers map[string]bool

	place
	query queryStart
	txn   transaction
	// err ends the session.
	err error
}

// A place is where the client is in the protocol.
type place struct {
	block block
	// simple says that a Query is under way.
	simple bool
	// skipping says that, after an error, inputs are ignored up to Sync or the Query's end.
	skipping bool
	// due says that the client is waiting for the answers so far.
	due bool
}

// A block says who began the transaction block.
type block int

const (
	noBlock block = iota
	// wrapped is the proxy's block around what the client takes for an implicit transaction.
	wrapped
	explicit
)

func newSession(ctx context.Context, l *login) *session {
	present, gone := context.WithCancel(ctx)
	return &session{
		ctx: ctx, present: present, network: l.proxy.network, address: l.proxy.server,
		client:  queue{inbox: newInbox(ctx, l.fromClient, maxClientMessage, func() { time.AfterFunc(afterHangUp, gone) })},
		server:  backend{inbox: newInbox(ctx, l.fromServer, maxServerMessage, func() {}), conn: l.server, parameters: map[string]string{}},
		out:     answers{client: l.client},
		signals: signals{client: l.client, wake: make(chan struct{}, 1)},
		told:    map[string]string{}, writers: map[string]bool{}, prepared: newPrepared(),
	}
}

// greet reads the server's greeting, and holds the client's.
func (s *session) greet() error {
	for s.err == nil && s.server.status == 0 {
		if len(s.server.ready) == 0 {
			batch, open := <-s.server.batches
			s.arrived(s.server.inbox, batch, open)
			continue
		}
		switch f := s.server.pop(); f.kind() {
		case 'K':
			s.end(s.server.key.Decode(f.body()))
			s.out.add(f)
		case 'Z':
			s.server.status = statusWithoutBlock
		default:
			s.unasked(f)
		}
	}
	if p := s.defineSettings(); p != nil {
		s.end(p)
	}
	s.ready()
	s.out.begin()
	return s.err
}

func (s *session) run() {
	for s.err == nil {
		s.tidy()
		if s.txn.lost && s.txn.told {
			s.replay()
			continue
		}
		if s.due || s.out.size() > maxHeld {
			s.flush()
		}
		if s.client.empty() {
			s.idle()
		} else if in := s.client.peek(s.server.parameters); s.txn.lost && in.kind != 'X' {
			s.replay()
		} else {
			s.step()
		}
	}
	s.part()
}

// tidy starts afresh after a transaction's end, and rolls back one that must yield.
func (s *session) tidy() {
	if !s.txn.lost && s.txn.size > 0 && (s.over() || s.txn.chained != "") {
		s.txn = transaction{opening: s.txn.chained, start: s.place}
		s.prepared.begin()
		s.out.begin()
		s.followSettings(true)
	}
	if s.signals.takeYield() && !s.over() || s.txn.lost {
		s.txn.lost = true
		s.rollBackYielding()
	}
}

// over reports whether the client is in no transaction.
func (s *session) over() bool { return s.block == noBlock && s.server.idle() }

// idle waits for the client, and meanwhile passes on what the server has to say.
func (s *session) idle() {
	if len(s.server.awaited) > 0 {
		// Answers are owed, but the client has not asked for them yet.
		s.fail(s.drain())
		return
	}
	if len(s.server.ready) > 0 {
		for len(s.server.ready) > 0 {
			s.unasked(s.server.pop())
		}
		s.due = s.err == nil
		return
	}
	select {
	case batch, open := <-s.client.batches:
		s.arrived(s.client.inbox, batch, open)
		s.signals.forgetCancel()
	case batch, open := <-s.server.batches:
		s.arrived(s.server.inbox, batch, open)
	case <-s.signals.wake:
	}
}

func (s *session) arrived(b *inbox, batch []frame, open bool) {
	if b.ready = batch; !open {
		s.end(b.err)
	}
}

// unasked deals with a message of the server's that answers nothing.
func (s *session) unasked(f frame) {
	switch f.kind() {
	case 'S':
		name, value := f.texts(0)
		s.server.parameters[name] = value
		s.server.reported = true
	case 'E':
		s.end(decodeProblem(f))
	default:
		s.out.aside = append(s.out.aside, f...)
		if s.out.size() > maxHeldWhileYielding {
			s.end(s.out.flushAside())
		}
	}
}

// ready tells the client that it may go on. It hears only of the parameters that ended up changed.
func (s *session) ready() {
	if s.server.reported && !s.out.behind() {
		s.server.reported = false
		for name, value := range s.server.parameters {
			if told, ok := s.told[name]; !ok || told != value {
				s.told[name] = value
				s.out.aside = append(s.out.aside, encode(&pgproto3.ParameterStatus{Name: name, Value: value})...)
			}
		}
	}
	status := s.server.status
	if s.block != explicit {
		status = statusWithoutBlock
	}
	s.out.add(frame{'Z', 0, 0, 0, 5, status})
	s.skipping, s.simple, s.due = false, false, true
}

func (s *session) flush() {
	s.due = false
	s.end(s.out.flush())
}

func (s *session) end(err error) {
	if s.err == nil {
		s.err = err
	}
}

// part says goodbye. A commit's fate is told even if the server has gone since.
func (s *session) part() {
	_ = s.signals.client.SetWriteDeadline(time.Now().Add(stuckAfter))
	_ = s.server.conn.SetWriteDeadline(time.Now().Add(stuckAfter))
	if errors.Is(s.err, errTerminated) {
		_, _ = s.server.conn.Write(encode(&pgproto3.Terminate{}))
		return
	}
	if s.txn.settled && !s.out.ready && (s.client.follows('S') || s.client.follows(endOfQuery)) {
		s.ready()
	} else if !s.txn.settled {
		s.out.cut(s.out.from)
	}
	_ = s.out.flush()
	_, _ = s.out.client.Write(lastWords(s.err))
}
