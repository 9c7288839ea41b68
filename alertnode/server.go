package alertnode

import (
	"container/list"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"time"
)

const maxConnections = 1024

func listen(address, purpose, flag string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("the port for %s, %s, is in use: stop what listens there, or choose another with %s", purpose, address, flag)
	}
	if err != nil {
		return nil, fmt.Errorf("listen for %s (%s): %w", purpose, flag, err)
	}
	return listener, nil
}

func (n *Node) serve(listener net.Listener) {
	n.url = "http://" + listener.Addr().String()
	if n.https != nil {
		n.url, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, n.https.HTTPS())
	}
	// Without HTTP/2, the bound on connections bounds the requests too.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	n.server = &http.Server{
		Handler: http.HandlerFunc(n.serveHTTP), Protocols: &protocols, ConnState: newConnections(maxConnections).track,
		MaxHeaderBytes: 32 << 10, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * time.Minute,
		WriteTimeout: 3 * time.Minute, IdleTimeout: 2 * time.Minute,
		ErrorLog: log.New(serverLog{n}, "", 0),
	}
	go func() { _ = n.server.Serve(listener) }()
	for _, warning := range n.warnings() {
		n.log.Warn(warning)
	}
}

// serverLog keeps strangers' failed handshakes from filling the log.
type serverLog struct{ *Node }

func (l serverLog) Write(line []byte) (int, error) {
	if text := strings.TrimSpace(string(line)); strings.Contains(text, "TLS handshake") {
		l.log.Debug(text)
	} else {
		l.log.Error(text)
	}
	return len(line), nil
}

// connections bounds the open connections. At the bound, a newcomer displaces
// the one that has waited longest without a request, so that silent clients
// cannot keep real ones out.
type connections struct {
	limit int
	mu    sync.Mutex
	// open holds each connection's place in waiting, or nil during a request.
	open    map[net.Conn]*list.Element
	waiting list.List
}

func newConnections(limit int) *connections {
	return &connections{limit: limit, open: map[net.Conn]*list.Element{}}
}

func (c *connections) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	place, known := c.open[conn]
	if place != nil {
		c.waiting.Remove(place)
	}
	switch {
	case state == http.StateNew, known && state == http.StateIdle:
		c.open[conn] = c.waiting.PushBack(conn)
	case known && state == http.StateActive:
		c.open[conn] = nil
	default:
		delete(c.open, conn)
	}
	if len(c.open) > c.limit {
		displaced := c.waiting.Remove(c.waiting.Front()).(net.Conn)
		delete(c.open, displaced)
		turnAway(displaced)
	}
}

const tooMany = "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\nContent-Type: application/json\r\n\r\n" +
	`{"error":"too many connections"}` + "\n"

// turnAway cannot wait, so under TLS it gives no reason.
func turnAway(conn net.Conn) {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	} else {
		_ = conn.SetWriteDeadline(time.Now().Add(10 * time.Millisecond))
		_, _ = io.WriteString(conn, tooMany)
	}
	_ = conn.Close()
}
