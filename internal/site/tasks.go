package site

import (
	"cmp"
	"context"
	"sync"
	"time"
)

// maxQueueWait is how long a caller waits for room in the loop's queue.
const maxQueueWait = 5 * time.Second

func (s *Site) enqueue(ctx context.Context, t task) error {
	select {
	case s.tasks <- t:
		return nil
	default:
	}
	timer := time.NewTimer(maxQueueWait)
	defer timer.Stop()
	select {
	case s.tasks <- t:
		return nil
	case <-timer.C:
		return Refuse(ErrBusy, "the site is overloaded: try again")
	case <-ctx.Done():
		return ctx.Err()
	case <-s.ctx.Done():
		return s.stopped()
	}
}

func (s *Site) stopped() error { return Refuse(ErrUnavailable, "%v", s.Err()) }

// await returns what the loop sends, unless the caller or the site gives up first.
func await[T any](ctx context.Context, s *Site, answer <-chan T) (none T, err error) {
	select {
	case result := <-answer:
		return result, nil
	case <-ctx.Done():
		return none, ctx.Err()
	case <-s.ctx.Done():
		return none, s.stopped()
	}
}

// An errand is a caller's function that the loop runs, unless the caller has
// gone. So the function may use the caller's variables.
type errand struct {
	mu   sync.Mutex
	gone bool
}

func (e *errand) run(work func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.gone {
		work()
	}
}

func (e *errand) leave() { e.run(func() { e.gone = true }) }

// write runs a change in the loop, and returns its result once that is synced and applied.
func write[T any](ctx context.Context, s *Site, size int, change func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var r result
	var e errand
	defer e.leave()
	answer := make(chan result, 1)
	err := s.enqueue(ctx, task{size, func() {
		e.run(func() {
			value, err := change()
			s.afterSync = append(s.afterSync, func() { answer <- result{value, err} })
		})
	}})
	if err == nil {
		r, err = await(ctx, s, answer)
	}
	return r.value, cmp.Or(err, r.err)
}

// read asks the core a question between rounds, when all that it holds is synced.
func read[T any](ctx context.Context, s *Site, question func() T) (none T, err error) {
	var e errand
	defer e.leave()
	answer := make(chan T, 1)
	ask := func() { e.run(func() { answer <- question() }) }
	err = s.enqueue(ctx, task{run: func() { s.afterSync = append(s.afterSync, ask) }})
	if err != nil {
		return none, err
	}
	return await(ctx, s, answer)
}

// inLoop is write for a change with no result.
func (s *Site) inLoop(ctx context.Context, change func()) error {
	_, err := write(ctx, s, 0, func() (struct{}, error) { change(); return struct{}{}, nil })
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

// until waits for the end of a round after which holds is true.
func (s *Site) until(ctx context.Context, holds func() bool) error {
	c := &condition{ctx, holds, make(chan struct{})}
	if err := s.enqueue(ctx, task{run: func() { s.conditions = append(s.conditions, c) }}); err != nil {
		return err
	}
	_, err := await(ctx, s, c.met)
	return err
}
