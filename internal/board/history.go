package board

import (
	"encoding/binary"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
	"alertnet/internal/codec"
	"alertnet/internal/ownership"
)

// A Mark is a record in a timeline, with its outcome if it is a strong operation.
type Mark struct {
	Position  uint64
	Operation *Operation
}

// A filing is a mark as it is kept under an alert.
type filing struct {
	position uint64
	// ofAlert says that it is about one alert, and not about its incident.
	ofAlert bool
	// ran says that it stands for a strong operation.
	ran bool
	// lamport, if set, keeps it where it is at a split that comes earlier in the shared order.
	lamport uint64
}

// Each kind of entry has groups of its own, whose names start with one of these.
const (
	alertKind     = "a" // + ID: position, ofAlert
	copyKind      = "c" // + ID: position
	networkKind   = "n" // position
	objectKind    = "o" // + name: position
	reportKind    = "r" // + site: the time on a notifier's record, position
	trafficKind   = "t" // the last position of a run
	operationKind = "x" // position
	// byPosition, followed by a kind, lists that kind's entries by position, group and key.
	byPosition = "p"
)

var kinds = []string{alertKind, copyKind, networkKind, objectKind, reportKind, trafficKind, operationKind}

// History finds the records, other than alerts, that belong in timelines. It is
// kept in the checkpoint. A read that fails finds nothing, and ends the site's run.
type History struct {
	layer *checkpoint.Layer
	// Receivers has each site's last list of its receivers, which outlives pruning.
	Receivers map[string]uint64
	Traffic   Traffic
}

func newHistory(space checkpoint.Space) *History {
	h := &History{layer: checkpoint.NewLayer(space), Receivers: map[string]uint64{}}
	h.Traffic.history = h
	return h
}

func number(n uint64) []byte     { return binary.BigEndian.AppendUint64(make([]byte, 0, 32), n) }
func numberIn(key []byte) uint64 { return binary.BigEndian.Uint64(key) }

// past returns the first key after those that start with a number.
func past(n uint64) []byte { return checkpoint.After(number(n)) }

func idGroup(kind string, id alert.ID) string { return kind + string(id[:]) }

func nameGroup(kind, name string) string {
	w := codec.Writer(kind)
	w.String(name)
	return string(w)
}

// put stores an entry about a record, or with a nil value removes it.
func (h *History) put(position uint64, group string, key, value []byte) {
	listed := codec.Writer(number(position))
	listed.String(group)
	h.layer.Set(group, key, value)
	h.layer.Set(byPosition+group[:1], append(listed, key...), value[:0])
}

// list adds a record to a group that holds only positions.
func (h *History) list(group string, position uint64) {
	h.put(position, group, number(position), []byte{})
}

// A listing is an entry as it is found by its position.
type listing struct {
	position uint64
	group    string
	key      []byte
}

func (l listing) id() (id alert.ID) {
	copy(id[:], l.group[1:])
	return id
}

// each visits in order one kind's entries, from a key of the list up to a position.
func (h *History) each(kind string, from []byte, last uint64, visit func(at []byte, l listing) bool) {
	_ = h.layer.Scan(byPosition+kind, from, past(last), func(key, _ []byte) bool {
		in := codec.NewReader(key[8:])
		return visit(key, listing{numberIn(key), in.Text(), slices.Clone(in.Rest())})
	})
}

func (h *History) marks(group string, from, to []byte) (marks []Mark) {
	_ = h.layer.Scan(group, from, to, func(key, _ []byte) bool {
		marks = append(marks, Mark{Position: numberIn(key)})
		return true
	})
	return marks
}

func (f filing) key() []byte {
	key := codec.Writer(number(f.position))
	key.Bool(f.ofAlert)
	key.Bool(f.ran)
	return key
}

func filingOf(key, value []byte) filing {
	in := codec.NewReader(key[8:])
	return filing{numberIn(key), in.Bool(), in.Bool(), codec.NewReader(value).Uint()}
}

