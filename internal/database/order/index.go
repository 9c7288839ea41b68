package order

import (
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/checkpoint"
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
// place counts from when the index began. The newest notes are in memory, and the rest in pages.
// The loop writes it, and never waits for the database or the disk: the lock is held across neither.
type index struct {
	space checkpoint.Space
	// pageNotes is how many notes make a page.
	pageNotes uint64
	// base is the engine's. Whoever next reads the index drops the notes up to there, under dropping.
	base     atomic.Uint64
	dropping sync.Mutex
	dropped  atomic.Uint64
	// deleted belongs to whoever saves, and is the place before which no page is left.
	deleted uint64

	mu sync.Mutex
	contents
	// durable is the place before which the server cannot lose anything. Floor is
	// the position of a note no later than that, so it stands in for the pages when the loop asks.
	durable, floor uint64
	// grown signals a new note.
	grown chan struct{}
}

// contents is what an index saves, besides its pages.
type contents struct {
	// pruned has the transactions before the place first, inPages those before the place paged, and held all.
	pruned, inPages, held change.Position
	first, paged          uint64
	notes                 []note
	// highest is the last position of any note. No note's records have lain more than lag before that.
	highest, lag uint64
	// transfers has those that no note in a page has claimed.
	transfers map[uint64]*transfer
	// bare has the calls, by number, whose events were pruned before they ran.
	bare map[uint64][]byte
	hold hold
}

// add needs the lock.
func (x *index) add(n note, id uint64) {
	x.notes = append(x.notes, n)
	n.addTo(&x.held)
	earliest := n.position
	if t := x.transfers[id]; t != nil {
		t.claim, earliest = x.paged+uint64(len(x.notes)), min(earliest, t.positions[0])
	}
	x.highest = max(x.highest, n.position)
	x.lag = max(x.lag, x.highest-earliest)
	x.hold.start()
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
	return x.paged + uint64(len(x.notes))
}

// from returns up to limit notes, and the place of the first, which is later than asked if those were pruned.
func (x *index) from(place uint64, limit int) (notes []note, first uint64, err error) {
	if err := x.prune(); err != nil {
		return nil, 0, err
	}
	notes, first, err = x.notesFrom(place)
	return notes[:min(limit, len(notes))], first, err
}

// notesFrom returns the rest of a page, or of the notes in memory.
func (x *index) notesFrom(place uint64) ([]note, uint64, error) {
	for {
		x.mu.Lock()
		first, paged, notes := x.first, x.paged, x.notes
		x.mu.Unlock()
		if place = max(place, first); place >= paged {
			return notes[place-paged:], place, nil
		}
		p, err := x.pageOf(place)
		if err == nil {
			return p.notes[place-p.first:], place, nil
		}
		if !errors.Is(err, store.ErrNotFound) {
			return nil, place, err
		}
	}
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

func (x *index) judge(p *change.Position) (standing, error) {
	if err := x.prune(); err != nil {
		return within, err
	}
	x.mu.Lock()
	c := x.contents
	c.pruned, c.held = x.pruned.Clone(), x.held.Clone()
	x.mu.Unlock()
	if p.Head >= c.pruned.Head && p.Head <= c.held.Head {
		if sum, known, err := x.sumAt(&c, p.Head); err != nil {
			return within, err
		} else if known && sum != p.Sum {
			return diverged, nil
		} else if !known {
			// It has just been pruned.
			return behind, nil
		}
	}
	switch {
	case !p.Covers(&c.pruned):
		return behind, nil
	case !c.held.Covers(p):
		return ahead, nil
	}
	return within, nil
}

func (x *index) sumAt(c *contents, number uint64) (sum uint64, known bool, err error) {
	for _, p := range []*change.Position{&c.pruned, &c.inPages} {
		if p.Head == number {
			return p.Sum, true, nil
		}
	}
	notes := c.notes
	if number < c.inPages.Head {
		var p page
		if p, err = x.lastPage(c.paged, func(before *change.Position) bool { return before.Head < number }); err != nil {
			return 0, false, err
		}
		notes = p.notes
	}
	at := slices.IndexFunc(notes, func(n note) bool { return n.lane == 0 && n.number == number })
	if at < 0 {
		return 0, false, nil
	}
	return notes[at].sum, true, nil
}

// startFor returns a place before which a copy has every transaction, and soon after which it lacks one.
func (x *index) startFor(p *change.Position) uint64 {
	x.mu.Lock()
	paged, covered := x.paged, p.Covers(&x.inPages)
	x.mu.Unlock()
	if covered {
		return paged
	}
	// Zero is always right, and whoever reads from there meets the error.
	found, _ := x.lastPage(paged, p.Covers)
	return found.first
}

// rewind forgets what was durable, since the server may have been restored.
func (x *index) rewind() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.durable, x.floor = 0, 0
}

// keep notes that the server cannot lose what comes before a place.
func (x *index) keep(place uint64) {
	notes, _, err := x.notesFrom(place)
	x.mu.Lock()
	defer x.mu.Unlock()
	end := x.paged + uint64(len(x.notes))
	if x.durable = place; err == nil && len(notes) > 0 {
		x.floor = notes[0].position
	} else if place == end {
		x.floor = x.highest
	}
	x.hold.reach(place, end)
}

// spare returns the last position that the copy cannot need again, or has no more claim to.
func (x *index) spare(now time.Time) uint64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	spare, from := uint64(store.End), max(x.durable, x.first)
	if x.hold.stalled() >= MaxHold {
		return spare
	}
	if from < x.paged {
		spare = x.floor - min(x.floor, x.lag+1)
	}
	for _, n := range x.notes[max(from, x.paged)-x.paged:] {
		spare = min(spare, n.position-1)
	}
	for _, t := range x.transfers {
		if t.claim > x.durable || t.claim == 0 && now.Sub(t.received) < pieceLife {
			spare = min(spare, t.positions[0]-1)
		}
	}
	return spare
}

