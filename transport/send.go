package transport

import (
	"fmt"
	"slices"
	"time"
)

const (
	// maxQueue bounds the bytes that wait for one peer; more closes the link.
	maxQueue = 32 << 20
	// maxWrite bounds one write, so that the queue's count follows progress.
	maxWrite = 1 << 20
	// A buffer larger than maxKeptBuffer is dropped after use.
	maxKeptBuffer = 1 << 20
	// Messages that follow a direct write within burstGap are left to the
	// writer, which sends them all in one system call.
	burstGap = 30 * time.Microsecond
)

var errQueueFull = fmt.Errorf("the peer is too slow: more than %d MiB is waiting to be sent", maxQueue>>20)

// sendQueue is guarded by Link.mu.
type sendQueue struct {
	frames    []byte
	writing   int // bytes that the writer has taken and not yet written
	lastWrite time.Time
	direct    func([]byte) int // nil if every write must go through the writer
}

// Send queues a copy of msg and never blocks. A message above 16 MiB, or more
// than 32 MiB waiting, closes the link. On a closed link it does nothing.
func (l *Link) Send(msg []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(msg) > maxMessage {
		l.abortLocked(errMessageSize)
		return
	}
	if !l.reserveLocked(len(msg)) {
		return
	}
	q := &l.queue
	idle := len(q.frames) == 0 && q.writing == 0
	q.frames = appendMessage(q.frames, msg)
	if idle && q.direct != nil && len(msg) <= maxPart && time.Since(q.lastWrite) > burstGap {
		n := q.direct(q.frames)
		q.frames = slices.Delete(q.frames, 0, n)
		q.lastWrite = time.Now()
	}
	if len(q.frames) > 0 {
		signal(l.wake)
	}
}

func (l *Link) sendControl(kind frameKind) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.reserveLocked(0) {
		l.queue.frames = appendFrame(l.queue.frames, kind, nil)
		signal(l.wake)
	}
}

// reserveLocked reports whether the link is open and has room for size more bytes.
func (l *Link) reserveLocked(size int) bool {
	q := &l.queue
	if q.writing+len(q.frames)+size > maxQueue {
		l.abortLocked(errQueueFull)
	}
	if l.reason != nil {
		return false
	}
	const framing = 1 + maxLengthBytes + checksumBytes
	if need := len(q.frames) + size + (size/maxPart+1)*framing; need > cap(q.frames) {
		q.frames = append(make([]byte, 0, max(need, min(2*cap(q.frames), maxQueue))), q.frames...)
	}
	return true
}

// writeLoop writes whatever is queued until the link has closed and its last
// frames are out.
func (l *Link) writeLoop() {
	var (
		batch []byte
		sent  deflater
		spare <-chan time.Time
	)
	defer sent.release()
	quiet := time.NewTimer(l.refresh)
	defer quiet.Stop()
	for open := true; open; {
		select {
		case <-l.wake:
		case <-l.closing:
			open = false
		case <-quiet.C:
			quiet.Reset(l.refreshIfQuiet())
			batch = nil
		case <-spare:
			spare = nil
			sent.release()
		}
		if cap(batch) > maxKeptBuffer {
			batch = nil
		}
		l.mu.Lock()
		batch, l.queue.frames = l.queue.frames, batch[:0]
		l.queue.writing = len(batch)
		l.mu.Unlock()
		if err := l.write(batch, &sent); err != nil {
			l.abort(err)
			return
		}
		if spare == nil && sent.w != nil {
			spare = time.After(keepCompressor)
		}
	}
}

// refreshIfQuiet queues a refresh frame if one is due, and returns when to look again.
func (l *Link) refreshIfQuiet() time.Duration {
	l.mu.Lock()
	remaining := l.refresh - time.Since(l.queue.lastWrite)
	l.mu.Unlock()
	if remaining > 0 {
		return remaining
	}
	l.sendControl(kindRefresh)
	return l.refresh
}

func (l *Link) write(batch []byte, sent *deflater) error {
	for len(batch) > 0 {
		taken := min(len(batch), maxWrite)
		out := batch[:taken]
		if l.compress {
			out, taken = sent.deflate(batch)
		}
		if _, err := l.stream.conn.Write(out); err != nil {
			return err
		}
		batch = batch[taken:]
		l.mu.Lock()
		l.queue.writing = len(batch)
		l.queue.lastWrite = time.Now()
		l.mu.Unlock()
	}
	return nil
}
