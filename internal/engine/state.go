package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A Machine is state that every site builds alike from the strong operations
// of one application. It has no I/O, clock or randomness, and is quick. Between
// rounds it holds only what is synced, so that is when to read it.
type Machine interface {
	App() event.App
	// Understands reports whether a call is of a kind that this program knows.
	Understands(call []byte) bool
	// Execute runs a call at its place in the order, and returns the Entry's Result.
	Execute(call []byte, order uint64, view event.View) any
	// Deliver offers every event, in case the machine has weak writes too. Their order differs between sites.
	Deliver(*event.Event)
	// Save writes the state for a base or a checkpoint. Restore reads just that into a machine
	// that is new, or has been given nothing but an earlier state of the same history.
	// A machine after the first that writes nothing is left out.
	Save(*codec.Writer)
	Restore(*codec.Reader)
}

// Machines returns a new, empty set. The first keeps its place for good.
type Machines func() []Machine

// A State is what a run of events adds up to: the protocol's and the machines'.
type State struct {
	// Core is for questions and for changes of the site list. Events go through the Engine.
	Core *replica.Replica
	// Base is the position of the last pruned event.
	Base     uint64
	machines []Machine
	// view is the one that the next effect happened in. The core's may be ahead.
	view event.View
	// replayed is the last entry that a replay has yielded since the base.
	replayed Cursor
}

// MachineOf returns a state's machine of a type, which it must have.
func MachineOf[T Machine](s *State) T {
	return s.machines[slices.IndexFunc(s.machines, func(m Machine) bool { _, is := m.(T); return is })].(T)
}

func (s *State) machine(app event.App) Machine {
	for _, m := range s.machines {
		if m.App() == app {
			return m
		}
	}
	return nil
}

// ReadState returns the state that a base holds, apart from any running site.
func ReadState(base store.Base, machines Machines) (*State, error) {
	return readState(replica.Config{Level: event.NewestLevel}, base, machines)
}

func readState(cfg replica.Config, base store.Base, machines Machines) (*State, error) {
	s := &State{Core: replica.New(cfg), Base: base.Position, machines: machines()}
	if base.State == nil {
		return s, nil
	}
	in := codec.NewReader(base.State)
	if err := s.Core.ReadBase(in, s.machines[0].Restore); err != nil {
		return nil, err
	}
	for len(in.Rest()) > 0 {
		app, saved := event.App(in.Byte()), codec.NewReader(in.Bytes())
		m := s.machine(app)
		if m == nil {
			return nil, fmt.Errorf("the base holds application %d, which this program lacks: %w", app, replica.ErrTooOld)
		}
		if m.Restore(saved); cmp.Or(in.Err(), saved.Err()) != nil {
			return nil, fmt.Errorf("read the base: %w", codec.ErrMalformed)
		}
	}
	s.view = s.Core.View()
	return s, nil
}

// Encode returns the state for a base. It must not be a running site's.
func (s *State) Encode() ([]byte, error) {
	w, err := s.Core.WriteBase(s.machines[0].Save)
	if err != nil {
		return nil, err
	}
	for _, m := range s.machines[1:] {
		var saved codec.Writer
		if m.Save(&saved); len(saved) == 0 {
			continue
		}
		w.Byte(byte(m.App()))
		w.Bytes(saved)
	}
	return w, nil
}

// Replay takes in a stored record after the base, and appends its entries to a list.
func (s *State) Replay(entries []Entry, r store.Record) ([]Entry, error) {
	if err := s.Core.Replay(r.Position, r.Event); err != nil {
		return entries, err
	}
	before := len(entries)
	entries = s.apply(entries, s.Core.TakeEffects(), r.Received)
	for _, entry := range entries[before:] {
		s.replayed.Pass(entry)
	}
	return entries, nil
}

// ExecuteWaiting completes the rebuilt state of a lone site with its last strong operations.
func (s *State) ExecuteWaiting() {
	s.Core.ExecuteWaiting()
	s.apply(nil, s.Core.TakeEffects(), 0)
}

func (s *State) apply(entries []Entry, effects []replica.Effect, received int64) []Entry {
	for _, effect := range effects {
		entry := Entry{Effect: effect, Received: received}
		switch effect := effect.(type) {
		case *replica.Delivery:
			for _, m := range s.machines {
				m.Deliver(effect.Event)
			}
		case *replica.Execution:
			if m := s.machine(effect.Call.App); m != nil {
				entry.Result = m.Execute(effect.Call.Data, effect.Order, s.view)
			}
		case replica.Installed:
			s.view = effect.View
		}
		entries = append(entries, entry)
	}
	return entries
}

// Rebuild returns the state of a log up to a position, apart from any running site.
// Include, if set, picks the records after the base that count. After an error in
// those, the state is as far as it got.
func Rebuild(ctx context.Context, log Log, machines Machines, to uint64, include func(store.Record) bool) (*State, error) {
	base, err := log.Base()
	if err != nil {
		return nil, err
	}
	s, err := ReadState(base, machines)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for r, err := range log.Headers(base.Position+1, to) {
		if err == nil && (include == nil || include(r)) {
			entries, err = s.Replay(entries[:0], r)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return s, err
		}
	}
	return s, nil
}
