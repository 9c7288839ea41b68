package linkproxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxChunk = 64 << 10
	// maxInFlight and maxChunks bound what one connection has on the line in
	// one direction; then the sender has to wait. At 50 ms that is 640 MB/s.
	maxInFlight = 32 << 20
	maxChunks   = 8192
	// pace is the line time of one chunk under a bandwidth limit.
	pace = 10 * time.Millisecond
)

// lane is one direction of the line, shared by all connections.
type lane struct {
	delivered atomic.Int64

	mu            sync.Mutex
	latency       time.Duration
	bitsPerSecond int
	busyUntil     time.Time     // when the line has sent what it was given
	healed        chan struct{} // not nil during a black hole
}

type chunk struct {
	data []byte
	end  error // set on the last chunk
	due  time.Time
}

// carry copies from one connection to the other until the first ends.
func (l *lane) carry(ctx context.Context, reset func(), from, to *net.TCPConn) {
	line := make(chan chunk, maxChunks)
	var inFlight atomic.Int64
	go l.feed(ctx, from, line, &inFlight)
	for c := range line {
		if !sleepUntil(ctx, c.due) || !l.waitUntilOpen(ctx) {
			continue // feed stops too
		}
		switch {
		case c.end == nil:
			l.delivered.Add(int64(len(c.data)))
			// If the receiver has gone, the other lane brings the news, at its own pace.
			_, _ = to.Write(c.data)
			inFlight.Add(-int64(len(c.data)))
		case errors.Is(c.end, io.EOF):
			_ = to.CloseWrite()
		default:
			reset()
		}
	}
}

func (l *lane) feed(ctx context.Context, from net.Conn, line chan<- chunk, inFlight *atomic.Int64) {
	defer close(line)
	buf := make([]byte, maxChunk)
	for {
		n, err := from.Read(buf)
		if err != nil {
			_, _, due := l.book(0)
			line <- chunk{end: err, due: due}
			return
		}
		for data := buf[:n]; len(data) > 0; {
			for inFlight.Load() >= maxInFlight {
				if !sleepUntil(ctx, time.Now().Add(pace)) {
					return
				}
			}
			size, sent, due := l.book(len(data))
			inFlight.Add(int64(size))
			line <- chunk{data: bytes.Clone(data[:size]), due: due}
			data = data[size:]
			// Staying one chunk ahead keeps the line full despite late wake-ups.
			if !sleepUntil(ctx, sent.Add(-pace)) {
				return
			}
		}
	}
}

// book reserves the line for up to want bytes, and says when they will have
// left and when they will arrive.
func (l *lane) book(want int) (size int, sent, due time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	size, sent = want, time.Now()
	if l.bitsPerSecond > 0 {
		size = min(want, max(1, l.bitsPerSecond/8/int(time.Second/pace)))
		if l.busyUntil.After(sent) {
			sent = l.busyUntil
		}
		sent = sent.Add(time.Duration(size) * 8 * time.Second / time.Duration(l.bitsPerSecond))
		l.busyUntil = sent
	}
	return size, sent, sent.Add(l.latency)
}

// waitUntilOpen waits out a black hole, and reports whether ctx is still live.
func (l *lane) waitUntilOpen(ctx context.Context) bool {
	l.mu.Lock()
	healed := l.healed
	l.mu.Unlock()
	if healed != nil {
		select {
		case <-healed:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

func sleepUntil(ctx context.Context, t time.Time) bool {
	if wait := time.Until(t); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