// prune forgets what the store has. It may read the disk.
func (x *index) prune() error {
	if x.dropped.Load() == x.base.Load() {
		return nil
	}
	x.dropping.Lock()
	defer x.dropping.Unlock()
	base := x.base.Load()
	for more := true; more; {
		notes, place, err := x.notesFrom(0)
		if err != nil {
			return err
		}
		x.mu.Lock()
		gone := 0
		for ; gone < len(notes) && notes[gone].position <= base; gone++ {
			notes[gone].addTo(&x.pruned)
		}
		x.first, more = place+uint64(gone), gone > 0
		maps.DeleteFunc(x.bare, func(number uint64, _ []byte) bool { return number <= x.pruned.Head })
		maps.DeleteFunc(x.transfers, func(_ uint64, t *transfer) bool { return t.positions[0] <= base })
		x.mu.Unlock()
	}
	x.dropped.Store(base)
	return nil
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

// changes puts together the transaction whose note is at a place.
func (x *index) changes(db *store.Store, r *record, place uint64) (*change.Transaction, error) {
	if r.pieces == 0 {
		return change.Decode(r.data)
	}
	var positions []uint64
	x.mu.Lock()
	if t := x.transfers[r.id]; t != nil {
		positions = t.positions
	}
	paged := x.paged
	x.mu.Unlock()
	if place < paged {
		p, err := x.pageOf(place)
		if err != nil {
			return nil, err
		}
		if t := p.transfers[r.id]; t != nil {
			positions = t.positions
		}
	}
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
func (x *index) holdsMoreOf(p *change.Position, place *uint64) (holds bool) {
	for {
		notes, from, _ := x.from(*place, math.MaxInt)
		*place = from + uint64(len(notes))
		holds = holds || slices.ContainsFunc(notes, func(n note) bool { return p.Has(n.lane, n.number) })
		if len(notes) == 0 {
			return holds
		}
	}
}

func (x *index) kept() uint64 {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.durable
}
