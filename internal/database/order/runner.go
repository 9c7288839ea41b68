package order

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/database/change"
	"alertnet/internal/store"
)

const (
	// upkeepEvery is how often the runner looks at the clock.
	upkeepEvery = 100 * time.Millisecond
	// compactEvery is how often the marks are merged and synced, which also finds a server that has died.
	compactEvery = time.Second
	// lingerFor is how long a copy that no client is using lets transactions gather.
	lingerFor = 20 * time.Millisecond
)

// A runner brings the copy through the transactions, for one call of Run. Its goroutine owns the
// schedule and never waits for the server: each job has a goroutine of its own.
type runner struct {
	log     *Log
	server  server
	locks   *locks
	tickets tickets
	vouched vouched
	// ctx ends when the copy stops, and its cause says why.
	ctx      context.Context
	stop     context.CancelCauseFunc
	jobs     sync.WaitGroup
	outcomes chan outcome
	woken    chan struct{}
	schema   atomic.Uint64
	// wanted says that a client has begun since the last upkeep, and quiet that none had before it.
	wanted, quiet atomic.Bool

	schedule schedule
	// next is the place of the next note to read, and live that of the first which came during this run.
	next, live uint64
	compacted  time.Time

	mu sync.Mutex
	at change.Position
	// settled and readable are the schedule's. Moved is closed when one changes.
	settled, readable uint64
	moved             chan struct{}
	// caughtUp is when the notes from before this run were settled.
	caughtUp time.Time
}

// An outcome is the end of a job.
type outcome struct {
	job
	// committed is empty if the items are still unsettled.
	committed []bool
	doubt     bool
	// tables is set if the schema has changed.
	tables map[string]groups
}

func (l *Log) run(ctx context.Context, db server, yield func(pid uint32) bool) error {
	l.running.Lock()
	defer l.running.Unlock()
	r := &runner{log: l, server: db, outcomes: make(chan outcome, maxBatch), woken: make(chan struct{}, 1), moved: make(chan struct{})}
	r.locks = &locks{server: db, log: l.host.Log, yield: func(pid uint32) bool { return r.tickets.yield(pid) || yield != nil && yield(pid) }}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer context.AfterFunc(l.host.Context(), func() { r.stop(l.host.Err()) })()
	err := r.open()
	if err == nil {
		l.runner.Store(r)
		err = r.loop()
		l.runner.Store(nil)
	}
	r.stop(err)
	r.jobs.Wait()
	return context.Cause(r.ctx)
}

// open finds out where the copy stands.
func (r *runner) open() error {
	r.log.index.rewind()
	// A commit of an earlier run may still be on its way.
	if err := r.locks.outlast(r.ctx, 0); err != nil {
		return err
	}
	at, err := r.readMarks()
	if err != nil {
		return err
	}
	tables, err := r.server.Tables(r.ctx)
	if err != nil {
		return err
	}
	r.at, r.live, r.schedule = at, r.log.index.end(), schedule{tables: tables, schema: at.Schema}
	r.schema.Store(at.Schema)
	r.log.last.Store(r)
	if err := r.awaitLog(); err != nil {
		return err
	}
	r.next = min(r.log.index.startFor(&r.at), r.live)
	return nil
}

func (r *runner) readMarks() (at change.Position, err error) {
	marks, err := r.server.Marks(r.ctx)
	for i := 0; i < len(marks) && err == nil; i++ {
		err = at.Merge(marks[i])
	}
	return at, err
}

// awaitLog returns once the log holds all that the copy does. A site that is refilling, or
// a copy just filled from another, may be ahead for a while: but not in a majority, with nothing more arriving.
func (r *runner) awaitLog() error {
	x, timing := r.log.index, r.log.host.Timing
	for end, quiet := x.end(), time.Now(); ; {
		standing, err := x.judge(&r.at)
		if err != nil {
			return err
		}
		switch standing {
		case within:
			return nil
		case behind:
			return ErrBehind
		case diverged:
			return ErrDiverged
		case ahead:
		}
		if closed(r.log.arrivals.cutOff()) || r.log.host.Refilling() || x.holdsMoreOf(&r.at, &end) {
			quiet = time.Now()
		} else if time.Since(quiet) > 2*timing.Silence() {
			return ErrDiverged
		}
		select {
		case <-time.After(timing.Heartbeat / 10):
		case <-r.ctx.Done():
			return r.ctx.Err()
		}
	}
}

