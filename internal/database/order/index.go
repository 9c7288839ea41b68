package order

import (
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// pieceLife is how long pieces that no transaction has claimed hold back the pruning.
const pieceLife = 24 * time.Hour

// A note says where a transaction lies in the store. One with no number asks for a snapshot, whose ID is its sum.
type note struct{ position, lane, number, sum uint64 }

func (n note) isSnapshot() bool { return n.number == 0 }

func (n note) addTo(p *change.Position) {
	if n.isSnapshot() {
		return
	}
	if p.Add(n.lane, n.number, n.number); n.lane == 0 {
		p.Reach(n.number, n.sum)
	}
}

// A transfer is the pieces of one transaction.
type transfer struct {
	positions []uint64
	received  time.Time
	// claim is the place after its transaction's note, or zero while there is none.
	claim uint64
}

// An index lists the transactions in the store, in the order in which this site met them. A note's
// place counts from the start of this run. The loop writes it, and never waits for the database.
type index struct {
	mu sync.Mutex
	// pruned has the transactions before the notes, and held those and the notes.
	pruned, held change.Position
	first        uint64
	notes        []note
	// durable is the place before which the server cannot lose anything.
	durable   uint64
	transfers map[uint64]*transfer
	// bare has the calls, by number, whose events were pruned before they ran.
	bare map[uint64][]byte
	// grown signals a new note.
	grown chan struct{}
}

func newIndex(base *change.Position) *index {
	return &index{
		pruned: base.Clone(), held: base.Clone(),
		transfers: map[uint64]*transfer{}, bare: map[uint64][]byte{}, grown: make(chan struct{}, 1),
	}
}

// add needs the lock.
func (x *index) add(n note, id uint64) {
	x.notes = append(x.notes, n)
	n.addTo(&x.held)
	if t := x.transfers[id]; t != nil {
		t.claim = x.first + uint64(len(x.notes))
	}
	select {
	case x.grown <- struct{}{}:
	default:
	}
}

func (x *index) executed(e *replica.Execution, result any, base uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	position := max(e.Position, base+1)
	switch result := result.(type) {
	case numbered:
		if e.Position == 0 {
			x.bare[result.number] = e.Call.Data
		}
		x.add(note{position: position, number: result.number, sum: result.sum}, result.id)
	case snapshotDue:
		x.add(note{position: position, sum: uint64(result)}, 0)
	}
}

func (x *index) appended(r *record, position uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	// A salvaged transaction may come twice.
	if !x.held.Has(r.lane, r.number) {
		x.add(note{position: position, lane: r.lane, number: r.number}, r.id)
	}
}

func (x *index) piece(r *record, entry engine.Entry, position uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.transfers[r.id] == nil {
		x.transfers[r.id] = &transfer{}
	}
	t := x.transfers[r.id]
	t.positions, t.received = append(t.positions, position), time.UnixMilli(entry.Received)
}

// end returns the place after the last note.
func (x *index) end() uint64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.first + uint64(len(x.notes))
}

// from returns up to limit notes, and the place of the first, which is later than asked if those were pruned.
func (x *index) from(place uint64, limit int) ([]note, uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	place = max(place, x.first)
	rest := x.notes[place-x.first:]
	return rest[:min(limit, len(rest))], place
}

// A standing says how a copy's position relates to the log.
type standing int

const (
	within standing = iota
	behind
	// ahead holds what this site has yet to receive, if the network has it at all.
	ahead
	diverged
)

func (x *index) judge(p *change.Position) standing {
	x.mu.Lock()
	defer x.mu.Unlock()
	switch {
	case p.Head >= x.pruned.Head && p.Head <= x.held.Head && p.Sum != x.sumAt(p.Head):
		return diverged
	case !p.Covers(&x.pruned):
		return behind
	case !x.held.Covers(p):
		return ahead
	}
	return within
}

func (x *index) sumAt(number uint64) uint64 {
	for _, n := range slices.Backward(x.notes) {
		if n.lane == 0 && n.number == number && !n.isSnapshot() {
			return n.sum
		}
	}
	return x.pruned.Sum
}

// rewind forgets what was durable, since the server may have been restored.
func (x *index) rewind() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.durable = 0
}

// keep notes that the server cannot lose what comes before a place.
func (x *index) keep(place uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.durable = place
}

// spare returns the last position that the copy cannot need again.
func (x *index) spare(now time.Time) uint64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	spare := uint64(store.End)
	for _, n := range x.notes[max(x.durable, x.first)-x.first:] {
		spare = min(spare, n.position-1)
	}
	for _, t := range x.transfers {
		if t.claim > x.durable || t.claim == 0 && now.Sub(t.received) < pieceLife {
			spare = min(spare, t.positions[0]-1)
		}
	}
	return spare
}

// prune forgets what the store has.
func (x *index) prune(base uint64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	gone := 0
	for ; gone < len(x.notes) && x.notes[gone].position <= base; gone++ {
		x.notes[gone].addTo(&x.pruned)
	}
	x.notes, x.first = slices.Clone(x.notes[gone:]), x.first+uint64(gone)
	maps.DeleteFunc(x.bare, func(number uint64, _ []byte) bool { return number <= x.pruned.Head })
	maps.DeleteFunc(x.transfers, func(_ uint64, t *transfer) bool { return t.positions[0] <= base })
}

// read returns a note's record, with its changes unless they are in pieces.
func (x *index) read(db *store.Store, n note) (record, error) {
	x.mu.Lock()
	call := x.bare[n.number]
	x.mu.Unlock()
	if call != nil && n.lane == 0 {
		return decode(call), nil
	}
	stored, err := db.Header(n.position)
	if err != nil {
		return record{}, err
	}
	if n.lane == 0 {
		return decode(event.CallOf(stored.Event).Data), nil
	}
	r := weakRecord(stored.Event)
	err = db.Fill(stored)
	r.data = stored.Body
	return r, err
}

// changes puts a transaction together.
func (x *index) changes(db *store.Store, r *record) (*change.Transaction, error) {
	if r.pieces == 0 {
		return change.Decode(r.data)
	}
	var positions []uint64
	x.mu.Lock()
	if t := x.transfers[r.id]; t != nil {
		positions = t.positions
	}
	x.mu.Unlock()
	if uint64(len(positions)) != r.pieces {
		return nil, store.ErrNotFound
	}
	data := make([]byte, 0, min(r.size, change.MaxBytes))
	for _, position := range positions {
		stored, err := db.Header(position)
		if err == nil {
			err = db.Fill(stored)
		}
		if err != nil {
			return nil, err
		}
		data = append(data, stored.Body...)
	}
	return change.Decode(data)
}

// holdsMoreOf reports whether any note from a place on is one that a position has, and moves the place to the end.
func (x *index) holdsMoreOf(p *change.Position, place *uint64) bool {
	notes, from := x.from(*place, math.MaxInt)
	*place = from + uint64(len(notes))
	return slices.ContainsFunc(notes, func(n note) bool { return p.Has(n.lane, n.number) })
}

func (x *index) kept() uint64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.durable
}
