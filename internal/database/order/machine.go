package order

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"alertnet/internal/codec"
	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/event"
)

// A machine numbers the transactions. Every site has one, so that any site's base serves any other.
type machine struct {
	// id is zero until the database is founded, by the strong operation at foundedAt.
	id, foundedAt uint64
	appendOnly    []string
	// sites is in the order of their slots, which are never given again.
	sites []string
	// held has every transaction so far. Its Schema is unused: only a copy knows which changes commit.
	held change.Position
	// frozenBy is the transaction for which weak ones pause, until it runs or the view frozenIn ends.
	frozenBy, frozenIn uint64
	// reshaped is the number of the last transaction that may have changed an append-only table.
	reshaped uint64
	// arriving, if set, is told of each strong operation's event. It is no part of the state.
	arriving func(*event.Event)
}

// numbered is the result of a strong transaction.
type numbered struct{ id, number, sum uint64 }

// snapshotDue is the result of a request for snapshots.
type snapshotDue uint64

// NewMachine returns the machine of a site that knows no database.
func NewMachine() engine.Machine { return &machine{} }

func (*machine) App() event.App { return event.AppDatabase }

func (*machine) Understands(call []byte) bool {
	return len(call) > 0 && kind(call[0]) >= kindFound && kind(call[0]) <= kindStrong
}

func (m *machine) Execute(call []byte, order uint64, view event.View) any {
	r := decode(call)
	if r.kind == kindFound && m.id == 0 {
		m.id, m.foundedAt, m.appendOnly = r.database, order, r.tables
	}
	if m.id == 0 || r.kind != kindJoin && r.kind != kindBarrier && r.database != m.id {
		return nil
	}
	switch r.kind {
	case kindFound, kindJoin:
		if !slices.Contains(m.sites, r.site) {
			m.sites = append(m.sites, r.site)
		}
		return m.seat(r.site)
	case kindSnapshot:
		return snapshotDue(r.id)
	case kindFreeze:
		m.frozenBy, m.frozenIn = r.id, view.Number
	case kindThaw:
		if m.frozenBy == r.id {
			m.frozenBy = 0
		}
	case kindStrong:
		if r.frozen {
			if m.frozenBy != r.id || m.frozenIn != view.Number {
				return nil
			}
			m.frozenBy, m.reshaped = 0, m.held.Head+1
		}
		var chain codec.Writer
		chain.Word(m.held.Sum)
		chain.Word(r.id)
		m.held.Reach(m.held.Head+1, xxhash.Sum64(chain))
		m.held.Add(0, m.held.Head, m.held.Head)
		return numbered{r.id, m.held.Head, m.held.Sum}
	}
	return nil
}

func (m *machine) seat(site string) Seat {
	return Seat{ID: m.id, Slot: slices.Index(m.sites, site), AppendOnly: slices.Clone(m.appendOnly)}
}

// accepts is the same at every site, even for a salvaged event that is concurrent with the founding.
func (m *machine) accepts(r *record, e *event.Event) bool {
	return r.kind == kindWeak && m.id != 0 && r.database == m.id && e.Executed >= m.foundedAt && r.knows >= m.reshaped && r.lane != 0 && r.number != 0
}

// takesWeak reports whether a weak transaction written now cannot meet a changed table.
func (m *machine) takesWeak(r *record, view uint64) bool {
	return !m.frozen(view) && r.knows >= m.reshaped
}

func (m *machine) frozen(view uint64) bool { return m.frozenBy != 0 && m.frozenIn == view }

func (m *machine) Deliver(e *event.Event) {
	if e.Kind == event.KindOperation && m.arriving != nil {
		m.arriving(e)
	}
	if r := weakRecord(e); m.accepts(&r, e) {
		m.held.Add(r.lane, r.number, r.number)
	}
}

func (m *machine) Save(w *codec.Writer) {
	if m.id == 0 {
		return
	}
	w.Word(m.id)
	for _, n := range [...]uint64{m.foundedAt, m.frozenBy, m.frozenIn, m.reshaped} {
		w.Uint(n)
	}
	codec.WriteList(w, m.appendOnly, (*codec.Writer).String)
	codec.WriteList(w, m.sites, (*codec.Writer).String)
	w.Bytes(m.held.Encode())
}

func (m *machine) Restore(in *codec.Reader) {
	m.id, m.foundedAt, m.frozenBy, m.frozenIn, m.reshaped = in.Word(), in.Uint(), in.Uint(), in.Uint(), in.Uint()
	m.appendOnly, m.sites = codec.ReadList(in, (*codec.Reader).Text), codec.ReadList(in, (*codec.Reader).Text)
	if m.held.Merge(in.Bytes()) != nil {
		in.Fail()
	}
}
