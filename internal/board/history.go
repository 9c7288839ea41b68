package board

import (
	"maps"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

// A Mark is a record in a timeline, with its outcome if it is a strong operation.
type Mark struct {
	Position  uint64
	Operation *Operation
	// ofAlert says that it is about one alert, and not about its incident.
	ofAlert bool
	// lamport, if set, keeps it where it is at a split that comes earlier in the shared order.
	lamport uint64
}

// History finds the records, other than alerts, that belong in timelines.
// People write them, and retention prunes them.
type History struct {
	ByAlert  map[alert.ID][]Mark
	ByObject map[string][]Mark
	// Copies holds the records of an alert after its first.
	Copies map[alert.ID][]Mark
	// Selects holds the alerts that each select named. Its record keeps their incident settled.
	Selects map[uint64][]alert.ID
	// Network holds the starts, views, retirements and contacts, in order.
	Network []uint64
	// Receivers has each site's last list of its receivers, which outlives pruning.
	Receivers map[string]uint64
	Traffic   Traffic
}

func newHistory() History {
	return History{ByAlert: map[alert.ID][]Mark{}, ByObject: map[string][]Mark{}, Copies: map[alert.ID][]Mark{},
		Selects: map[uint64][]alert.ID{}, Receivers: map[string]uint64{}}
}

// file puts a remark on an object in its timeline. One that crossed a split
// goes to the same side whichever of the two arrived first.
func (b *Board) file(object string, r store.Record) {
	h := &b.History
	switch id, ok := ownership.AlertOf(object); {
	case !ok:
		h.ByObject[object] = append(h.ByObject[object], Mark{Position: r.Position})
	case ownership.IsIncident(object):
		id = b.Index.Heir(id, r.Lamport)
		h.ByAlert[id] = append(h.ByAlert[id], Mark{Position: r.Position, lamport: r.Lamport})
	default:
		h.ByAlert[id] = append(h.ByAlert[id], Mark{Position: r.Position, ofAlert: true})
	}
}

// fileWithClaim puts a mark in the timeline of the incident that a claim is on,
// which after a split need not be that of the alert in its name.
func (b *Board) fileWithClaim(object string, token uint64, m Mark) {
	id, _ := ownership.AlertOf(object)
	present, _ := b.Index.Resolve(id)
	if home, found, _ := b.Index.Home(id, ownership.GenerationOf(object), token); found && home != present {
		id = home
	}
	b.History.ByAlert[id] = append(b.History.ByAlert[id], m)
}

// move leaves with the remainder of a split what was written about the incident.
func (h *History) move(splitOff []alert.ID, stayer alert.ID, lamport uint64) {
	for _, id := range splitOff {
		marks := h.ByAlert[id]
		delete(h.ByAlert, id)
		for _, m := range marks {
			to := stayer
			if m.ofAlert || m.lamport >= lamport {
				to = id
			}
			h.ByAlert[to] = append(h.ByAlert[to], m)
		}
	}
}

// OfAlert returns the marks that are filed under an alert.
func (h *History) OfAlert(id alert.ID) []Mark { return slices.Clone(h.ByAlert[id]) }

// CopiesOf returns the records of an alert after its first.
func (h *History) CopiesOf(id alert.ID) []Mark { return slices.Clone(h.Copies[id]) }

// OfObject returns the marks of an object that is neither an alert nor an incident.
func (h *History) OfObject(object string) []Mark { return slices.Clone(h.ByObject[object]) }

// NetworkBetween returns the starts, views, retirements and contacts after one position and up to another.
func (h *History) NetworkBetween(after, last uint64) (marks []Mark) {
	for _, position := range h.Network {
		if position > after && position <= last {
			marks = append(marks, Mark{Position: position})
		}
	}
	return marks
}

// OfNetwork reports whether a record is in Network.
func (h *History) OfNetwork(position uint64) bool {
	_, found := slices.BinarySearch(h.Network, position)
	return found
}

// Prune forgets the records that are dropped.
func (h *History) Prune(drops func(position uint64) bool) {
	h.Network = slices.DeleteFunc(h.Network, drops)
	maps.DeleteFunc(h.Selects, func(position uint64, _ []alert.ID) bool { return drops(position) })
	h.Traffic.prune(drops)
	pruneMarks(h.ByAlert, drops)
	pruneMarks(h.Copies, drops)
	pruneMarks(h.ByObject, drops)
}

func pruneMarks[K comparable](history map[K][]Mark, drops func(uint64) bool) {
	for key, marks := range history {
		if history[key] = slices.DeleteFunc(marks, func(m Mark) bool { return drops(m.Position) }); len(history[key]) == 0 {
			delete(history, key)
		}
	}
}
