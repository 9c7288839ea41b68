package order

import (
	"sync"
	"time"

	"alertnet/internal/database/change"
)

// start runs on the runner's goroutine, and gives each job what it needs of the schedule.
func (r *runner) start(j job) {
	first := j.items[0]
	switch j.kind {
	case jobOwn:
		first.ticket.turn <- first
	case jobBatch, jobLarge:
		stale := make([]bool, len(j.items))
		for i, it := range j.items {
			stale[i] = r.schedule.stale(it)
		}
		r.work(j, func(o *outcome) error { return r.apply(o, stale) })
	case jobResolve:
		r.work(j, r.resolve)
	case jobSnapshot:
		at := r.position()
		r.work(j, func(o *outcome) error {
			o.committed = []bool{true}
			if err := r.server.Snapshot(r.ctx, first.sum, at); err != nil {
				r.log.host.Log.WithError(err).Warn("the database's snapshot could not be taken")
			}
			return nil
		})
	case jobCompact:
	}
}

// work stops the copy at any error, since that need not happen at the others.
func (r *runner) work(j job, do func(*outcome) error) {
	r.jobs.Go(func() {
		o := outcome{job: j}
		if err := do(&o); err != nil {
			r.stop(err)
			return
		}
		r.report(o)
	})
}

func (r *runner) apply(o *outcome, stale []bool) error {
	var txs []*change.Transaction
	var mark change.Position
	for i, it := range o.items {
		if it.addTo(&mark); stale[i] {
			continue
		}
		tx, err := r.log.index.changes(r.log.host.Store, &it.record, it.place)
		if err != nil {
			return r.unreadable(err)
		}
		txs = append(txs, tx)
	}
	first, large := o.items[0], o.kind == jobLarge
	changesSchema := func(committed []bool) bool { return first.record.changesSchema && len(committed) > 0 && committed[0] }
	r.tickets.yieldTo(txs)
	unwatch := r.locks.watch(r.ctx, r.server.PID(large), r.stop)
	committed, err := r.server.Apply(r.ctx, large, txs, func(committed []bool) []byte {
		if mark.Schema = 0; changesSchema(committed) {
			mark.Schema = first.number
		}
		return mark.Encode()
	})
	if unwatch(); err == nil && changesSchema(committed) {
		o.tables, err = r.server.Tables(r.ctx)
	}
	if err != nil {
		return err
	}
	o.committed = make([]bool, len(o.items))
	for i := range o.items {
		if !stale[i] {
			o.committed[i], committed = committed[0], committed[1:]
		}
	}
	return nil
}

// resolve finds out whether a commit that failed took effect. If not, the transaction is applied like any other.
func (r *runner) resolve(o *outcome) error {
	it := o.items[0]
	if err := r.locks.outlast(r.ctx, it.ticket.pid); err != nil {
		return err
	}
	at, err := r.readMarks()
	if at.Has(it.lane, it.number) {
		o.committed = []bool{true}
	} else {
		it.ticket.state.Store(ticketYielded)
	}
	return err
}

// compactIfDue lets the pruning go on, up to what the server has synced.
func (r *runner) compactIfDue() {
	if r.schedule.busy || time.Since(r.compacted) < compactEvery {
		return
	}
	r.schedule.busy, r.compacted = true, time.Now()
	settled, at := r.settled, r.position()
	r.work(job{kind: jobCompact}, func(*outcome) error {
		if settled <= r.log.index.kept() {
			return r.server.Ping(r.ctx)
		}
		var merged change.Position
		defer r.locks.watch(r.ctx, r.server.PID(false), r.stop)()
		err := r.server.Compact(r.ctx, func(marks [][]byte) []byte {
			for _, mark := range marks {
				// The marks were read whole when this run began.
				_ = merged.Merge(mark)
			}
			return merged.Encode()
		})
		if err == nil && !merged.Covers(&at) {
			err = errLostTail
		}
		if err == nil {
			r.log.index.keep(settled)
		}
		return err
	})
}

// vouchFor is less than a server needs to start again and give a backend's number to another.
const vouchFor = time.Second

// vouched has the backends that are known to belong to the server whose marks were read.
type vouched struct {
	mu    sync.Mutex
	since time.Time
	pids  map[uint32]bool
}

// vouch keeps a client from committing at a server that has crashed, and lost earlier
// commits, without our noticing. Our own connection would not have outlived that.
func (r *runner) vouch(pid uint32) error {
	v := &r.vouched
	v.mu.Lock()
	if time.Since(v.since) > vouchFor {
		v.since, v.pids = time.Now(), map[uint32]bool{}
	}
	pids, known := v.pids, v.pids[pid]
	v.mu.Unlock()
	if known {
		return r.ctx.Err()
	}
	if err := r.ping(); err != nil {
		return err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	pids[pid] = true
	return nil
}

// ping stops the copy unless the server is still the one whose marks were read.
func (r *runner) ping() error {
	err := r.server.Ping(r.ctx)
	if err != nil {
		r.stop(err)
	}
	return err
}
