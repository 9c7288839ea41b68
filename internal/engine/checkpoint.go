package engine

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"alertnet/internal/codec"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// checkpointFormat changes with anything that a checkpoint holds, a machine's state included.
const checkpointFormat = 1

// A Checkpoint is the state that a replay has at one record, so that a start can skip to there.
// It is only ever made by replaying synced records, never from a running site, whose state is
// ahead of its log. It is a cache: the store alone says what the site has promised.
type Checkpoint struct {
	// Cursor is that of the last entry before it.
	Cursor
	// origin stands for the format, the program's level and the base, and anchor for the record.
	origin, anchor uint64
	state          []byte
}

// Encode returns the checkpoint with a checksum.
func (c *Checkpoint) Encode() []byte {
	w := make(codec.Writer, 0, len(c.state)+64)
	for _, n := range [...]uint64{c.origin, c.anchor, c.Position, c.Order} {
		w.Word(n)
	}
	w = append(w, c.state...)
	w.Word(xxhash.Sum64(w))
	return w
}

// DecodeCheckpoint reads what Encode wrote.
func DecodeCheckpoint(data []byte) (*Checkpoint, error) {
	end := len(data) - 8
	if end < 0 || xxhash.Sum64(data[:end]) != binary.LittleEndian.Uint64(data[end:]) {
		return nil, errors.New("it is damaged")
	}
	in := codec.NewReader(data[:end])
	return &Checkpoint{origin: in.Word(), anchor: in.Word(), Cursor: Cursor{in.Word(), in.Word()}, state: in.Rest()}, in.Err()
}

// A Checkpointer makes and judges the checkpoints of one store and one base. It shares
// nothing with the running engine, so it is safe for concurrent use, and may be slow.
type Checkpointer struct {
	cfg    Config
	store  Store
	base   store.Base
	origin uint64
}

// Checkpointer takes the store's base, or one that is about to replace it. It is safe for concurrent use.
func (e *Engine) Checkpointer(base store.Base) *Checkpointer {
	var w codec.Writer
	for _, n := range [...]uint64{checkpointFormat, uint64(e.cfg.Level), base.Position, xxhash.Sum64(base.State)} {
		w.Word(n)
	}
	return &Checkpointer{cfg: e.cfg, store: e.store, base: base, origin: xxhash.Sum64(w)}
}

// Check says why a checkpoint is not of this history, if it is not.
func (k *Checkpointer) Check(c *Checkpoint) error {
	if c.origin != k.origin || c.Position <= k.base.Position {
		return errors.New("it is of another format, or of another pruning")
	}
	switch anchor, err := anchorIn(k.store, c.Position); {
	case errors.Is(err, store.ErrNotFound):
		return errors.New("it is ahead of the store")
	case err != nil:
		return err
	case anchor != c.anchor:
		return errors.New("it is of another store")
	}
	return nil
}

// Advance replays the records up to a position, from a checkpoint before it or else from the base.
// They must be synced. It fails with replica.ErrNoCheckpoint if the network had not been founded by then.
func (k *Checkpointer) Advance(ctx context.Context, from *Checkpoint, to uint64) (*Checkpoint, error) {
	s, err := readState(k.cfg.Config, k.base, k.cfg.Machines)
	if err != nil {
		return nil, err
	}
	if from != nil && from.Position <= to && k.Check(from) == nil {
		if err := s.restore(from); err != nil {
			return nil, err
		}
	}
	var entries []Entry
	for r, err := range k.store.Headers(max(s.Base, s.replayed.Position)+1, to) {
		if err == nil {
			entries, err = s.Replay(entries[:0], r)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return k.write(s)
}

func (k *Checkpointer) write(s *State) (*Checkpoint, error) {
	if s.replayed.Position <= k.base.Position {
		return nil, replica.ErrNoCheckpoint
	}
	var w codec.Writer
	if err := replica.WriteCheckpoint(&w, s.Core); err != nil {
		return nil, err
	}
	codec.WriteList(&w, s.machines, func(w *codec.Writer, m Machine) {
		var saved codec.Writer
		m.Save(&saved)
		w.Byte(byte(m.App()))
		w.Bytes(saved)
	})
	anchor, err := anchorIn(k.store, s.replayed.Position)
	return &Checkpoint{Cursor: s.replayed, origin: k.origin, anchor: anchor, state: w}, err
}

// restore takes a state from its base to a checkpoint, in place, since applications already hold its parts.
func (s *State) restore(c *Checkpoint) error {
	in := codec.NewReader(c.state)
	core, err := replica.ReadCheckpoint(in, s.Core)
	if err != nil {
		return err
	}
	if in.Count() != len(s.machines) {
		in.Fail()
	}
	for _, m := range s.machines {
		if in.Byte() != byte(m.App()) {
			in.Fail()
		}
		if saved := codec.NewReader(in.Bytes()); len(saved.Rest()) > 0 {
			if m.Restore(saved); saved.Err() != nil || len(saved.Rest()) > 0 {
				in.Fail()
			}
		}
	}
	if in.Err() != nil || len(in.Rest()) > 0 {
		return fmt.Errorf("read the checkpoint: %w", codec.ErrMalformed)
	}
	*s.Core = *core
	s.view, s.replayed = core.View(), c.Cursor
	return nil
}

// Skip moves an engine that has yet to replay to the newest of some checkpoints that is of its history, and
// is not after any reader's cursor. It returns that one, or nil. Plain watchers never see the entries before it.
func (e *Engine) Skip(checkpoints []*Checkpoint) (*Checkpoint, error) {
	base, err := e.store.Base()
	if err != nil {
		return nil, err
	}
	k, saved := e.Checkpointer(base), e.Saved()
	for _, c := range slices.SortedFunc(slices.Values(checkpoints), func(a, b *Checkpoint) int { return cmp.Compare(b.Position, a.Position) }) {
		// The trial keeps one that cannot be read from spoiling the machines.
		trial := &State{Core: replica.New(e.cfg.Config), machines: e.cfg.Machines()}
		if saved.Covers(c.Cursor) && k.Check(c) == nil && trial.restore(c) == nil {
			if err := e.restore(c); err != nil {
				return nil, err
			}
			for _, refresh := range e.afterSkip {
				refresh()
			}
			return c, nil
		}
	}
	return nil, nil
}

// Checkpoint returns the state that the replay ended with. Call it before Start.
func (e *Engine) Checkpoint() (*Checkpoint, error) {
	base, err := e.store.Base()
	if err != nil {
		return nil, err
	}
	return e.Checkpointer(base).write(e.State)
}
