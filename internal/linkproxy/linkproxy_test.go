package linkproxy

import (
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// line returns a proxy and a function that opens a connection through it.
func line(t *testing.T) (*Proxy, func() (near, far net.Conn)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	p, err := Start("")
	require.NoError(t, err)
	t.Cleanup(p.Close)
	p.SetTarget(listener.Addr().String())
	ready := func(conn net.Conn, err error) net.Conn {
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		require.NoError(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
		return conn
	}
	return p, func() (net.Conn, net.Conn) { return ready(net.Dial("tcp", p.Addr())), ready(listener.Accept()) }
}

// pass sends size bytes and returns how long they took to arrive.
func pass(t *testing.T, from, to net.Conn, size int) time.Duration {
	start := time.Now()
	go func() { _, _ = from.Write(make([]byte, size)) }()
	_, err := io.ReadFull(to, make([]byte, size))
	require.NoError(t, err)
	return time.Since(start)
}

func TestLatencyBandwidthAndCounters(t *testing.T) {
	p, connect := line(t)
	near, far := connect()
	p.SetLatency(Forward, 200*time.Millisecond)
	p.SetBandwidth(Back, 64_000)
	// Were each chunk to wait in turn, this would miss the connection's deadline.
	require.GreaterOrEqual(t, pass(t, near, far, 16<<20), 200*time.Millisecond)
	require.GreaterOrEqual(t, pass(t, far, near, 2000), 250*time.Millisecond)
	require.EqualValues(t, 16<<20, p.Bytes(Forward))
	require.EqualValues(t, 16<<20+2000, p.Bytes(Both))
}

func TestBookingAddsLineTimeButNotLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := lane{latency: time.Second, bitsPerSecond: 64_000}
		var due time.Time
		for left := 16_000; left > 0; {
			var size int
			size, _, due = l.book(left)
			left -= size
		}
		require.Equal(t, 3*time.Second, time.Until(due))
	})
}

func TestBlackHoleHoldsOneDirectionUntilHealed(t *testing.T) {
	p, connect := line(t)
	near, far := connect()
	p.BlackHole(Forward)
	pass(t, far, near, 10)
	_, err := io.WriteString(near, "held")
	require.NoError(t, err)
	require.NoError(t, near.Close())
	require.NoError(t, far.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
	_, err = far.Read(make([]byte, 1))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)

	p.Heal()
	require.NoError(t, far.SetReadDeadline(time.Now().Add(30*time.Second)))
	got, err := io.ReadAll(far)
	require.NoError(t, err)
	require.Equal(t, "held", string(got))
}

func TestCutResetsUntilHealed(t *testing.T) {
	p, connect := line(t)
	near, far := connect()
	pass(t, near, far, 1)
	p.Cut()
	conns := []net.Conn{near, far}
	if late, err := net.Dial("tcp", p.Addr()); err == nil {
		defer late.Close()
		conns = append(conns, late)
	}
	for _, conn := range conns {
		_, err := io.ReadAll(conn)
		require.Error(t, err)
		require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	}
	p.Heal()
	near, far = connect()
	pass(t, near, far, 1)
}
