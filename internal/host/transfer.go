package host

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/codec"
	"alertnet/internal/model"
	"alertnet/internal/wire"
	"alertnet/transport"
)

// A site that lacks what its neighbour has pruned asks for a base. The
// neighbour sends it in chunks, each after the last has been taken, so that
// alerts and heartbeats share the link. The values are on the wire.
const (
	stepAsk = iota + 1
	// stepChunk is followed by the base's size and the next bytes, or none at the end.
	stepChunk
	stepMore
)

const (
	chunkBytes = 64 << 10
	// transferPatience is how long either end waits for the other's next step.
	transferPatience = 2 * time.Minute
)

var errTransferEnded = errors.New("the link closed, or the other site fell silent")

// bases has at most one coming in, and one going out on each link.
type bases struct {
	host *Host

	mu       sync.Mutex
	sending  map[*transport.Link]*transfer
	fetching *transfer
}

type transfer struct {
	link *transport.Link
	// steps carries the other end's messages. It is closed with the link.
	steps        chan []byte
	bytes, total atomic.Uint64
}

func newTransfer(link *transport.Link) *transfer {
	return &transfer{link: link, steps: make(chan []byte, 1)}
}

func (t *transfer) send(step []byte) { t.link.Send((&wire.Packet{Base: step}).Encode()) }

func (t *transfer) next(done <-chan struct{}) ([]byte, error) {
	select {
	case step, open := <-t.steps:
		if open {
			return step, nil
		}
	case <-time.After(transferPatience):
	case <-done:
	}
	return nil, errTransferEnded
}

func (s *bases) progress() *model.Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.fetching; t != nil {
		return &model.Progress{From: t.link.Peer(), Bytes: t.bytes.Load(), Total: t.total.Load()}
	}
	return nil
}

// drop runs in the loop, like fetch, so that no transfer begins on a link after its end.
func (s *bases) drop(link *transport.Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range []*transfer{s.sending[link], s.fetching} {
		if t != nil && t.link == link {
			close(t.steps)
		}
	}
}

func (s *bases) step(link *transport.Link, step []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.sending[link]
	switch kind := codec.NewReader(step).Byte(); {
	case kind == stepAsk && t == nil:
		t = newTransfer(link)
		s.sending[link] = t
		s.host.Go(func() { s.send(t) })
		return
	case kind == stepChunk:
		t = s.fetching
	}
	if t != nil && t.link == link {
		select {
		case t.steps <- step[min(1, len(step)):]:
		default:
		}
	}
}

func (s *bases) send(t *transfer) {
	s.host.Log.WithField("peer", t.link.Peer()).Info("sending a base")
	// The first pass only measures, for the other site's progress.
	err := s.host.Store.BaseDump(writerFunc(func(p []byte) error { t.total.Add(uint64(len(p))); return nil }), s.host.ID)
	sendChunk := func(p []byte) {
		step := codec.Writer{stepChunk}
		step.Uint(t.total.Load())
		t.send(append(step, p...))
	}
	out := bufio.NewWriterSize(writerFunc(func(p []byte) error {
		sendChunk(p)
		_, err := t.next(s.host.Done())
		return err
	}), chunkBytes)
	if err == nil {
		err = cmp.Or(s.host.Store.BaseDump(out, s.host.ID), out.Flush())
	}
	s.mu.Lock()
	delete(s.sending, t.link)
	s.mu.Unlock()
	if err != nil {
		t.link.Close(fmt.Errorf("send a base: %w", err))
		return
	}
	sendChunk(nil)
}

type writerFunc func([]byte) error

func (f writerFunc) Write(p []byte) (int, error) { return len(p), f(p) }

// fetch runs in the loop.
func (s *bases) fetch(link *transport.Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetching != nil {
		return
	}
	t := newTransfer(link)
	s.fetching = t
	s.host.Go(func() {
		if err := s.adopt(t); err != nil && s.host.Err() == nil {
			s.host.Log.WithError(err).WithField("peer", link.Peer()).Warn("no base was taken")
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.fetching = nil
	})
}

func (s *bases) download(t *transfer, to io.Writer) error {
	log := s.host.Log.WithField("peer", t.link.Peer())
	log.Info("fetching a base: the other site has pruned history that this one lacks")
	logged := time.Now()
	for t.send([]byte{stepAsk}); ; t.send([]byte{stepMore}) {
		step, err := t.next(s.host.Done())
		if err != nil {
			return err
		}
		in := codec.NewReader(step)
		if t.total.Store(in.Uint()); len(in.Rest()) == 0 {
			return in.Err()
		}
		if _, err := to.Write(in.Rest()); err != nil {
			t.link.Close(fmt.Errorf("store a base: %w", err))
			return err
		}
		if bytes := t.bytes.Add(uint64(len(in.Rest()))); time.Since(logged) > 2*time.Second {
			log.Infof("base: %d of %d KiB", bytes>>10, t.total.Load()>>10)
			logged = time.Now()
		}
	}
}
