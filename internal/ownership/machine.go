// Package ownership is the application that says who holds what: the table of
// selections as a machine, the form of its calls, and the claims on incidents
// that a follower derives from them. Nothing here is safe for concurrent use.
package ownership

import (
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// A Machine is the table of selections and fields.
type Machine struct{ strongops.Table }

// Of returns the machine in a state.
func Of(s *engine.State) *Machine { return engine.MachineOf[*Machine](s) }

// App implements engine.Machine.
func (*Machine) App() event.App { return event.AppOwnership }

// Understands implements engine.Machine.
func (*Machine) Understands(call []byte) bool {
	return len(call) > 0 && strongops.Verb(call[0]) <= strongops.TakeOver
}

// Execute returns a Result. A malformed call does nothing, at every site alike.
func (m *Machine) Execute(data []byte, order uint64, view event.View) any {
	call, ok := DecodeCall(data)
	if !ok {
		return nil
	}
	if call.Verb == strongops.TakeOver && call.Expect != 0 {
		for _, object := range call.Objects {
			if s, held := m.Lookup(object); held && s.Token > call.Expect && !call.IsCaller(s.Owner) {
				return summarize(call, strongops.Result{Outcome: strongops.Refused, Obstacle: s})
			}
		}
	}
	return summarize(call, m.Apply(call.Request, order, view.Seats.Idle))
}

// Deliver applies field updates.
func (m *Machine) Deliver(e *event.Event) {
	if field, ok := FieldOf(e); ok {
		m.Write(field)
	}
}

// Save implements engine.Machine.
func (m *Machine) Save(w *codec.Writer) {
	codec.WriteList(w, slices.Collect(m.Selections()), writeSelection)
	codec.WriteList(w, slices.Collect(m.AllFields()), writeField)
}

// Restore implements engine.Machine.
func (m *Machine) Restore(in *codec.Reader) {
	m.Table = strongops.Table{}
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		m.Table.Restore(readSelection(in))
	}
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		m.Write(readField(in))
	}
}

// SetField is the owner's weak update of a field, as an input to a round. A
// token of zero stands for the writer's present one.
func SetField(e *engine.Engine, field strongops.Field) (event.ID, error) {
	token, err := Of(e.State).Permit(field)
	if err != nil {
		return event.ID{}, err
	}
	field.Token = token
	field.Lamport, field.Origin = e.Core.Stamp()
	var meta codec.Writer
	writeField(&meta, field)
	id, _ := e.Write(event.KindField, meta, nil)
	return id, nil
}

func writeSelection(w *codec.Writer, s strongops.Selection) {
	w.String(s.Object)
	writeOwner(w, s.Owner)
	w.Uint(s.Token)
}

func readSelection(r *codec.Reader) strongops.Selection {
	return strongops.Selection{Object: r.Text(), Owner: readOwner(r), Token: r.Uint()}
}
