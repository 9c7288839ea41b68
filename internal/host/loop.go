package host

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"alertnet/internal/engine"
)

// A round ends at these bounds even if more inputs wait, so that no sync is long.
const (
	maxRoundTasks = 1024
	// MaxRoundBytes is also a good size for a large writer's batches.
	MaxRoundBytes = 2 << 20
	maxYields     = 3
)

// followerRetry is the pause before a follower that failed is tried again.
const followerRetry = time.Second

// A task is an input to the loop.
type task struct {
	size int
	run  func()
}

// A Loop is the goroutine that owns an engine, and the way to it.
type Loop struct {
	// Engine may be used only by functions that the loop runs, and before it starts.
	Engine *engine.Engine

	now   func() time.Time
	tasks chan task
	feeds []*engine.Feed
	// ctx ends when the site stops; its cause says why.
	ctx     context.Context
	stop    context.CancelCauseFunc
	ended   chan struct{}
	workers sync.WaitGroup

	beforeSync, afterRound []func()
	conditions             []*condition
	// yields is how often a round gives way before its sync. It grows with the load.
	yields int
}

func newLoop(e *engine.Engine, now func() time.Time) *Loop {
	l := &Loop{Engine: e, now: now, tasks: make(chan task, maxRoundTasks)}
	l.ctx, l.stop = context.WithCancelCause(context.Background())
	return l
}

// BeforeSync adds a quick function that runs after each round's inputs, and may add its own.
func (l *Loop) BeforeSync(hook func()) { l.beforeSync = append(l.beforeSync, hook) }

// AfterRound adds a quick function that runs at the end of each round.
func (l *Loop) AfterRound(hook func()) { l.afterRound = append(l.afterRound, hook) }

// Follow adds a follower, which gets a goroutine of its own once the loop runs.
func (l *Loop) Follow(follower engine.Follower, from engine.Cursor) *engine.Feed {
	feed := l.Engine.Follow(follower, from)
	l.feeds = append(l.feeds, feed)
	return feed
}

// Go runs a worker that Close waits for. It must end soon after Done.
func (l *Loop) Go(worker func()) { l.workers.Go(worker) }

// Context ends when the site stops.
func (l *Loop) Context() context.Context { return l.ctx }

// Done is closed when the site has stopped, and Err then says why.
func (l *Loop) Done() <-chan struct{} { return l.ctx.Done() }

// Err is nil while the site runs.
func (l *Loop) Err() error { return context.Cause(l.ctx) }

// run starts the goroutines. Failed turns the error that ended a round into the cause of the stop.
func (l *Loop) run(tick time.Duration, failed func(error) error) {
	l.ended = make(chan struct{})
	go func() {
		defer close(l.ended)
		if err := l.rounds(tick); err != nil {
			l.stop(failed(err))
		}
	}()
	for _, feed := range l.feeds {
		l.Go(func() { l.follow(feed) })
	}
}

func (l *Loop) rounds(tick time.Duration) error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		var first task
		select {
		case <-l.ctx.Done():
			return nil
		case <-ticker.C:
		case first = <-l.tasks:
		}
		if err := l.round(first); err != nil {
			return err
		}
	}
}

func (l *Loop) round(first task) error {
	l.Engine.Tick(l.now())
	l.runTasks(first)
	for _, hook := range l.beforeSync {
		hook()
	}
	stored, err := l.Engine.Finish()
	if err != nil {
		return err
	}
	if stored > 0 {
		l.yields = min(max(stored/2, l.yields-1), maxYields)
	}
	for _, hook := range l.afterRound {
		hook()
	}
	l.conditions = slices.DeleteFunc(l.conditions, (*condition).settled)
	return nil
}

func (l *Loop) runTasks(next task) {
	for count, size := 1, 0; ; count++ {
		if next.run != nil {
			next.run()
		}
		if size += next.size; size >= MaxRoundBytes || count >= maxRoundTasks {
			return
		}
		// Whoever is about to bring an input can share this round's sync.
		for i := 0; i < l.yields && len(l.tasks) == 0; i++ {
			runtime.Gosched()
		}
		select {
		case next = <-l.tasks:
		default:
			return
		}
	}
}

func (l *Loop) follow(feed *engine.Feed) {
	for l.ctx.Err() == nil {
		if feed.Step() {
			continue
		}
		wake, retry := feed.Wake(), (<-chan time.Time)(nil)
		if feed.Err() != nil {
			wake, retry = nil, time.After(followerRetry)
		}
		select {
		case <-wake:
		case <-retry:
		case <-l.ctx.Done():
		}
	}
}
