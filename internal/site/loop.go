package site

import (
	"context"
	"errors"
	"slices"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/transport"
)

// A round ends at these bounds even if more inputs wait, so that no sync is long.
const (
	maxRoundTasks = 1024
	maxRoundBytes = 2 << 20
)

// A task is an input to the loop.
type task struct {
	size int
	run  func()
}

// round is what only the loop touches.
type round struct {
	core  *replica.Replica
	links map[string]*transport.Link
	// ownLog is zero during the replay.
	ownLog uint64
	marked bool
	noted  uint64

	// These gather until the round's sync.
	local     map[string][]byte
	unsynced  map[incident.ID]event.ID
	afterSync []func()

	conditions []*condition
	spreading  []*spread
	calls      map[event.ID]chan<- *operation

	witness
}

func newRound() round {
	return round{
		links: map[string]*transport.Link{}, local: map[string][]byte{}, unsynced: map[incident.ID]event.ID{},
		calls: map[event.ID]chan<- *operation{}, witness: newWitness(),
	}
}

func (s *Site) loop() {
	defer close(s.loopEnded)
	ticker := time.NewTicker(replica.TickInterval(s.timing))
	defer ticker.Stop()
	for {
		var first task
		select {
		case <-s.ctx.Done():
			return
		case <-ticker.C:
		case first = <-s.tasks:
		}
		now := time.Now()
		s.core.Tick(now)
		s.runTasks(first)
		s.testify(now)
		if err := s.finishRound(); err != nil {
			s.stop(err)
			return
		}
	}
}

func (s *Site) runTasks(next task) {
	for count, size := 1, 0; ; count++ {
		if next.run != nil {
			next.run()
		}
		if size += next.size; size >= maxRoundBytes || count >= maxRoundTasks {
			return
		}
		select {
		case next = <-s.tasks:
		default:
			return
		}
	}
}

// finishRound keeps the order that the promises rest on: sync, send, apply, answer.
func (s *Site) finishRound() error {
	batch := s.core.Flush()
	if errors.Is(batch.Err, replica.ErrDiverged) {
		return s.setAside(batch.Err)
	}
	if batch.Err != nil {
		return batch.Err
	}
	received := time.Now().UnixMilli()
	records, err := s.sync(batch, received)
	if err != nil {
		return err
	}
	s.send(batch.Send, records)
	if len(batch.Effects) > 0 {
		s.mu.Lock()
		s.ownLog = batch.Log
		s.recent.add(records)
		s.applyEffects(batch.Effects, received)
		s.wakeStreams()
		s.mu.Unlock()
	}
	for _, answer := range s.afterSync {
		answer()
	}
	clear(s.afterSync)
	s.afterSync = s.afterSync[:0]
	s.checkSpreading()
	s.conditions = slices.DeleteFunc(s.conditions, (*condition).settled)
	return nil
}

func (s *Site) sync(batch replica.Batch, received int64) ([]store.Record, error) {
	records := make([]store.Record, len(batch.Append))
	for i, d := range batch.Append {
		records[i] = store.Record{Position: d.Position, Received: received, Event: d.Event}
	}
	if len(records) > 0 || len(s.local) > 0 {
		began := time.Now()
		if err := s.store.Commit(store.Write{Records: records, Log: batch.Log, Local: s.local}); err != nil {
			return nil, err
		}
		s.metrics.sync.Observe(time.Since(began).Seconds())
		clear(s.local)
		clear(s.unsynced)
	}
	if batch.Executed != s.noted {
		s.noted = batch.Executed
		if err := s.store.NoteExecuted(s.core.Position(), batch.Executed); err != nil {
			return nil, err
		}
	}
	if !s.marked && !s.core.Suspect() {
		s.marked = true
		return records, s.store.Mark()
	}
	return records, nil
}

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

// write runs a change in the loop, and returns its result once that is synced and applied.
func write[T any](ctx context.Context, s *Site, size int, change func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var r result
	answer := make(chan result, 1)
	err := s.enqueue(ctx, task{size, func() {
		value, err := change()
		s.afterSync = append(s.afterSync, func() { answer <- result{value, err} })
	}})
	if err == nil {
		r, err = await(ctx, s, answer)
	}
	return r.value, firstError(err, r.err)
}

// read asks the core a question between rounds, when all that it holds is synced.
func read[T any](ctx context.Context, s *Site, question func() T) (none T, err error) {
	answer := make(chan T, 1)
	err = s.enqueue(ctx, task{run: func() { s.afterSync = append(s.afterSync, func() { answer <- question() }) }})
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
