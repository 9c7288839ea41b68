package transport

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
)

const patience = 30 * time.Second

// site is a Transport that records its callbacks and checks their order.
type site struct {
	*Transport
	t        testing.TB
	addr     string
	messages chan []byte

	mu       sync.Mutex
	current  map[string]*Link
	opened   int
	closes   []string
	refusals []string
}

func listen(t testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func startSite(t testing.TB, cfg Config) *site {
	s := &site{t: t, messages: make(chan []byte, 4096), current: map[string]*Link{}}
	cfg.Listener = listen(t)
	s.addr = cfg.Listener.Addr().String()
	if cfg.Refresh == 0 {
		cfg.Refresh = 50 * time.Millisecond
	}
	if cfg.Timeout == 0 {
		cfg.Timeout = patience
	}
	cfg.Opened = func(l *Link) {
		s.mu.Lock()
		defer s.mu.Unlock()
		assert.Nil(t, s.current[l.Peer()], "Opened came before the last link's Closed")
		s.current[l.Peer()] = l
		s.opened++
	}
	if cfg.Received == nil {
		cfg.Received = func(l *Link, msg []byte) {
			assert.True(t, l == s.linkNow(l.Peer()), "Received outside Opened and Closed")
			s.messages <- msg
		}
	}
	cfg.Closed = func(l *Link, err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		assert.True(t, l == s.current[l.Peer()], "Closed without Opened")
		delete(s.current, l.Peer())
		s.closes = append(s.closes, err.Error())
	}
	cfg.Refused = func(peer string, err error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.refusals = append(s.refusals, fmt.Sprintf("[%s] %v", peer, err))
	}
	var err error
	s.Transport, err = Start(cfg)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func at(id, addr string) map[string]string { return map[string]string{id: addr} }

func (s *site) linkNow(peer string) *Link {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current[peer]
}

func (s *site) openings() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.opened
}

func (s *site) await(what string, done func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		s.mu.Lock()
		ok, closes, refusals := done(), s.closes, s.refusals
		s.mu.Unlock()
		if ok {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("site %s never saw %s\ncloses: %q\nrefusals: %q", s.cfg.Site, what, closes, refusals[:min(5, len(refusals))])
		}
	}
}

func (s *site) link(peer string) (l *Link) {
	s.t.Helper()
	s.await("a link to "+peer, func() bool { l = s.current[peer]; return l != nil && l.isOpen() })
	return l
}

func (s *site) awaitText(log *[]string, text string) {
	s.t.Helper()
	s.await(text, func() bool { return strings.Contains(strings.Join(*log, "\n"), text) })
}

func (s *site) awaitRefusal(text string) { s.t.Helper(); s.awaitText(&s.refusals, text) }
func (s *site) awaitClose(text string)   { s.t.Helper(); s.awaitText(&s.closes, text) }

func (s *site) receive() []byte {
	s.t.Helper()
	select {
	case msg := <-s.messages:
		return msg
	case <-time.After(patience):
		s.await("a message", func() bool { return false })
		return nil
	}
}

func requireExchange(t *testing.T, a, b *site) {
	t.Helper()
	a.link(b.cfg.Site).Send([]byte("out"))
	require.Equal(t, "out", string(b.receive()))
	b.link(a.cfg.Site).Send([]byte("back"))
	require.Equal(t, "back", string(a.receive()))
}

func proxyTo(t testing.TB, addr string) *linkproxy.Proxy {
	p, err := linkproxy.Start(addr)
	require.NoError(t, err)
	t.Cleanup(p.Close)
	return p
}

// pair links site 1 to site 2 through a proxy.
func pair(t testing.TB, first, second Config) (a, b *site, line *linkproxy.Proxy) {
	first.Site, second.Site = "1", "2"
	b = startSite(t, second)
	line = proxyTo(t, b.addr)
	first.Peers = at("2", line.Addr())
	a = startSite(t, first)
	a.link("2")
	b.link("1")
	return a, b, line
}

func connect(t *testing.T, addr string) *net.TCPConn {
	conn, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn.(*net.TCPConn)
}

// ask sends text and returns all of the answer.
func ask(t *testing.T, conn interface {
	io.ReadWriter
	CloseWrite() error
}, text string) string {
	_, err := io.WriteString(conn, text)
	require.NoError(t, err)
	require.NoError(t, conn.CloseWrite())
	answer, err := io.ReadAll(conn)
	require.NoError(t, err)
	return string(answer)
}

func echoRaw(conn net.Conn) {
	data, _ := io.ReadAll(conn)
	fmt.Fprintf(conn, "raw(%s):%s", conn.(interface{ ClientName() string }).ClientName(), data)
}
