// Package order puts the replicated database's transactions in the network's order, and
// brings this site's copy through them. It keeps the promise that copies which have
// applied the same events hold the same rows, and that no acknowledged commit is lost.
//
// The machine numbers the transactions, and the index notes where each lies in the store.
// While Run lasts, a schedule says which may go next, and a runner carries that out.
// A Log is safe for concurrent use.
package order

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/checkpoint"
	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// level is the first at which every site knows the database.
const level event.Level = 2

var (
	// ErrBehind means that the copy must be filled from another.
	ErrBehind = errors.New("the copy needs transactions that this site has pruned")
	// ErrDiverged means that a person must choose between the copy and the network.
	ErrDiverged = errors.New("the copy holds transactions that the network does not, as after a refounding or the loss of a site's disk")
	// ErrFounded and ErrNotFounded are the refusals of Found and Join.
	ErrFounded    = errors.New("the network already has a database")
	ErrNotFounded = errors.New("the network has no database yet")
)

// A Seat is a site's part in the database.
type Seat struct {
	// ID is the database's, and is never zero.
	ID uint64
	// Slot keeps the site's sequences apart from the others'. It counts from 0, and is -1 until the site has joined.
	Slot       int
	AppendOnly []string
}

// A Copy is this site's database.
type Copy struct {
	URL, Key string
	// Yield rolls back the transaction of the client that has this backend, or returns false if none has.
	Yield func(pid uint32) bool
	// Snapshot, if set, runs on a goroutine of its own whenever any site calls AtOnePosition. Every copy's
	// snapshot has the same strong transactions, up to at.Head. The weak ones may differ, and then at does too.
	Snapshot func(ctx context.Context, id uint64, snapshot pgx.Tx, at change.Position)
}

// Progress says how far the copy has got.
type Progress struct {
	// Running is true while Run applies transactions and takes commits.
	Running bool
	// Position is the copy's, as last known.
	Position change.Position
	// Ordered and Applied count strong transactions. Waiting counts those of either kind that the site holds and the copy lacks.
	Ordered, Applied, Waiting uint64
	// Commits and Conflicts count the fates of this site's clients since its start.
	Commits, Conflicts uint64
	// Stalled is how long the site has run while the copy lacked transactions and gained none.
	Stalled time.Duration
	// Blocker describes a direct connection that is holding up the copy, if one is.
	Blocker string
}

// A Log is the database's transactions as one site knows them.
type Log struct {
	host     *host.Host
	machine  *machine
	index    *index
	arrivals *arrivals
	reserved *reservations
	seat     atomic.Pointer[Seat]
	ordered  atomic.Uint64
	founded  chan struct{}

	// appends belongs to the loop, and counts this run's weak transactions.
	appends uint64

	// runner is nil unless Run is under way, and last is the latest.
	runner, last       atomic.Pointer[runner]
	running            sync.Mutex
	commits, conflicts atomic.Uint64
	released           atomic.Bool
}

// New follows the database's transactions at a host that has yet to replay. From then on, none is pruned until the copy has it for good, or has stood still for MaxHold.
func New(h *host.Host) *Log {
	m := engine.MachineOf[*machine](h.Engine.State)
	l := &Log{
		host: h, machine: m, founded: make(chan struct{}),
		arrivals: newArrivals(), reserved: newReservations(h.ID, 3*h.Timing.Heartbeat),
	}
	l.seat.Store(&Seat{Slot: -1})
	l.readMachine()
	h.Engine.AfterSkip(l.readMachine)
	h.Record("d", func(space checkpoint.Space) host.Recorder {
		l.index = openIndex(space, &m.held, h.Engine.Base)
		return indexer{l.index, l}
	})
	m.arriving = l.arriving
	h.Engine.Watch(l.watch)
	h.Engine.Hold(l.spare)
	h.AfterRound(l.afterRound)
	return l
}

// Hold says whether the site keeps what its copy lacks, as it does at first. A copy that must be filled anew has no use for it.
func (l *Log) Hold(hold bool) { l.released.Store(!hold) }

// HoldAnew gives a copy that is about to be filled the whole of MaxHold again.
func (l *Log) HoldAnew() {
	l.Hold(true)
	l.index.mu.Lock()
	defer l.index.mu.Unlock()
	l.index.hold.renew()
}

func (l *Log) spare() uint64 {
	if l.released.Load() {
		return store.End
	}
	return l.index.spare(l.host.Now())
}

func (l *Log) readMachine() {
	l.ordered.Store(l.machine.held.Head)
	l.noteSeat()
}

func (l *Log) noteSeat() {
	if l.machine.id != 0 && l.seat.Swap(new(l.machine.seat(l.host.ID))).ID == 0 {
		close(l.founded)
	}
}

