// Package replica is the protocol of one site as a state machine: packets,
// calls and ticks go in, and a Batch of events to store, packets to send and
// effects to apply comes out. The daemon and the simulator drive the same one.
//
// The caller replays the stored events, calls Start, and from then on repeats:
// Tick, any inputs, Flush. It must sync a batch's Append, atomically, before it
// acts on any other part of that batch or shows any state to anyone. There is
// no I/O, goroutine or wall clock here, and no safety for concurrent use.
package replica

import (
	"cmp"
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/failuredetect"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// Config describes one start of a site.
type Config struct {
	Site string
	// Peers lists the other sites that this one was started with.
	Peers  []string
	Timing failuredetect.Timing
	// Level and Version are this program's.
	Level   event.Level
	Version string
	// Random returns unpredictable IDs.
	Random func() uint64
	// Previous is the Log of the last stored Batch, or zero for an empty disk.
	Previous uint64
	// NewLife gives up the vote of Previous, as after a restore.
	NewLife bool
	// Suspect marks a disk that may be a stale copy. It does not vote until
	// every other voter has vouched for it.
	Suspect bool
	// Past is what the data directory remembers, whatever became of its store.
	Past Past
	// Joining is what Joining returned when the last Batch was stored.
	Joining uint64
	// Stretch is how many positions are read at a time to locate old events, or zero for the usual number.
	Stretch uint64
}

// A Replica is one site's protocol state.
type Replica struct {
	cfg      Config
	founders []string

	// now stands still while the process does, so that a site that was paused
	// does not blame its peers for the silence.
	now  time.Duration
	wall time.Time

	lineage
	// own is the log being written. It is nil during replay.
	own *logState

	matrix    *clock.Matrix
	lamport   clock.Lamport
	position  uint64
	stretches stretches
	// base covers the pruned events.
	base clock.Vector
	// unstamped lists the logs that have grown since our last event.
	unstamped     []*logState
	holdback      clock.Holdback[arrival]
	holdbackBytes int

	order *strongops.Order
	calls calls

	views
	gossip
	levels
	// joining is the network of the first founded site that an unfounded one met.
	joining uint64

	batch Batch
}

// New returns an empty replica. ReadBase and Replay fill it.
func New(cfg Config) *Replica {
	founders := slices.Concat(cfg.Peers, cfg.Past.Sites, []string{cfg.Site})
	slices.Sort(founders)
	return &Replica{
		cfg: cfg, founders: slices.Compact(founders), joining: cfg.Joining,
		stretches: stretches{length: cmp.Or(cfg.Stretch, defaultStretch)},
		lineage:   newLineage(), matrix: &clock.Matrix{}, order: strongops.NewOrder(0, 0),
		calls: calls{waiting: map[event.ID]*call{}}, views: newViews(cfg.Timing),
		levels: levels{agreed: event.FirstLevel, needed: event.FirstLevel},
	}
}

// Start ends the replay and opens a new log. Executed counts the strong
// operations that this site is known to have run.
func (r *Replica) Start(now time.Time, executed uint64) {
	r.wall = now
	// A site that is new, or has long been off, takes alerts before it has caught up. With the stamps that it has
	// seen, they would belong before all the history that it lacks, and every site would have to group that again.
	r.lamport.Observe(uint64(max(now.UnixMicro(), 0)))
	r.executeDecided(min(executed, r.order.Executed()+uint64(len(r.order.Waiting()))))
	parent := r.byID[r.cfg.Previous]
	if parent == nil || !parent.begun() || parent.ended || r.cfg.NewLife || r.retired[parent.life] {
		parent = nil
	}
	r.begin(parent)
}

// Tick tells the time. Call it before each round of inputs, and at least once
// in every TickInterval.
func (r *Replica) Tick(now time.Time) {
	r.now += min(max(now.Sub(r.wall), 0), 2*r.cfg.Timing.Heartbeat)
	r.wall = now
}

// TickInterval returns the longest pause between two flushes.
func TickInterval(t failuredetect.Timing) time.Duration {
	return min(t.Heartbeat/10, 50*time.Millisecond)
}

// Flush does the work that the inputs have made due, and returns all output
// since the last Flush. During replay it only collects effects.
func (r *Replica) Flush() Batch {
	if r.own != nil && r.batch.Err == nil {
		r.watch()
		r.steer()
		r.issue()
		r.executeSafe()
		r.speak()
		r.batch.Log = r.own.id
	}
	batch := r.batch
	batch.Executed = r.order.Executed()
	r.batch = Batch{Err: batch.Err}
	return batch
}

// TakeEffects returns the effects so far, which the next Flush then leaves out.
// They are not yet synced.
func (r *Replica) TakeEffects() []Effect {
	effects := r.batch.Effects
	r.batch.Effects = nil
	return effects
}

// fail stops the replica. Going on could spread a history that others do not share.
func (r *Replica) fail(err error) {
	if r.batch.Err == nil {
		r.batch.Err = err
	}
}

func (r *Replica) emit(effect Effect) { r.batch.Effects = append(r.batch.Effects, effect) }
