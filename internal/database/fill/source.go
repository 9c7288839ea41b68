package fill

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"sync"
	"time"
)

const (
	// maxFills bounds the fills that one site serves at once.
	maxFills = 2
	// abandoned is how long a source keeps its snapshot for a target that pulls nothing.
	abandoned = 2 * time.Minute
)

// A Source serves a site's copy to its neighbours. It is safe for concurrent use.
type Source struct {
	ctx context.Context
	url func(database string) (string, error)

	mu      sync.Mutex
	byPeer  map[string]*outflow
	dumping sync.WaitGroup
}

type outflow struct {
	fill   string
	stream *io.PipeReader
	stop   context.CancelCauseFunc
	idle   *time.Timer
}

// NewSource returns a source that works until the context ends. URL gives the
// site's server if that has a sound copy of the database, and otherwise says why not.
func NewSource(ctx context.Context, url func(database string) (string, error)) *Source {
	return &Source{ctx: ctx, url: url, byPeer: map[string]*outflow{}}
}

// Wait returns when every dump has ended, once the context has.
func (s *Source) Wait() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dumping.Wait()
}

// Answer is an exchange.Handler.
func (s *Source) Answer(ctx context.Context, peer string, question []byte) ([]byte, error) {
	var p pull
	if err := json.Unmarshal(question, &p); err != nil {
		return nil, err
	}
	out, err := s.outflowFor(peer, p)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { s.end(peer, out) })()
	if p.Stop {
		s.end(peer, out)
		return nil, nil
	}
	out.idle.Stop()
	defer out.idle.Reset(abandoned)
	answer := make([]byte, pullBytes)
	n, err := io.ReadFull(out.stream, answer)
	// The header goes out with what follows it, and an error after what came before it.
	if n > 0 {
		return answer[:n], nil
	}
	if s.end(peer, out); errors.Is(err, io.EOF) {
		return nil, nil
	}
	return nil, err
}

func (s *Source) outflowFor(peer string, p pull) (*outflow, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.byPeer[peer]
	switch {
	case s.ctx.Err() != nil:
		return nil, errors.New("it is stopping")
	case p.Database == "" && old != nil && old.fill == p.Fill:
		return old, nil
	case p.Database == "":
		return nil, errors.New("it has given this fill up")
	case old != nil:
		old.stop(nil)
	case len(s.byPeer) >= maxFills:
		return nil, errors.New("it is busy filling other copies")
	}
	url, err := s.url(p.Database)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(s.ctx)
	reader, writer := io.Pipe()
	out := &outflow{fill: p.Fill, stream: reader, stop: stop}
	out.idle = time.AfterFunc(abandoned, func() { s.end(peer, out) })
	s.byPeer[peer] = out
	// The first error that a pipe is closed with is the one that its reader gets.
	context.AfterFunc(ctx, func() { writer.CloseWithError(context.Cause(ctx)) })
	s.dumping.Go(func() {
		err := dump(ctx, stop, url, writer)
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		writer.CloseWithError(err)
	})
	return out, nil
}

func (s *Source) end(peer string, out *outflow) {
	out.stop(nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byPeer[peer] == out {
		delete(s.byPeer, peer)
	}
}
