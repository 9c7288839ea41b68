package host

import (
	"cmp"
	"context"
	"sync"
	"time"

	"alertnet/internal/refusal"
)

// maxQueueWait is how long a caller waits for room in the loop's queue.
const maxQueueWait = 5 * time.Second

// Enqueue hands the loop an input of some size. It runs even if the caller has gone by then.
func (l *Loop) Enqueue(ctx context.Context, size int, input func()) error {
	t := task{size, input}
	select {
	case l.tasks <- t:
		return nil
	default:
	}
	timer := time.NewTimer(maxQueueWait)
	defer timer.Stop()
	select {
	case l.tasks <- t:
		return nil
	case <-timer.C:
		return refusal.New(refusal.ErrBusy, "the site is overloaded: try again")
	case <-ctx.Done():
		return ctx.Err()
	case <-l.ctx.Done():
		return l.stopped()
	}
}

func (l *Loop) stopped() error { return refusal.New(refusal.ErrUnavailable, "%v", l.Err()) }

// Await returns what the loop sends, unless the caller or the site gives up first.
func Await[T any](ctx context.Context, l *Loop, answer <-chan T) (none T, err error) {
	select {
	case result := <-answer:
		return result, nil
	case <-ctx.Done():
		return none, ctx.Err()
	case <-l.ctx.Done():
		return none, l.stopped()
	}
}

// A caller keeps the loop from running its function once it has gone. So the
// function may use the caller's variables.
type caller struct {
	mu   sync.Mutex
	gone bool
}

func (c *caller) run(work func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.gone {
		work()
	}
}

func (c *caller) leave() { c.run(func() { c.gone = true }) }

// Do runs a change in the loop, and returns its result once that is synced and applied.
func Do[T any](ctx context.Context, l *Loop, size int, change func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var r result
	var c caller
	defer c.leave()
	answer := make(chan result, 1)
	err := l.Enqueue(ctx, size, func() {
		c.run(func() {
			value, err := change()
			l.Engine.AfterSync(func() { answer <- result{value, err} })
		})
	})
	if err == nil {
		r, err = Await(ctx, l, answer)
	}
	return r.value, cmp.Or(err, r.err)
}

// Ask puts a quick question to the engine between rounds, when all that it holds is synced.
func Ask[T any](ctx context.Context, l *Loop, question func() T) (none T, err error) {
	var c caller
	defer c.leave()
	answer := make(chan T, 1)
	ask := func() { c.run(func() { answer <- question() }) }
	err = l.Enqueue(ctx, 0, func() { l.Engine.AfterSync(ask) })
	if err != nil {
		return none, err
	}
	return Await(ctx, l, answer)
}

// Run is Do for a change with no result.
func (l *Loop) Run(ctx context.Context, change func()) error {
	_, err := Do(ctx, l, 0, func() (struct{}, error) { change(); return struct{}{}, nil })
	return err
}

type condition struct {
	ctx   context.Context
	holds func() bool
	met   chan struct{}
}

func (c *condition) settled() bool {
	if c.ctx.Err() != nil {
		return true
	}
	if !c.holds() {
		return false
	}
	close(c.met)
	return true
}

// Until waits for the end of a round after which holds is true.
func (l *Loop) Until(ctx context.Context, holds func() bool) error {
	c := &condition{ctx, holds, make(chan struct{})}
	if err := l.Enqueue(ctx, 0, func() { l.conditions = append(l.conditions, c) }); err != nil {
		return err
	}
	_, err := Await(ctx, l, c.met)
	return err
}
