package order

import (
	"context"
	"errors"
	"fmt"
	"time"

	"alertnet/internal/database/change"
	"alertnet/internal/refusal"
)

// Begin waits until the copy has the writes that this site holds, and returns the schema's version.
// It leaves out a large transaction that takes long, and a stopped copy is read as it is.
// A strict one waits for all that is ordered before a barrier, or fails.
func (l *Log) Begin(ctx context.Context, strict bool) (schema uint64, err error) {
	r := l.runner.Load()
	if r != nil {
		r.hurry()
	}
	switch {
	case r == nil && strict:
		return 0, change.ErrStopped
	case r == nil:
		return l.Schema(), nil
	case strict:
		err = l.barrier(ctx)
	default:
		err = l.arrivals.await(ctx, r.ctx.Done())
	}
	if err == nil {
		err = r.await(ctx, l.index.end(), strict)
	}
	switch {
	case !strict && errors.Is(err, change.ErrStopped):
		err = nil
	case strict && err == nil:
		// The client may have reached a server that has just restarted without its last commits.
		if r.ping() != nil {
			err = change.ErrStopped
		}
	}
	return l.Schema(), err
}

// barrier waits out a view change, but not a partition.
func (l *Log) barrier(ctx context.Context) error {
	patient, cancel := context.WithTimeout(ctx, 3*l.host.Timing.Silence())
	defer cancel()
	if _, err := l.call(patient, &record{kind: kindBarrier}, false); err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return change.ErrNoMajority
}

// Commit orders a transaction and returns its fate. It calls exactly one of open.Commit and open.Rollback.
func (l *Log) Commit(ctx context.Context, tx *change.Transaction, open change.Open, o change.Options) error {
	tables := tx.Tables()
	err := l.commit(ctx, tx, tables, open, o)
	switch {
	case err == nil:
		if l.commits.Add(1); l.reserved.won(tables, time.Now()) {
			l.reserve(l.host.Context(), nil)
		}
	case errors.Is(err, change.ErrConflict):
		l.conflicts.Add(1)
		l.reserved.lost(tables)
	}
	return err
}

func (l *Log) commit(ctx context.Context, tx *change.Transaction, tables []string, open change.Open, o change.Options) error {
	r, data := l.runner.Load(), tx.Encode()
	if err := l.admit(r, tx, len(data)); err != nil {
		open.Rollback()
		return err
	}
	if tx.Weak() {
		if err := r.admitWeak(ctx, open, o.Began); err != nil {
			return err
		}
	}
	rec := &record{
		kind: kindWeak, database: l.Seat().ID, id: newID(), schema: tx.Schema, after: l.ordered.Load(), knows: r.knows(tx.Schema),
		changesSchema: tx.ChangesSchema(), size: uint64(len(data)), tables: tables,
	}
	if rec.changesSchema && len(l.Seat().AppendOnly) > 0 {
		var err error
		if rec.frozen, err = r.server.Reshapes(r.ctx, open.PID()); err != nil {
			r.stop(err)
			open.Rollback()
			return change.ErrStopped
		}
	}
	c := &commitment{runner: r, ticket: newTicket(rec.id, open.PID()), open: open, record: rec}
	c.rows = rowsOf(tx)
	r.tickets.add(c.ticket)
	defer r.tickets.remove(c.ticket)
	if !tx.Weak() {
		rec.kind = kindStrong
		if l.reserved.due(tables, o.Losses, time.Now()) {
			l.reserve(ctx, tables)
		}
		if !l.holdBack(ctx, tables, c.ticket) {
			open.Rollback()
			return change.ErrConflict
		}
	}
	// The copy's end stops the sending too, or the client would wait for a verdict that nobody gives.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(r.ctx, cancel)()
	ordered := make(chan error, 1)
	go func() { ordered <- l.order(ctx, rec, data, o.Cancel) }()
	return c.await(ctx, ordered)
}

func (l *Log) admit(r *runner, tx *change.Transaction, size int) error {
	switch {
	case r == nil:
		return change.ErrStopped
	case size > change.MaxBytes:
		return refusal.New(refusal.ErrInvalid, "the transaction's changes are %d MiB, and at most %d can be replicated: commit it in parts", size>>20, change.MaxBytes>>20)
	case !tx.Weak() && tx.Schema != r.schema.Load():
		return change.ErrConflict
	}
	return nil
}

// admitWeak rolls back a transaction that may have drawn from a sequence that a crash or a restore took back.
// Nothing rejects a weak one later, and of two rows with one key only one is kept.
func (r *runner) admitWeak(ctx context.Context, open change.Open, began time.Time) error {
	if r.vouch(open.PID()) != nil {
		open.Rollback()
		return change.ErrStopped
	}
	r.mu.Lock()
	early := !began.IsZero() && (r.caughtUp.IsZero() || began.Before(r.caughtUp))
	r.mu.Unlock()
	if !early {
		return nil
	}
	open.Rollback()
	if r.await(ctx, r.live, true) != nil {
		return change.ErrStopped
	}
	return change.ErrConflict
}

// A commitment is one call of Commit, from when its transaction is on the way to the log.
type commitment struct {
	*ticket
	runner *runner
	open   change.Open
	// record is the sender's until it has answered.
	record *record
	// ended says that open has been committed or rolled back.
	ended bool
}

func (c *commitment) await(ctx context.Context, ordered <-chan error) error {
	defer c.end()
	yielded := c.yielded
	// Until the log has answered, the sender watches the context.
	var gone <-chan struct{}
	for {
		select {
		case err := <-ordered:
			if err != nil {
				return c.unordered(err)
			}
			gone = ctx.Done()
		case <-yielded:
			yielded = nil
			c.end()
		case it := <-c.turn:
			if c.commitItself(it) {
				return nil
			}
		case committed := <-c.verdict:
			return fate(committed)
		case <-gone:
			return c.leave()
		}
	}
}

func fate(committed bool) error {
	if committed {
		return nil
	}
	return change.ErrConflict
}

// unordered words the reason why the log did not take the transaction.
func (c *commitment) unordered(err error) error {
	if c.runner.ctx.Err() != nil && !errors.Is(err, change.ErrUnknown) {
		return change.ErrStopped
	}
	return err
}

// leave gives the fate of a transaction that is in the log, and whose client or copy has gone.
func (c *commitment) leave() error {
	if c.end(); c.record.kind == kindWeak {
		return nil
	}
	select {
	case committed := <-c.verdict:
		return fate(committed)
	default:
		return fmt.Errorf("%w: it is ordered, but this site's copy has not applied it", change.ErrUnknown)
	}
}

// end rolls the transaction back, unless its turn has just come.
func (c *commitment) end() {
	switch {
	case c.ended:
	case c.yield():
		c.ended = true
		c.open.Rollback()
		c.runner.wake()
	default:
		c.commitItself(<-c.turn)
	}
}

func (c *commitment) commitItself(it *item) (committed bool) {
	c.ended = true
	// The proxy outlives a session's panic, and all later transactions would wait for this one.
	defer func() {
		c.runner.report(outcome{job: job{items: []*item{it}, kind: jobOwn}, committed: []bool{true}, doubt: !committed})
	}()
	if c.runner.vouch(c.pid) != nil {
		c.open.Rollback()
		return false
	}
	return c.open.Commit(c.runner.ctx, it.mark()) == nil
}
