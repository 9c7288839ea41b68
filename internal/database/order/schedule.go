package order

import (
	"math"
	"slices"
	"time"

	"alertnet/internal/database/change"
)

const (
	// maxWindow and maxWindowBytes bound the transactions that are read ahead of their turn.
	maxWindow      = 2048
	maxWindowBytes = 16 << 20
	// maxBatch and maxBatchBytes bound those that share one of the server's transactions.
	maxBatch      = 256
	maxBatchBytes = 2 << 20
	// largeBytes is the size from which a transaction has a connection to itself, and others may pass it.
	largeBytes = 1 << 20
	// largePatience is how long reads wait for a large transaction.
	largePatience = 500 * time.Millisecond
)

// groups is a set of tables, one bit for each group that foreign keys or partitions join. Groups may share a bit.
type groups uint64

const everyGroup groups = math.MaxUint64

// An item is a transaction that the copy has yet to settle, or a request for a snapshot.
type item struct {
	note
	record record
	place  uint64
	since  time.Time
	groups groups
	// ticket is set if its client waits here.
	ticket *ticket
	// started is true while it is with the server, and doubted if its own commit failed and may yet have happened.
	started, doubted, settled bool
}

func (it *item) weak() bool  { return it.lane != 0 }
func (it *item) large() bool { return it.record.size >= largeBytes }

// alone reports whether nothing else may be under way beside it.
func (it *item) alone() bool { return it.record.changesSchema || it.isSnapshot() }

func (it *item) mark() []byte {
	var p change.Position
	it.addTo(&p)
	return p.Encode()
}

type jobKind int

const (
	// jobOwn has an open transaction commit itself.
	jobOwn jobKind = iota
	jobBatch
	jobLarge
	jobResolve
	jobSnapshot
	jobCompact
)

// A job is work for the server.
type job struct {
	kind  jobKind
	items []*item
}

// A schedule decides what the copy does next. It has no I/O and no clock.
//
// A verdict must be the one that strict order would give. So a transaction passes an earlier one only
// if they share no group of tables. That holds for two that are open here too: the first may have lost
// its backend, and with that its locks.
// It never passes one that its origin may have seen, unless that one is large or waits for one that is.
type schedule struct {
	window []*item
	bytes  int
	// tables has the group of each table. One that is missing counts as all.
	tables map[string]groups
	schema uint64
	// busy says which of the two connections have a job.
	busy, busyLarge bool
}

func (s *schedule) full() bool { return len(s.window) >= maxWindow || s.bytes >= maxWindowBytes }

func (s *schedule) add(it *item) {
	s.group(it)
	s.window, s.bytes = append(s.window, it), s.bytes+len(it.record.data)
}

func (s *schedule) group(it *item) {
	if it.groups = 0; it.alone() {
		it.groups = everyGroup
	}
	for _, table := range it.record.tables {
		group, known := s.tables[table]
		if !known {
			group = everyGroup
		}
		it.groups |= group
	}
}

func (s *schedule) setTables(tables map[string]groups) {
	s.tables = tables
	for _, it := range s.window {
		s.group(it)
	}
}

// stale reports whether an item is rejected for its schema. That is settled once nothing earlier can change the schema.
func (s *schedule) stale(it *item) bool { return !it.weak() && it.record.schema != s.schema }

// sweep drops what is settled.
func (s *schedule) sweep() {
	s.window = slices.DeleteFunc(s.window, func(it *item) bool {
		if it.settled {
			s.bytes -= len(it.record.data)
		}
		return it.settled
	})
}

// A pass is one walk through the window. Its sets describe the items before the present one.
type pass struct {
	*schedule
	jobs       []job
	batch      []*item
	batchBytes int
	// batched is touched by the next batch, and held by any other item.
	batched, held groups
	// slow is held by a large item, or by one that waits for such an item.
	slow groups
	// passed is the lowest strong number left behind that is not slow.
	passed uint64
}

// plan marks as started, and returns, all the work that can begin now.
func (s *schedule) plan() []job {
	p := pass{schedule: s, passed: math.MaxUint64}
	if len(s.window) > 0 && s.window[0].started && s.window[0].isSnapshot() {
		return nil
	}
	for i, it := range s.window {
		switch {
		case it.doubted:
			if !it.started && !s.busy && len(p.batch) == 0 {
				p.start(jobResolve, it)
			}
			p.leave(it)
		case it.started:
			p.leave(it)
		case it.alone():
			if i == 0 {
				p.planAlone(it)
			}
			p.leave(it)
		case it.ticket.isOpen() && p.planOwn(it):
		default:
			p.planApplied(it)
		}
	}
	if len(p.batch) > 0 {
		p.start(jobBatch, p.batch...)
	}
	return p.jobs
}

func (p *pass) start(kind jobKind, items ...*item) {
	for _, it := range items {
		it.started = true
	}
	p.busyLarge = p.busyLarge || kind == jobLarge
	p.busy = p.busy || kind != jobLarge && kind != jobOwn
	p.jobs = append(p.jobs, job{kind, items})
}

// leave notes an item that the next batch will not settle.
func (p *pass) leave(it *item) {
	p.held |= it.groups
	switch {
	case it.large() || it.groups&p.slow != 0:
		p.slow |= it.groups
	case it.weak():
		p.passed = 0
	case !it.isSnapshot():
		p.passed = min(p.passed, it.number)
	}
}

func (p *pass) planAlone(it *item) {
	if p.busy || slices.ContainsFunc(p.window, func(other *item) bool { return other.started }) {
		return
	}
	if it.ticket != nil {
		it.ticket.yield()
	}
	if it.isSnapshot() {
		p.start(jobSnapshot, it)
	} else {
		p.start(jobBatch, it)
	}
}

// planOwn reports false if the transaction is no longer open.
func (p *pass) planOwn(it *item) bool {
	switch {
	case it.weak() && !p.snapshotNext():
	case it.groups&(p.held|p.batched) != 0:
		p.leave(it)
		return true
	case p.stale(it):
		it.ticket.yield()
	}
	if !it.ticket.take() {
		return false
	}
	p.start(jobOwn, it)
	p.leave(it)
	return true
}

// snapshotNext holds back even weak commits, for a moment, so that the snapshot's position is exact.
func (p *pass) snapshotNext() bool { return p.window[0].isSnapshot() }

func (p *pass) planApplied(it *item) {
	switch {
	case it.groups&p.held != 0:
	case it.large():
		if !p.busyLarge && it.groups&p.batched == 0 {
			p.start(jobLarge, it)
		}
	case !p.busy && it.record.after < p.passed && len(p.batch) < maxBatch && p.batchBytes < maxBatchBytes:
		p.batch, p.batchBytes, p.batched = append(p.batch, it), p.batchBytes+int(it.record.size), p.batched|it.groups
		return
	}
	p.leave(it)
}

// reached returns the place before which everything is settled, and that before which everything is that a plain read waits for.
// Next is the place after the window.
func (s *schedule) reached(next uint64, now time.Time) (settled, readable uint64) {
	if len(s.window) == 0 {
		return next, next
	}
	var slow groups
	for _, it := range s.window {
		switch {
		case it.isSnapshot() && slow == 0:
		case it.large() && !it.alone() && now.Sub(it.since) >= largePatience || it.groups&slow != 0:
			slow |= it.groups
		case it.ticket.isOpen():
			// Its client has not been answered.
		default:
			return s.window[0].place, it.place
		}
	}
	return s.window[0].place, next
}
