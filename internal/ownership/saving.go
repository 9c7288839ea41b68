package ownership

import (
	"iter"

	"alertnet/internal/alert"
	"alertnet/internal/codec"
	"alertnet/strongops"
)

// What follows is the form in a checkpoint, which no other site reads.

// WriteOperation writes an operation with its outcome.
func WriteOperation(w *codec.Writer, op *Operation) {
	w.Bytes(op.Encode())
	w.String(string(op.Outcome))
	w.Uint(op.Granted)
	writeSelection(w, op.Obstacle)
	codec.WriteList(w, op.Former, writeSelection)
}

// ReadOperation reads what WriteOperation wrote.
func ReadOperation(r *codec.Reader) *Operation {
	call, ok := DecodeCall(r.Bytes())
	if !ok {
		r.Fail()
	}
	return &Operation{Call: call, Outcome: strongops.Outcome(r.Text()), Granted: r.Uint(), Obstacle: readSelection(r), Former: codec.ReadList(r, readSelection)}
}

// Save hands over each claim that has changed since the last call, or nil for one that has ended.
func (c *Claims) Save(set func(object string, saved []byte)) {
	for object := range c.unsaved {
		var w codec.Writer
		if held, found := c.held[object]; found {
			writeSelection(&w, held.Selection)
			w.Bytes(held.incident[:])
			w.Bool(held.lapsed)
		}
		set(object, w)
	}
	c.unsaved = map[string]bool{}
}

// RestoreClaims returns saved claims, each on the incident that it was on.
func RestoreClaims(saved iter.Seq[[]byte], home Home) (*Claims, error) {
	c, groups := newClaims(home), map[alert.ID][]strongops.Selection{}
	for value := range saved {
		in := codec.NewReader(value)
		held := claim{Selection: readSelection(in)}
		copy(held.incident[:], in.Bytes())
		if held.lapsed = in.Bool(); in.Err() != nil {
			return nil, in.Err()
		}
		c.held[held.Object], groups[held.incident] = held, append(groups[held.incident], held.Selection)
	}
	for incident, group := range groups {
		c.file(incident, group)
	}
	return c, nil
}
