//go:build unix

package transport

import (
	"net"
	"syscall"
)

// directWriter returns a function that writes what the kernel takes at once
// and never waits, or nil if conn cannot do that. It hides errors: the bytes
// stay queued, and the ordinary write meets the error again.
func directWriter(conn net.Conn) func([]byte) int {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return nil
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil
	}
	var (
		data    []byte
		written int
	)
	// Made once, so that a write allocates nothing.
	attempt := func(fd uintptr) bool {
		written, _ = syscall.Write(int(fd), data)
		return true
	}
	return func(b []byte) int {
		data, written = b, 0
		_ = raw.Write(attempt)
		data = nil
		return max(written, 0)
	}
}
