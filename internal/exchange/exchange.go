// Package exchange lets a site ask a neighbour a question over their link, outside the log.
//
// Nothing here is stored, relayed or sent again. The link is shared with alerts, so an
// asker keeps its answers small, and asks for more only once it has the last.
// An Exchange is safe for concurrent use.
package exchange

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"alertnet/internal/codec"
)

const (
	// MaxBytes bounds a question and an answer.
	MaxBytes = 1 << 20
	// maxAnswering bounds one neighbour's questions in progress. More are refused.
	maxAnswering = 16
)

// The kinds of message. The values are on the wire.
const (
	question = iota + 1
	answer
	failure
)

// ErrNoLink says that the neighbour is not linked, or that its link closed before it answered.
var ErrNoLink = errors.New("there is no link to it")

// A Handler answers a neighbour on a goroutine of its own. Its context ends with the link.
// The asker gets only the text of an error.
type Handler func(ctx context.Context, peer string, question []byte) ([]byte, error)

// An Exchange is one site's questions and answers.
type Exchange struct {
	mu       sync.Mutex
	handlers map[string]Handler
	links    map[string]*Link
	waiting  map[uint64]waiter
	asked    uint64
}

type waiter struct {
	link  *Link
	reply chan reply
}

type reply struct {
	data []byte
	err  error
}

// A Link is one connection to a neighbour.
type Link struct {
	exchange  *Exchange
	peer      string
	send      func([]byte)
	ctx       context.Context
	end       context.CancelFunc
	answering chan struct{}
	handling  sync.WaitGroup
}

// New returns an exchange with no links.
func New() *Exchange {
	return &Exchange{handlers: map[string]Handler{}, links: map[string]*Link{}, waiting: map[uint64]waiter{}}
}

// Handle says who answers questions on a topic.
func (x *Exchange) Handle(topic string, handler Handler) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.handlers[topic] = handler
}

// Neighbours lists the sites that are linked, in order.
func (x *Exchange) Neighbours() []string {
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.Sorted(maps.Keys(x.links))
}

// Ask returns a neighbour's answer. It waits until the context ends or the link closes.
func (x *Exchange) Ask(ctx context.Context, peer, topic string, data []byte) ([]byte, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("a question of %d bytes is too large", len(data))
	}
	x.mu.Lock()
	x.asked++
	id, w := x.asked, waiter{x.links[peer], make(chan reply, 1)}
	x.waiting[id] = w
	x.mu.Unlock()
	defer x.take(id, w.link)
	if w.link == nil {
		return nil, fmt.Errorf("site %s: %w", peer, ErrNoLink)
	}
	w.link.write(question, id, topic, data)
	select {
	case r := <-w.reply:
		return r.data, r.err
	case <-w.link.ctx.Done():
		return nil, fmt.Errorf("site %s: %w", peer, ErrNoLink)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (x *Exchange) take(id uint64, link *Link) (waiter, bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	w, found := x.waiting[id]
	if found = found && w.link == link; found {
		delete(x.waiting, id)
	}
	return w, found
}

// Open adds a link, in place of any other to that peer. Send must not block.
func (x *Exchange) Open(peer string, send func([]byte)) *Link {
	l := &Link{exchange: x, peer: peer, send: send, answering: make(chan struct{}, maxAnswering)}
	l.ctx, l.end = context.WithCancel(context.Background())
	x.mu.Lock()
	defer x.mu.Unlock()
	x.links[peer] = l
	return l
}

// Close fails the link's open questions, and waits for its handlers. It comes after the last Receive.
func (l *Link) Close() {
	l.exchange.mu.Lock()
	if l.exchange.links[l.peer] == l {
		delete(l.exchange.links, l.peer)
	}
	l.exchange.mu.Unlock()
	l.end()
	l.handling.Wait()
}

func (l *Link) write(kind byte, id uint64, topic string, data []byte) {
	w := codec.Writer{kind}
	w.Uint(id)
	w.String(topic)
	l.send(append(w, data...))
}

// Receive takes a message, which it keeps. It does not block.
func (l *Link) Receive(message []byte) error {
	in := codec.NewReader(message)
	kind, id, topic, data := in.Byte(), in.Uint(), in.Text(), in.Rest()
	if in.Err() != nil {
		return in.Err()
	}
	if kind == question {
		l.answer(id, topic, data)
	} else if w, found := l.exchange.take(id, l); found && kind == answer {
		w.reply <- reply{data: data}
	} else if found {
		w.reply <- reply{err: fmt.Errorf("site %s: %s", l.peer, data)}
	}
	return nil
}

func (l *Link) answer(id uint64, topic string, data []byte) {
	l.exchange.mu.Lock()
	handler := l.exchange.handlers[topic]
	l.exchange.mu.Unlock()
	if handler == nil {
		l.write(failure, id, "", fmt.Appendf(nil, "nothing answers %.40q there", topic))
		return
	}
	select {
	case l.answering <- struct{}{}:
	default:
		l.write(failure, id, "", []byte("it has too many questions to answer"))
		return
	}
	l.handling.Go(func() {
		result, err := handler(l.ctx, l.peer, data)
		if <-l.answering; err == nil && len(result) > MaxBytes {
			err = fmt.Errorf("its answer of %d bytes is too large", len(result))
		}
		if err != nil {
			l.write(failure, id, "", []byte(err.Error()))
		} else {
			l.write(answer, id, "", result)
		}
	})
}
