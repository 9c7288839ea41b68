package api

import (
	"container/list"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"

	"alertnet/internal/refusal"
)

const (
	maxConnections = 1024
	// maxRequests leaves connections over on which to say that there are too many.
	maxRequests = maxConnections - 64
)

// LimitConnections bounds a server's open connections. At the bound, a newcomer
// displaces the one that has gone longest without a whole, authorised request,
// so that silent or slow strangers cannot keep real clients out.
func LimitConnections(server *http.Server) {
	c := &connections{open: map[net.Conn]*list.Element{}}
	server.ConnState = c.track
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, holdKey{}, func() bool { return c.hold(conn) })
	}
}

type connections struct {
	mu sync.Mutex
	// open has each connection's place in waiting, or nil while it is held.
	open    map[net.Conn]*list.Element
	waiting list.List
}

type holdKey struct{}

// hold keeps a request's connection from being displaced until it is answered.
func hold(r *http.Request) error {
	if hold, limited := r.Context().Value(holdKey{}).(func() bool); limited && !hold() {
		return refusal.New(refusal.ErrUnavailable, "this site is already serving %d requests: try again", maxRequests)
	}
	return nil
}

func (c *connections) hold(conn net.Conn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if place := c.open[conn]; place != nil {
		if len(c.open)-c.waiting.Len() >= maxRequests {
			return false
		}
		c.waiting.Remove(place)
		c.open[conn] = nil
	}
	return true
}

func (c *connections) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch place, known := c.open[conn]; {
	case state == http.StateClosed, state == http.StateHijacked:
		if delete(c.open, conn); place != nil {
			c.waiting.Remove(place)
		}
	case place != nil:
		c.waiting.MoveToBack(place)
	case known, state == http.StateNew:
		c.open[conn] = c.waiting.PushBack(conn)
	}
	if len(c.open) > maxConnections {
		displaced := c.waiting.Remove(c.waiting.Front()).(net.Conn)
		delete(c.open, displaced)
		// Closing TLS would wait to send its alert.
		if secured, ok := displaced.(*tls.Conn); ok {
			displaced = secured.NetConn()
		}
		_ = displaced.Close()
	}
}
