// Package engine carries out the protocol at one site: it takes inputs, and in
// each round syncs, sends, applies and answers, in that order. It knows no CAP.
//
// Applications sit on two seams. A Machine is small and deterministic, and is
// applied inside the round. A Follower reads the same entries at its own pace.
//
// An Engine has no goroutine, timer or socket. Package host drives it in the
// daemon, and package sim drives the same code over a fake Store and fake Links.
// The caller calls Skip if it has checkpoints, Replay and Start, and then repeats: Tick, any inputs, Finish.
// Nothing is safe for concurrent use unless it says so, but for Gate.
package engine

import (
	"iter"
	"sync/atomic"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A Store is the site's disk. Package store has the real one and says what each method promises.
type Store interface {
	Log
	AllHeaders() iter.Seq2[store.Record, error]
	Header(position uint64) (store.Record, error)
	Epoch() string
	Last() (uint64, error)
	Commit(store.Write) error
	Local(prefix string) (map[string][]byte, error)
	Previous() (log uint64, newLife bool)
	NoteExecuted(position, executed uint64) error
	Executed(last uint64) (uint64, error)
	Copied() bool
	Mark() error
	Unmark() error
}

// A Log is the part of a Store from which a State can be rebuilt.
type Log interface {
	Base() (store.Base, error)
	Headers(from, to uint64) iter.Seq2[store.Record, error]
}

// Config describes one start of a site.
type Config struct {
	// Config needs nothing that the store knows: Previous, NewLife, Suspect and Joining are read from there.
	replica.Config
	Machines Machines
	// Understands, if set, says why a data event is of a kind that this program does not know.
	Understands func(*event.Event) error
	// Remember returns once the directory's memory of its network is synced.
	Remember func(replica.Past) error
	// Replayed, if set, is called now and then during the replay, when every watcher has seen all up to a position.
	// An error ends the replay.
	Replayed func(position uint64) error
}

// An Entry is one step in a site's history: an event, a strong operation, a view or the like.
type Entry struct {
	replica.Effect
	// Received is when this site stored or executed it, in Unix milliseconds.
	Received int64
	// Result is what the machine made of an Execution.
	Result any
}

// Record returns the entry's event as it is stored, if it is one.
func (e Entry) Record() (r store.Record, origin string, ok bool) {
	if d, ok := e.Effect.(*replica.Delivery); ok {
		return store.Record{Position: d.Position, Received: e.Received, Event: d.Event}, d.Site, true
	}
	return r, "", false
}

// An Engine is one run of a site over one store.
type Engine struct {
	*State
	cfg   Config
	store Store
	now   time.Time

	// watchers and feeds get every entry once it is synced.
	watchers  []func(Entry)
	feeds     []*Feed
	bookmarks []*Bookmark
	afterSkip []func()
	// holds keep records from being pruned.
	holds []func() uint64

	links map[string]*link
	gate  atomic.Pointer[replica.Gate]
	// recent serves peers that are nearly up to date.
	recent store.Recent

	// These gather until the round's sync.
	entries   []Entry
	local     map[string][]byte
	afterSync []func()
	calls     map[event.ID]func(Entry)

	// What the disk was last told, so that it is told only changes.
	marked   bool
	executed uint64
	joining  uint64
	past     replica.Past
	lostTail error
}

// Watch adds a function that sees every entry, replayed or new, once it is synced
// and before anyone is answered. It runs inside the round, so it must be quick.
// A start may skip old entries: a watcher that needs them all uses WatchFrom.
func (e *Engine) Watch(watcher func(Entry)) { e.watchers = append(e.watchers, watcher) }

// AfterSkip adds a function for an application that holds on to something of a machine's, which Skip has just changed.
func (e *Engine) AfterSkip(refresh func()) { e.afterSkip = append(e.afterSkip, refresh) }

// Started is false during the replay, when nothing is news.
func (e *Engine) Started() bool { return e.gate.Load() != nil }

// Gate returns who may link. It is nil until the first round has finished.
func (e *Engine) Gate() *replica.Gate { return e.gate.Load() }

// Tick begins a round.
func (e *Engine) Tick(now time.Time) {
	e.now = now
	e.Core.Tick(now)
}

// Write appends a weak operation, which the machines see at once. It returns the event's ID and position.
func (e *Engine) Write(kind event.Kind, meta, body []byte) (event.ID, uint64) {
	id := e.Core.Write(kind, meta, body)
	e.take(e.Core.TakeEffects())
	return id, e.Core.Position()
}

// Refound makes a new network of the sites in reach. That ends a view, and so may run operations.
func (e *Engine) Refound() error {
	err := e.Core.Refound()
	e.take(e.Core.TakeEffects())
	return err
}

// SetLocal stores private state together with this round's events. A nil value deletes it.
func (e *Engine) SetLocal(name string, value []byte) { e.local[name] = value }

// AfterSync runs a function at the end of this round, when all that the engine holds is synced.
func (e *Engine) AfterSync(answer func()) { e.afterSync = append(e.afterSync, answer) }

// Submit starts a strong call. Done gets its Execution, or after Abandon perhaps a Voided.
func (e *Engine) Submit(app event.App, data []byte, done func(Entry)) (event.ID, error) {
	id, err := e.Core.Submit(app, data)
	if err == nil {
		e.calls[id] = done
	}
	return id, err
}

// take keeps the machines in step with the core, so that a write is judged by all that precedes it.
func (e *Engine) take(effects []replica.Effect) {
	e.entries = e.apply(e.entries, effects, e.now.UnixMilli())
}
