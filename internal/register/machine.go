package register

import (
	"maps"
	"slices"
	"sync"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
)

type machine struct {
	// mu lets a record be read without waiting for a round. It is held only to copy records.
	mu sync.RWMutex
	// tables is keyed by kind and then by key. It keeps the deleted, so that no late record brings one back.
	tables map[string]map[string]Record
	// changed is closed, and replaced, by every change.
	changed chan struct{}
}

// NewMachine returns an empty register.
func NewMachine() engine.Machine {
	return &machine{tables: map[string]map[string]Record{}, changed: make(chan struct{})}
}

func (*machine) App() event.App                         { return event.AppRegister }
func (*machine) Understands([]byte) bool                { return false }
func (*machine) Execute([]byte, uint64, event.View) any { return nil }

func (m *machine) Deliver(e *event.Event) {
	if kind, payload := alertlog.PayloadOf(e); kind == alertlog.RegisterPayload {
		m.take(codec.NewReader(payload))
	}
}

func (m *machine) take(in *codec.Reader) {
	r := readRecord(in)
	if in.Err() != nil || r.Key == "" {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.tables[r.Kind] == nil {
		m.tables[r.Kind] = map[string]Record{}
	}
	if r.supersedes(m.tables[r.Kind][r.Key]) {
		m.tables[r.Kind][r.Key] = r
		close(m.changed)
		m.changed = make(chan struct{})
	}
}

// Save writes nothing for an empty register, which leaves a base as the first release knows it.
func (m *machine) Save(w *codec.Writer) {
	if records := m.all(); len(records) > 0 {
		codec.WriteList(w, records, writeRecord)
	}
}

func (m *machine) Restore(in *codec.Reader) {
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		m.take(in)
	}
}

func (m *machine) all() (records []Record) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, table := range m.tables {
		records = slices.AppendSeq(records, maps.Values(table))
	}
	slices.SortFunc(records, byKindAndKey)
	return records
}

func (m *machine) at(kind, key string) Record {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.tables[kind][key]
}

func (m *machine) present(kind string, now time.Time) (records []Record) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, r := range m.tables[kind] {
		if r.present(now) {
			records = append(records, r)
		}
	}
	return records
}

// weigh returns what a table holds, the deleted included.
func (m *machine) weigh(kind string, now time.Time) (keys, size int) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, r := range m.tables[kind] {
		if !r.forgotten(now) {
			keys, size = keys+1, size+len(r.Value)
		}
	}
	return keys, size
}

// Sweep drops from a state the records that are past their Keep.
func Sweep(state *engine.State, now time.Time) {
	m := engine.MachineOf[*machine](state)
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, table := range m.tables {
		maps.DeleteFunc(table, func(_ string, r Record) bool { return r.forgotten(now) })
	}
}

// CarryOn writes again the records of a lone site's former state.
func CarryOn(e *engine.Engine, former *engine.State) {
	for _, r := range engine.MachineOf[*machine](former).all() {
		e.Write(event.KindData, r.encode(), nil)
	}
}
