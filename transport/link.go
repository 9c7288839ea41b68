package transport

import (
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Link is one connection to a peer. Once closed it stays closed; the next
// connection is a new Link.
type Link struct {
	stream      *stream
	remote      hello
	ownGreeting []byte
	refresh     time.Duration
	compress    bool

	mu     sync.Mutex
	queue  sendQueue
	reason error // why it closed; nil while open

	wake      chan struct{} // the writer has work
	pong      chan struct{}
	closing   chan struct{} // closed when reason is set
	done      chan struct{} // closed when Config.Closed has returned
	listening atomic.Bool   // the reader is not held up by a callback
}

var errLinkClosed = errors.New("link closed")

func newLink(s *stream, remote hello, cfg *Config) *Link {
	l := &Link{
		stream:   s,
		remote:   remote,
		refresh:  max(minRefresh, min(cfg.Refresh, remote.timeout/3)),
		compress: cfg.Compress || remote.compress,
		wake:     make(chan struct{}, 1),
		pong:     make(chan struct{}, 1),
		closing:  make(chan struct{}),
		done:     make(chan struct{}),
	}
	if s.proof == nil && !l.compress {
		l.queue.direct = directWriter(s.socket.Conn)
	}
	return l
}

// Peer returns the ID of the site at the other end.
func (l *Link) Peer() string { return l.remote.site }

// RemoteAddr returns the other end's address on this connection.
func (l *Link) RemoteAddr() net.Addr { return l.stream.socket.RemoteAddr() }

// Greeting returns what the peer's Config.Greeting gave for this link.
func (l *Link) Greeting() []byte { return l.remote.greeting }

// OwnGreeting returns what this end's Config.Greeting gave for this link.
func (l *Link) OwnGreeting() []byte { return l.ownGreeting }

// Close ends the link without waiting. What is queued gets a second to leave,
// followed by the text of reason, which Config.Closed receives at both ends.
// The peer is dialled again; Config.Admit is what keeps it away.
func (l *Link) Close(reason error) {
	if reason == nil {
		reason = errLinkClosed
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.endLocked(reason) {
		return
	}
	l.queue.frames = appendFrame(l.queue.frames, kindGoodbye, []byte(printable(reason.Error())))
	_ = l.stream.socket.SetWriteDeadline(time.Now().Add(lingerTime))
	l.stream.socket.interrupt()
}

// abort ends the link and drops what is queued.
func (l *Link) abort(reason error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.abortLocked(reason)
}

func (l *Link) abortLocked(reason error) {
	if l.endLocked(reason) {
		l.queue.frames = nil
		// Close waits for reads and writes to return, and Send must not wait.
		go l.stream.socket.Close()
	}
}

func (l *Link) endLocked(reason error) (first bool) {
	if l.reason != nil {
		return false
	}
	l.reason = reason
	close(l.closing)
	return true
}

func (l *Link) isOpen() bool {
	select {
	case <-l.closing:
		return false
	default:
		return true
	}
}

// run is the link's life, from Opened to Closed. previous is the done channel
// of the peer's last link, or nil.
func (l *Link) run(cfg *Config, previous <-chan struct{}) {
	var writer sync.WaitGroup
	writer.Go(l.writeLoop)
	if previous != nil {
		<-previous
	}
	cfg.Opened(l)
	l.stream.socket.watch(cfg.Timeout)
	l.abort(l.readLoop(cfg.Received))
	cfg.Closed(l, l.reason)
	close(l.done)
	writer.Wait()
	l.stream.socket.linger()
}

func (l *Link) readLoop(received func(*Link, []byte)) error {
	var messages assembler
	for l.isOpen() {
		l.listening.Store(true)
		kind, payload, err := l.stream.in.next()
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("site %s dropped the connection", l.Peer())
		} else if err != nil {
			return err
		}
		switch kind {
		case kindRefresh:
		case kindPing:
			l.sendControl(kindPong)
		case kindPong:
			signal(l.pong)
		case kindGoodbye:
			return fmt.Errorf("site %s closed the link: %s", l.Peer(), printable(string(payload)))
		default:
			msg, complete, err := messages.add(kind, payload)
			if err != nil {
				return err
			}
			if complete {
				l.listening.Store(false)
				received(l, msg)
			}
		}
	}
	return errLinkClosed
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