func (h *History) file(id alert.ID, f filing) {
	h.put(f.position, idGroup(alertKind, id), f.key(), binary.AppendUvarint(nil, f.lamport))
}

func (h *History) filed(id alert.ID) (filings []filing) {
	_ = h.layer.Scan(idGroup(alertKind, id), nil, nil, func(key, value []byte) bool {
		filings = append(filings, filingOf(key, value))
		return true
	})
	return filings
}

// move leaves with the remainder of a split what was written about the incident.
func (h *History) move(splitOff []alert.ID, stayer alert.ID, lamport uint64) {
	for _, id := range splitOff {
		for _, f := range h.filed(id) {
			if !f.ofAlert && f.lamport < lamport {
				h.put(f.position, idGroup(alertKind, id), f.key(), nil)
				h.file(stayer, f)
			}
		}
	}
}

// OfAlert returns in order the marks that are filed under an alert.
func (h *History) OfAlert(id alert.ID) (marks []Mark) {
	for _, f := range h.filed(id) {
		m := Mark{Position: f.position}
		if f.ran {
			saved, _ := h.layer.Get(operationKind, number(f.position))
			if saved == nil {
				continue
			}
			var err error
			if m.Operation, err = decodeOperation(saved); err != nil {
				h.layer.Fail(err)
				continue
			}
		}
		marks = append(marks, m)
	}
	return marks
}

// CopiesOf returns the records of an alert after its first.
func (h *History) CopiesOf(id alert.ID) []Mark { return h.marks(idGroup(copyKind, id), nil, nil) }

// OfObject returns the marks of an object that is neither an alert nor an incident.
func (h *History) OfObject(object string) []Mark {
	return h.marks(nameGroup(objectKind, object), nil, nil)
}

// NetworkBetween returns the starts, views, retirements and contacts after one position and up to another.
func (h *History) NetworkBetween(after, last uint64) []Mark {
	if after >= last {
		return nil
	}
	return h.marks(networkKind, past(after), past(last))
}

// OfNetwork reports whether a record is one of those.
func (h *History) OfNetwork(position uint64) bool {
	found, _ := h.layer.Get(networkKind, number(position))
	return found != nil
}

func timeKey(t time.Time) []byte { return number(uint64(max(t.UnixMicro(), 0))) }

// report lists a record of a site's notifier by the time that it bears.
func (h *History) report(site string, t time.Time, position uint64) {
	h.put(position, nameGroup(reportKind, site), append(timeKey(t), number(position)...), []byte{})
}

// reportsSince returns where the records of a site's notifier are, from a time on.
func (h *History) reportsSince(site string, t time.Time) (positions []uint64) {
	_ = h.layer.Scan(nameGroup(reportKind, site), timeKey(t), nil, func(key, _ []byte) bool {
		positions = append(positions, numberIn(key[8:]))
		return true
	})
	return positions
}

// file puts a remark on an object in its timeline. One that crossed a split
// goes to the same side whichever of the two arrived first.
func (b *Board) file(object string, position, lamport uint64) {
	switch id, ok := ownership.AlertOf(object); {
	case !ok:
		b.History.list(nameGroup(objectKind, object), position)
		b.touched.object(object)
	case ownership.IsIncident(object):
		b.fileUnder(b.Index.Heir(id, lamport), filing{position: position, lamport: lamport})
	default:
		b.fileUnder(id, filing{position: position, ofAlert: true})
	}
}

// fileWithClaim puts a mark in the timeline of the incident that a claim is on,
// which after a split need not be that of the alert in its name.
func (b *Board) fileWithClaim(object string, token uint64, f filing) {
	id, _ := ownership.AlertOf(object)
	present, _ := b.Index.Resolve(id)
	if home, found, _ := b.Index.Home(id, ownership.GenerationOf(object), token); found && home != present {
		id = home
	}
	b.fileUnder(id, f)
}

func (b *Board) fileUnder(id alert.ID, f filing) {
	b.History.file(id, f)
	b.touched.alerts(id)
}
