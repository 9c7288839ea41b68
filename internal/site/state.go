package site

import (
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

// state is what the synced events add up to.
type state struct {
	// position is the last record applied, and base the last one pruned.
	position, base uint64
	view           event.View
	logSites       map[uint64]string

	index      *incident.Index
	claims     claims
	operations operations
	history    history
	recent     recent
	// news is closed, and replaced, when something has been applied.
	news chan struct{}
}

func newState(db *store.Store) state {
	return state{logSites: map[uint64]string{}, index: newIndex(db), claims: newClaims(), history: newHistory(), news: make(chan struct{})}
}

func newIndex(db *store.Store) *incident.Index {
	return incident.NewIndex(incident.Loader{
		Digest: func(position uint64) ([]byte, error) {
			r, err := db.Header(position)
			if err != nil {
				return nil, err
			}
			_, digest := payloadOf(r.Event)
			return digest, nil
		},
		Alert: func(position uint64) (*cap.Alert, int, error) {
			r, err := db.Header(position)
			if err != nil {
				return nil, 0, err
			}
			alert, err := readAlert(db, r)
			return alert, r.BodySize, err
		},
	})
}

// readAlert parses a stored alert, reading its bytes if the record lacks them.
func readAlert(db *store.Store, r store.Record) (*cap.Alert, error) {
	if r.Body == nil {
		if err := db.Fill(r); err != nil {
			return nil, err
		}
	}
	result, err := cap.Read(r.Body, cap.Options{})
	if err != nil {
		return nil, err
	}
	return result.Documents[0].Alert, nil
}

func stampOf(e *event.Event) incident.Stamp { return incident.Stamp{Lamport: e.Lamport, Log: e.Log} }

// recent holds the last records, whole, for peers and streams that are nearly up to date.
type recent struct {
	records []store.Record
	size    int
}

const (
	maxRecentBytes = 2 << 20
	recordOverhead = 256
)

func (c *recent) add(records []store.Record) {
	for _, r := range records {
		c.size += r.Size() + recordOverhead
	}
	c.records = append(c.records, records...)
	for c.size > maxRecentBytes {
		c.size -= c.records[0].Size() + recordOverhead
		c.records[0] = store.Record{}
		c.records = c.records[1:]
	}
}

// recordAt looks a position up in records with no gaps.
func recordAt(records []store.Record, position uint64) (store.Record, bool) {
	if len(records) == 0 || position-records[0].Position >= uint64(len(records)) {
		return store.Record{}, false
	}
	return records[position-records[0].Position], true
}

// A mark is a record in a timeline, with its outcome if it is a strong operation.
type mark struct {
	position uint64
	op       *operation
}

// history finds the records, other than alerts, that belong in timelines.
// People write them, and retention prunes them.
type history struct {
	byAlert  map[alert.ID][]mark
	byObject map[string][]mark
	// copies holds the records of an alert after its first.
	copies map[alert.ID][]mark
	// network holds the starts, views, retirements and contacts, in order.
	network []uint64
	// receivers has each site's last list of its receivers, which outlives pruning.
	receivers map[string]uint64
}

func newHistory() history {
	return history{
		byAlert: map[alert.ID][]mark{}, byObject: map[string][]mark{}, copies: map[alert.ID][]mark{}, receivers: map[string]uint64{},
	}
}

func (h *history) add(object string, m mark) {
	if id, ok := alertOfObject(object); ok {
		h.byAlert[id] = append(h.byAlert[id], m)
	} else {
		h.byObject[object] = append(h.byObject[object], m)
	}
}

func (h *history) ofNetwork(position uint64) bool {
	_, found := slices.BinarySearch(h.network, position)
	return found
}