func (l *Log) watch(entry engine.Entry) {
	switch effect := entry.Effect.(type) {
	case *replica.Delivery:
		if r := weakRecord(effect.Event); r.kind == kindReserve && l.host.Engine.Started() {
			l.reserved.set(effect.Site, effect.Event.Lamport, r.tables, time.Now())
		}
	case *replica.Execution:
		if effect.Call.App != event.AppDatabase {
			return
		}
		switch result := entry.Result.(type) {
		case Seat:
			l.noteSeat()
		case numbered:
			l.ordered.Store(result.number)
		}
		l.arrivals.end(effect.Call.ID)
	case replica.Voided:
		l.arrivals.end(effect.Call)
	}
}

// arriving runs before the event is synced. A watcher would learn of it only after its origin has been told that we hold it.
func (l *Log) arriving(e *event.Event) {
	call := event.CallOf(e)
	if call.App == event.AppDatabase && len(call.Data) > 0 && kind(call.Data[0]) == kindStrong && l.host.Engine.Core.SiteOf(e.Log) != l.host.ID {
		l.arrivals.add(call.ID)
	}
}

// An indexer is the index as a recorder.
type indexer struct {
	*index
	log *Log
}

func (x indexer) Watch(entry engine.Entry) {
	switch effect := entry.Effect.(type) {
	case *replica.Delivery:
		switch r, m := weakRecord(effect.Event), x.log.machine; {
		case r.kind == kindWeak && r.database == m.id && m.held.Has(r.lane, r.number):
			x.appended(&r, effect.Position)
		case r.kind == kindPiece:
			x.piece(&r, entry, effect.Position)
		}
	case *replica.Execution:
		if effect.Call.App == event.AppDatabase {
			x.executed(effect, entry.Result, x.log.host.Engine.Base)
		}
	}
}

func (l *Log) afterRound() {
	e := l.host.Engine
	l.arrivals.endRound(e.Core.Primary())
	l.index.base.Store(e.Base)
}

// Seat returns what this site knows of its part, without asking the others. Its ID is zero if there is no database.
func (l *Log) Seat() Seat { return *l.seat.Load() }

// Founded is closed once this site knows of a database.
func (l *Log) Founded() <-chan struct{} { return l.founded }

// Found starts the network's database, whose position is empty, and gives this site the first slot.
func (l *Log) Found(ctx context.Context, appendOnly []string) error {
	if err := l.host.AwaitLevel(ctx, level, "a database needs"); err != nil {
		return err
	}
	result, err := l.call(ctx, &record{kind: kindFound, database: newID(), site: l.host.ID, tables: appendOnly}, true)
	if err == nil && result == nil {
		return ErrFounded
	}
	return err
}

// Join returns this site's seat. Only the first time needs a majority, for which it waits.
func (l *Log) Join(ctx context.Context) (Seat, error) {
	switch seat := l.Seat(); {
	case seat.ID == 0:
		return seat, ErrNotFounded
	case seat.Slot >= 0:
		return seat, nil
	}
	_, err := l.call(ctx, &record{kind: kindJoin, site: l.host.ID}, false)
	return l.Seat(), err
}

// AtOnePosition has every copy that is running call its Snapshot with this ID. It returns once that is ordered.
func (l *Log) AtOnePosition(ctx context.Context, id uint64) error {
	if l.Seat().ID == 0 {
		return ErrNotFounded
	}
	_, err := l.call(ctx, &record{kind: kindSnapshot, database: l.Seat().ID, id: id}, true)
	return err
}

// Run applies transactions to a copy until the context ends or the copy fails. Call it again to go on from the copy's own position.
func (l *Log) Run(ctx context.Context, c Copy) error {
	db, err := connect(ctx, c)
	if err != nil {
		return err
	}
	defer db.Close()
	return l.run(ctx, db, c.Yield)
}

// Schema returns the version of the copy's schema.
func (l *Log) Schema() uint64 {
	if r := l.last.Load(); r != nil {
		return r.schema.Load()
	}
	return 0
}

// Progress does not wait for the copy.
func (l *Log) Progress() Progress {
	p := Progress{Running: l.runner.Load() != nil, Ordered: l.ordered.Load(), Commits: l.commits.Load(), Conflicts: l.conflicts.Load()}
	if r := l.last.Load(); r != nil {
		p.Position, p.Blocker = r.position(), r.locks.blocker()
	}
	l.index.mu.Lock()
	defer l.index.mu.Unlock()
	held := l.index.held.Count()
	p.Stalled = l.index.hold.stalled()
	p.Applied, p.Waiting = p.Position.Through(0), held-min(held, p.Position.Count())
	return p
}

func newID() uint64 { return rand.Uint64() | 1 }
