// Package staff is the application that says who works for the network: their
// names, roles and credentials, known at every site.
//
// Every change is a weak write of one name's whole record, and all sites pick
// the same winner. So a removal needs no majority, and holds at once where it is
// made. Whatever lets someone in first waits for a majority. The records hold
// hashes, which leave this package only in the store and on the links between sites.
// A Roster is safe for concurrent use.
package staff

import (
	"maps"
	"slices"
	"sync"

	"alertnet/internal/alertlog"
	"alertnet/internal/auth"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
)

type machine struct {
	// mu lets a request be checked without waiting for a round. It is held only to copy records.
	mu sync.RWMutex
	// records is keyed by folded name. It keeps the removed, so that no late record brings one back.
	records      map[string]record
	byCredential map[auth.Hash]string
	// begun is closed by the first record.
	begun chan struct{}
}

// NewMachine returns an empty list of staff.
func NewMachine() engine.Machine {
	return &machine{records: map[string]record{}, byCredential: map[auth.Hash]string{}, begun: make(chan struct{})}
}

func (*machine) App() event.App                         { return event.AppStaff }
func (*machine) Understands([]byte) bool                { return false }
func (*machine) Execute([]byte, uint64, event.View) any { return nil }

func (m *machine) Deliver(e *event.Event) {
	if kind, payload := alertlog.PayloadOf(e); kind == alertlog.StaffPayload {
		m.take(codec.NewReader(payload))
	}
}

func (m *machine) take(in *codec.Reader) {
	r := readRecord(in)
	m.mu.Lock()
	defer m.mu.Unlock()
	key := fold(r.name)
	old := m.records[key]
	if in.Err() != nil || !r.supersedes(old) {
		return
	}
	if len(m.records) == 0 {
		close(m.begun)
	}
	delete(m.byCredential, old.credential())
	if m.records[key] = r; r.present() {
		m.byCredential[r.credential()] = key
	}
}

// Save writes nothing for an empty list, which leaves a base as the first release knows it.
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

func (m *machine) all() []record {
	m.mu.RLock()
	defer m.mu.RUnlock()
	records := make([]record, 0, len(m.records))
	for _, key := range slices.Sorted(maps.Keys(m.records)) {
		records = append(records, m.records[key])
	}
	return records
}

func (m *machine) count() int {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return len(m.records)
}

// named returns the zero record for a name that was never added.
func (m *machine) named(name string) record {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.records[fold(name)]
}

func (m *machine) holding(credential auth.Hash) record {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if key, found := m.byCredential[credential]; found {
		return m.records[key]
	}
	return record{}
}

// CarryOn writes again the staff of a lone site's former state.
func CarryOn(e *engine.Engine, former *engine.State) {
	for _, r := range engine.MachineOf[*machine](former).all() {
		e.Write(event.KindData, r.encode(), nil)
	}
}