func (r *runner) loop() error {
	upkeep := time.NewTicker(upkeepEvery)
	defer upkeep.Stop()
	var lingered <-chan time.Time
	for {
		if err := r.read(); err != nil {
			return err
		}
		r.publish()
		r.compactIfDue()
		if wait := r.linger(); wait <= 0 {
			for _, j := range r.schedule.plan() {
				r.start(j)
			}
		} else if lingered == nil {
			lingered = time.After(wait)
		}
		select {
		case o := <-r.outcomes:
			for r.finish(o); len(r.outcomes) > 0; {
				r.finish(<-r.outcomes)
			}
			r.schedule.sweep()
		case <-r.log.index.grown:
		case <-r.woken:
		case <-lingered:
			lingered = nil
		case <-upkeep.C:
			// In this order, a client that comes in between is not missed.
			if r.quiet.Store(true); r.wanted.Swap(false) {
				r.quiet.Store(false)
			}
		case <-r.ctx.Done():
			return nil
		}
	}
}

// linger says how much longer the window may fill before its work begins. A copy that no client is using applies larger batches.
func (r *runner) linger() time.Duration {
	window := r.schedule.window
	if !r.quiet.Load() || len(window) == 0 || len(window) >= maxBatch || r.tickets.any() {
		return 0
	}
	return lingerFor - time.Since(window[0].since)
}

// hurry says that a client is using the copy.
func (r *runner) hurry() {
	if r.wanted.Store(true); r.quiet.Swap(false) {
		r.wake()
	}
}

// read fills the window.
func (r *runner) read() error {
	for !r.schedule.full() {
		notes, place, err := r.log.index.from(r.next, maxBatch)
		if err != nil {
			return err
		}
		if place != r.next {
			if standing, _ := r.log.index.judge(&r.at); standing == behind {
				return ErrBehind
			}
		}
		if r.next = place; len(notes) == 0 {
			break
		}
		for i := 0; i < len(notes) && !r.schedule.full(); i++ {
			if err := r.take(notes[i]); err != nil {
				return err
			}
			r.next++
		}
	}
	return nil
}

func (r *runner) take(n note) (err error) {
	if n.isSnapshot() && r.next < r.live || !n.isSnapshot() && r.at.Has(n.lane, n.number) {
		return nil
	}
	it := &item{note: n, place: r.next, since: time.Now()}
	if !n.isSnapshot() {
		if it.record, err = r.log.index.read(r.log.host.Store, n); err != nil {
			return r.unreadable(err)
		}
		it.ticket = r.tickets.find(it.record.id)
	}
	r.schedule.add(it)
	return nil
}

func (r *runner) unreadable(err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return ErrBehind
	}
	return fmt.Errorf("read a transaction from the store: %w", err)
}

func (r *runner) finish(o outcome) {
	switch o.kind {
	case jobLarge:
		r.schedule.busyLarge = false
	case jobBatch, jobResolve, jobSnapshot, jobCompact:
		r.schedule.busy = false
	case jobOwn:
	}
	if o.tables != nil {
		r.schedule.schema = o.items[0].number
		r.schedule.setTables(o.tables)
		r.schema.Store(r.schedule.schema)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.at.Schema = r.schedule.schema
	for i, it := range o.items {
		if it.started, it.doubted = false, o.doubt; o.doubt || len(o.committed) == 0 {
			continue
		}
		it.settled = true
		if it.addTo(&r.at); it.ticket != nil {
			it.ticket.verdict <- o.committed[i]
		}
	}
}

func (r *runner) publish() {
	settled, readable := r.schedule.reached(r.next, time.Now())
	r.mu.Lock()
	defer r.mu.Unlock()
	if settled >= r.live && r.caughtUp.IsZero() {
		r.caughtUp = time.Now()
	}
	if settled > r.settled || readable > r.readable {
		close(r.moved)
		r.settled, r.readable, r.moved = settled, max(readable, r.readable), make(chan struct{})
	}
}

// await returns once a read may begin that must see the notes before a place.
func (r *runner) await(ctx context.Context, place uint64, strict bool) error {
	for r.ctx.Err() == nil {
		r.mu.Lock()
		reached, moved := r.settled >= place || !strict && r.readable >= place, r.moved
		r.mu.Unlock()
		if reached {
			return nil
		}
		select {
		case <-moved:
		case <-r.ctx.Done():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return change.ErrStopped
}

func (r *runner) position() change.Position {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.at.Clone()
}

// knows returns the strong number up to which no change of the schema came after a version.
func (r *runner) knows(schema uint64) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if schema != r.at.Schema {
		return schema
	}
	return max(schema, r.at.Through(0))
}

func (r *runner) report(o outcome) {
	select {
	case r.outcomes <- o:
	case <-r.ctx.Done():
	}
}

// wake has the runner plan again.
func (r *runner) wake() {
	select {
	case r.woken <- struct{}{}:
	default:
	}
}
