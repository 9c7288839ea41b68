package alertlog

import (
	"encoding/binary"
	"slices"
	"sync/atomic"

	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

// holdings knows which alerts the store holds, apart from the incident index, so that taking
// an alert never waits for correlation. The newest are in the loop's memory. For the rest the
// checkpoint only says where to look, and the store has the last word: so a wrong checkpoint
// can have an alert stored twice, but never have a new one turned away.
type holdings struct {
	store *store.Store
	space checkpoint.Space
	// recent belongs to the loop, and ends with the generation that is being filled.
	recent []generation
	// saved is the number of the last generation that the checkpoint has.
	saved atomic.Uint64
}

type generation struct {
	number uint64
	alerts map[alert.ID]holding
}

// A holding is zero for an alert that is not held.
type holding struct {
	event event.ID
	// mapping is the widest among the alert's copies, and position is where that copy lies.
	mapping  incident.Mapping
	position uint64
}

func (h holding) held() bool { return h.position != 0 }

// A finding is what the disk said when it had the generations up to saved. The zero value says nothing.
type finding struct {
	holding
	saved uint64
}

func newHoldings(db *store.Store, space checkpoint.Space) *holdings {
	h := &holdings{store: db, space: space, recent: []generation{{2, map[alert.ID]holding{}}}}
	h.saved.Store(1)
	return h
}

// search reads the disk, so it is for the caller's goroutine.
func (h *holdings) search(id alert.ID) finding {
	found := finding{saved: h.saved.Load()}
	value, _ := h.space.Get(id[:])
	position, _ := binary.Uvarint(value)
	if position == 0 {
		return found
	}
	if r, err := h.store.Header(position); err == nil {
		if stored, isAlert := AlertIn(r.Event); isAlert && stored == id {
			found.holding = holding{r.ID, mappingIn(r.Meta), position}
		}
	}
	return found
}

// find completes a search in the loop.
func (h *holdings) find(id alert.ID, earlier finding) holding {
	if found, known := h.inMemory(id); known {
		return found
	}
	if earlier.saved+1 < h.recent[0].number {
		// Memory has moved on since, which takes a caller that stood still for two saves.
		earlier = h.search(id)
	}
	return earlier.holding
}

func (h *holdings) inMemory(id alert.ID) (found holding, known bool) {
	for _, g := range slices.Backward(h.recent) {
		if found, known = g.alerts[id]; known {
			break
		}
	}
	return found, known
}

func (h *holdings) set(id alert.ID, to holding) { h.recent[len(h.recent)-1].alerts[id] = to }

// add takes a stored copy of an alert, given what was held before it.
func (h *holdings) add(id alert.ID, before, added holding) {
	if !before.held() {
		h.set(id, added)
	} else if added.mapping > before.mapping {
		h.set(id, holding{before.event, added.mapping, added.position})
	}
}

// Cut keeps the last saved generation in memory too, for the searches that began before it was saved.
func (h *holdings) Cut() (write func(*checkpoint.Batch), saved func()) {
	from, last := h.saved.Load(), h.recent[len(h.recent)-1].number
	h.recent = slices.DeleteFunc(h.recent, func(g generation) bool { return g.number < from })
	unsaved := slices.DeleteFunc(slices.Clone(h.recent), func(g generation) bool { return g.number <= from })
	h.recent = append(h.recent, generation{last + 1, map[alert.ID]holding{}})
	return func(batch *checkpoint.Batch) {
		var value []byte
		for _, g := range unsaved {
			for id, at := range g.alerts {
				if value = binary.AppendUvarint(value[:0], at.position); at.held() {
					batch.Set(h.space, id[:], value)
				} else {
					batch.Delete(h.space, id[:])
				}
			}
		}
	}, func() { h.saved.Store(last) }
}

func mappingIn(meta []byte) incident.Mapping {
	_, digest := PayloadOf(&event.Event{Kind: event.KindData, Meta: meta})
	return incident.MappingOf(digest)
}
