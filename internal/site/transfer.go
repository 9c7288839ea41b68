package site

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

// A site that lacks what its neighbour has pruned asks for a snapshot. The
// neighbour sends it in chunks, each after the last has been taken, so that
// alerts and heartbeats share the link. The values are on the wire.
const (
	stepAsk = iota + 1
	// stepChunk is followed by the snapshot's size and the next bytes, or none at the end.
	stepChunk
	stepMore
)

const (
	chunkBytes = 64 << 10
	// transferPatience is how long either end waits for the other's next step.
	transferPatience = 2 * time.Minute
)

var errTransferEnded = errors.New("the link closed, or the other site fell silent")

// transfers has at most one snapshot coming in, and one going out on each link.
type transfers struct {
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

func (t *transfer) send(step []byte) { t.link.Send((&wire.Packet{Snapshot: step}).Encode()) }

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

func (ts *transfers) progress() *model.Progress {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if t := ts.fetching; t != nil {
		return &model.Progress{From: t.link.Peer(), Bytes: t.bytes.Load(), Total: t.total.Load()}
	}
	return nil
}

func (ts *transfers) drop(link *transport.Link) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for _, t := range []*transfer{ts.sending[link], ts.fetching} {
		if t != nil && t.link == link {
			close(t.steps)
		}
	}
}

func (s *Site) transferStep(link *transport.Link, step []byte) {
	ts := &s.transfers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.sending[link]
	switch kind := codec.NewReader(step).Byte(); {
	case kind == stepAsk && t == nil:
		if ts.sending == nil {
			ts.sending = map[*transport.Link]*transfer{}
		}
		t = newTransfer(link)
		ts.sending[link] = t
		s.workers.Go(func() { s.sendSnapshot(t) })
		return
	case kind == stepChunk:
		t = ts.fetching
	}
	if t != nil && t.link == link {
		select {
		case t.steps <- step[min(1, len(step)):]:
		default:
		}
	}
}

func (s *Site) sendSnapshot(t *transfer) {
	s.log.WithField("peer", t.link.Peer()).Info("sending a snapshot")
	// The first pass only measures, for the other site's progress.
	err := s.store.Snapshot(writerFunc(func(p []byte) error { t.total.Add(uint64(len(p))); return nil }), s.cfg.ID)
	sendChunk := func(p []byte) {
		step := codec.Writer{stepChunk}
		step.Uint(t.total.Load())
		t.send(append(step, p...))
	}
	out := bufio.NewWriterSize(writerFunc(func(p []byte) error {
		sendChunk(p)
		_, err := t.next(s.Done())
		return err
	}), chunkBytes)
	if err == nil {
		err = cmp.Or(s.store.Snapshot(out, s.cfg.ID), out.Flush())
	}
	s.transfers.mu.Lock()
	delete(s.transfers.sending, t.link)
	s.transfers.mu.Unlock()
	if err != nil {
		t.link.Close(fmt.Errorf("send a snapshot: %w", err))
		return
	}
	sendChunk(nil)
}

type writerFunc func([]byte) error

func (f writerFunc) Write(p []byte) (int, error) { return len(p), f(p) }

// fetchSnapshot runs in the loop.
func (s *Site) fetchSnapshot(link *transport.Link) {
	ts := &s.transfers
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if link == nil || ts.fetching != nil {
		return
	}
	t := newTransfer(link)
	ts.fetching = t
	s.workers.Go(func() {
		if err := s.adoptSnapshot(t); err != nil && s.Err() == nil {
			s.log.WithError(err).WithField("peer", link.Peer()).Warn("no snapshot was taken")
		}
		ts.mu.Lock()
		defer ts.mu.Unlock()
		ts.fetching = nil
	})
}

func (s *Site) download(t *transfer, to io.Writer) error {
	log := s.log.WithField("peer", t.link.Peer())
	log.Info("fetching a snapshot: the other site has pruned history that this one lacks")
	logged := time.Now()
	for t.send([]byte{stepAsk}); ; t.send([]byte{stepMore}) {
		step, err := t.next(s.Done())
		if err != nil {
			return err
		}
		in := codec.NewReader(step)
		if t.total.Store(in.Uint()); len(in.Rest()) == 0 {
			return in.Err()
		}
		if _, err := to.Write(in.Rest()); err != nil {
			t.link.Close(fmt.Errorf("store a snapshot: %w", err))
			return err
		}
		if bytes := t.bytes.Add(uint64(len(in.Rest()))); time.Since(logged) > 2*time.Second {
			log.Infof("snapshot: %d of %d KiB", bytes>>10, t.total.Load()>>10)
			logged = time.Now()
		}
	}
}
