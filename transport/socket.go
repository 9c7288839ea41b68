package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"
)

const (
	// silenceSlices is how many waits make up a timeout. A stop of this
	// process spoils only the wait that it falls in.
	silenceSlices = 4
	// lingerTime bounds the delivery of a connection's last words.
	lingerTime = time.Second
)

// socket is the TCP connection beneath any TLS. Silence is judged here, by
// bytes, so a large frame or TLS record on a slow line counts as progress.
type socket struct {
	net.Conn
	reads       atomic.Uint64 // how many reads have brought bytes
	interrupted atomic.Bool

	// These belong to the reading goroutine.
	timeout  time.Duration // 0: Read is a plain read
	deadline time.Time
	silent   int // whole slices without a byte; -1 if the current slice had one
}

// watch makes Read fail once it has waited for timeout without a byte.
func (s *socket) watch(timeout time.Duration) {
	s.timeout = timeout
	s.startSlice()
}

func (s *socket) startSlice() {
	s.deadline = time.Now().Add(s.timeout / silenceSlices)
	_ = s.SetReadDeadline(s.deadline) // on a closed connection the read fails too
}

func (s *socket) Read(p []byte) (int, error) {
	for !s.interrupted.Load() {
		n, err := s.Conn.Read(p)
		if n > 0 {
			s.reads.Add(1)
			s.silent = -1
			return n, nil
		}
		if s.timeout == 0 || !errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, err
		}
		// Waking far too late means that this process was the absent one.
		if time.Since(s.deadline) < s.timeout/silenceSlices {
			s.silent++
		}
		if s.silent >= silenceSlices {
			return 0, fmt.Errorf("nothing heard for %s", s.timeout)
		}
		s.startSlice()
	}
	return 0, net.ErrClosed
}

// interrupt fails the current Read and all later ones, and leaves writing open.
func (s *socket) interrupt() {
	s.interrupted.Store(true)
	_ = s.SetReadDeadline(time.Unix(1, 0))
}

// linger closes the connection once the other end has had time to read what
// was written. Closing with unread input would reset it and lose those bytes.
func (s *socket) linger() {
	defer s.Close()
	if half, ok := s.Conn.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite()
	}
	_ = s.SetReadDeadline(time.Now().Add(lingerTime))
	_, _ = io.Copy(io.Discard, s.Conn)
}

// stream is a socket with TLS, if any, and a read buffer on top.
type stream struct {
	socket *socket
	conn   net.Conn // the socket, or TLS over it
	in     *frameReader
	proof  *proof // nil without TLS
	// keep frees the connection from its context, unless that has closed it.
	keep func() bool
}

// newStream gives conn a time to open in, and closes it when ctx ends.
func newStream(ctx context.Context, conn net.Conn, limit time.Duration) *stream {
	s := &socket{Conn: conn}
	_ = s.SetDeadline(time.Now().Add(limit))
	keep := context.AfterFunc(ctx, func() { _ = conn.Close() })
	return &stream{socket: s, conn: s, in: &frameReader{src: s}, keep: keep}
}

// discard closes a stream that did not become a link.
func (s *stream) discard() {
	s.socket.linger()
	s.keep()
}

// replayConn is a connection that reads through a buffer in front of it.
type replayConn struct {
	net.Conn
	in io.Reader
}

func (c replayConn) Read(p []byte) (int, error) { return c.in.Read(p) }
