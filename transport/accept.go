package transport

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"alertnet/internal/pki"
)

const (
	// maxRawClients bounds the calls of Config.Raw; one more is told to try again.
	maxRawClients = 64
	// acceptPause is the wait after a failed accept, such as for want of files.
	acceptPause = 50 * time.Millisecond

	httpAnswer = "HTTP/1.1 400 Bad Request\r\nContent-Type: application/json\r\nConnection: close\r\n\r\n" +
		`{"error":"this port is for peers and raw CAP; the HTTP API is on the --http address, by default this port plus 1000"}` + "\n"
)

func (t *Transport) acceptLoop() {
	for {
		conn, err := t.cfg.Listener.Accept()
		if err != nil {
			t.report("", err)
			if errors.Is(err, net.ErrClosed) || !sleep(t.ctx, acceptPause) {
				return
			}
			continue
		}
		t.lobby.enter(conn)
		t.running.Go(func() {
			defer t.lobby.leave(conn)
			s := newStream(t.ctx, conn, t.cfg.handshakeTime())
			peer, linked, err := t.serve(s)
			if err != nil {
				t.report(peer, fmt.Errorf("connection from %s: %w", hostOf(conn), err))
			}
			if !linked {
				s.discard()
			}
		})
	}
}

// serve finds out what has connected, and deals with it. The error is for a
// failed peer or TLS handshake; other clients get their answer on the wire.
func (t *Transport) serve(s *stream) (peer string, linked bool, err error) {
	kind, err := sniff(s.in)
	if err == nil && kind == openingTLS && t.cfg.TLS != nil {
		if err := t.secure(s, false); err != nil {
			return "", false, err
		}
		kind, err = sniff(s.in)
	}
	lacksTLS := t.cfg.TLS != nil && s.proof == nil
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.tell(fmt.Sprintf("no CAP XML arrived within %s", t.cfg.handshakeTime()))
	case err != nil: // such as a health check that connects and leaves
	case kind == openingHTTP:
		_, _ = io.WriteString(s.conn, httpAnswer)
	case kind == openingTLS:
		return "", false, t.turnAway(s, "site %s does not use TLS, but the other end does")
	case kind == openingPeer && lacksTLS:
		return "", false, t.turnAway(s, "site %s requires TLS, but the other end does not use it")
	case kind == openingPeer:
		peer, err = t.shakeHands(s, "")
		return peer, err == nil, err
	case lacksTLS:
		s.tell("this port requires TLS and a client certificate")
	case s.proof != nil && s.proof.holder.Kind == pki.Site:
		// Or a site that was removed could go on sending alerts.
		s.tell("raw CAP needs a client certificate, not a site's")
	case kind == openingJunk:
		s.tell("this is not CAP XML")
	default:
		t.serveRaw(s)
	}
	return "", false, nil
}

// turnAway refuses a peer before its hello. format takes this site's ID.
func (t *Transport) turnAway(s *stream, format string) error {
	err := fmt.Errorf(format, t.cfg.Site)
	(&handshake{stream: s}).refuse(err)
	return err
}

// tell gives a raw client one line on why it is not served.
func (s *stream) tell(reason string) {
	_ = s.socket.SetWriteDeadline(time.Now().Add(lingerTime))
	_, _ = io.WriteString(s.conn, "error: "+reason+"\n")
}

func (t *Transport) serveRaw(s *stream) {
	if t.cfg.Raw == nil {
		s.tell("this port does not take raw CAP")
		return
	}
	select {
	case t.rawSlots <- struct{}{}:
		defer func() { <-t.rawSlots }()
	default:
		s.tell(fmt.Sprintf("already serving %d raw CAP clients; try again shortly", maxRawClients))
		return
	}
	t.lobby.leave(s.socket.Conn)
	_ = s.socket.SetDeadline(time.Time{})
	t.cfg.Raw(rawConn{replayConn{s.conn, s.in}, s.proof, t})
	if half, ok := s.conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite() // TLS clients expect a closing alert
	}
	t.lobby.enter(s.socket.Conn) // lingering connections are bounded too
}

type rawConn struct {
	replayConn
	proof     *proof
	transport *Transport
}

// Read ends once the client's authority is no longer trusted.
func (c rawConn) Read(p []byte) (int, error) {
	n, err := c.replayConn.Read(p)
	if c.proof != nil {
		if err := c.transport.recheck(c.proof); err != nil {
			return 0, err
		}
	}
	return n, err
}

// ClientName is promised by Config.Raw.
func (c rawConn) ClientName() string {
	if c.proof == nil {
		return ""
	}
	return c.proof.holder.Name
}
