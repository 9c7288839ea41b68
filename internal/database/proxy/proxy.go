// Package proxy speaks PostgreSQL's protocol to clients of the replicated database. Each client has
// one connection to this site's server, under its own role. The proxy stops every transaction just
// before its commit, hands what it changed to the network, and runs it again if it lost a race.
package proxy

import (
	"cmp"
	"context"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/database/change"
)

// DefaultMaxSessions applies unless Config says otherwise.
const DefaultMaxSessions = 500

// spareConnections leaves room for logins and cancel requests while every session is taken.
const spareConnections = 64

// Network orders this site's transactions among those of the others.
type Network interface {
	// Key is the secret that lets the proxy take a transaction's changes.
	Key() string
	// Ready says why clients cannot be served. A stopped copy refuses writes in Commit.
	Ready() error
	// Begin is called before a transaction's first statement. It waits for the writes that the
	// site holds, if strict after a strong barrier, and returns the schema's version.
	Begin(ctx context.Context, strict bool) (schema uint64, err error)
	// Schema returns the schema's version now.
	Schema() uint64
	// Commit orders a transaction and returns its fate. It calls exactly one of open.Commit and
	// open.Rollback, in its own goroutine. Only change.ErrConflict, ErrNoMajority and ErrStopped, and
	// refusal.ErrInvalid and ErrUnavailable, say that the transaction took effect nowhere.
	Commit(ctx context.Context, tx *change.Transaction, open change.Open, o change.Options) error
}

// Config describes a Proxy.
type Config struct {
	// Server is the URL of this site's database. Its user and password are not used.
	Server string
	// TLS is offered to clients. Without it only those on loopback are served.
	TLS         *tls.Config
	Log         logrus.FieldLogger
	MaxSessions int
}

// A Proxy serves clients.
type Proxy struct {
	config  Config
	server  *address
	network Network
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	room    chan struct{}

	mu       sync.Mutex
	sessions map[uint32]*session // by their backend's process ID
}

// New connects to nothing until a client does.
func New(config Config, network Network) (*Proxy, error) {
	server, err := parseAddress(config.Server)
	if err != nil {
		return nil, err
	}
	if config.Log == nil {
		config.Log = logrus.StandardLogger()
	}
	config.MaxSessions = cmp.Or(config.MaxSessions, DefaultMaxSessions)
	p := &Proxy{config: config, server: server, network: network, sessions: map[uint32]*session{},
		room: make(chan struct{}, config.MaxSessions+spareConnections)}
	p.ctx, p.stop = context.WithCancel(context.Background())
	return p, nil
}

// Serve accepts clients until the proxy or the listener is closed, and then returns nil.
func (p *Proxy) Serve(listener net.Listener) error {
	defer listener.Close()
	defer context.AfterFunc(p.ctx, func() { listener.Close() })()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		if err != nil {
			p.config.Log.WithError(err).Warn("cannot accept a database client")
			select {
			case <-p.ctx.Done():
				return nil
			case <-time.After(time.Second):
			}
		} else if !p.start(conn) {
			conn.Close()
		}
	}
}

func (p *Proxy) start(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ctx.Err() != nil {
		return false
	}
	select {
	case p.room <- struct{}{}:
	default:
		return false
	}
	p.running.Go(func() {
		defer func() { <-p.room }()
		p.serve(conn)
	})
	return true
}

func (p *Proxy) serve(conn net.Conn) {
	ctx, stop := context.WithCancel(p.ctx)
	defer stop()
	context.AfterFunc(ctx, func() { conn.Close() })
	// A fault in one session must not stop the site's alerts.
	defer func() {
		if fault := recover(); fault != nil {
			p.config.Log.WithField("stack", string(debug.Stack())).Errorf("a database session failed: %v", fault)
		}
	}()
	l := login{proxy: p, client: conn}
	s, err := l.run(ctx)
	if err != nil {
		p.config.Log.WithError(err).WithField("client", conn.RemoteAddr()).Debug("a database client was not admitted")
	}
	if s == nil {
		return
	}
	defer p.remove(s)
	s.run()
}

// Close ends every session and waits for them.
func (p *Proxy) Close() error {
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.running.Wait()
	return nil
}

// Yield has the session with that backend roll back its transaction, unless the network has it
// already. It does not wait, and returns false if the backend is not one of the proxy's.
func (p *Proxy) Yield(pid uint32) bool {
	s := p.session(pid)
	if s != nil {
		s.signals.askToYield()
	}
	return s != nil
}

// Sessions counts the clients that are logged in.
func (p *Proxy) Sessions() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.sessions)
}

func (p *Proxy) cancel(pid uint32, secret []byte) {
	if s := p.session(pid); s != nil && subtle.ConstantTimeCompare(secret, s.server.key.SecretKey) == 1 {
		s.signals.askToCancel()
	}
}

func (p *Proxy) session(pid uint32) *session {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sessions[pid]
}

func (p *Proxy) add(s *session) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.sessions) >= p.config.MaxSessions {
		return false
	}
	p.sessions[s.server.key.ProcessID] = s
	return true
}

func (p *Proxy) remove(s *session) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// A new backend may have been given the same ID.
	if pid := s.server.key.ProcessID; p.sessions[pid] == s {
		delete(p.sessions, pid)
	}
}
