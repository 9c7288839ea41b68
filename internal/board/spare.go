package board

import (
	"cmp"
	"context"

	"alertnet/internal/alertlog"
	"alertnet/internal/checkpoint"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

// A Spare is a second index, built on the disk by a pruning or an export. One goroutine may use it.
type Spare struct {
	*incident.Index
	// Scratch is for whatever else its user would keep for each record. Add saves it.
	Scratch *checkpoint.Layer

	board *Board
	space checkpoint.Space
}

// Spare waits until no other is in use, and returns an empty one. The caller must close it.
func (b *Board) Spare(ctx context.Context) (*Spare, error) {
	select {
	case b.spare <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	s := &Spare{Scratch: checkpoint.NewLayer(b.spaces.scratch), board: b, space: b.spaces.indexes[1-b.index]}
	var err error
	if s.Index, err = b.openIndex(s.space); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Add ignores what is wrong with a record, which was logged when it first arrived.
func (s *Spare) Add(r store.Record) error {
	switch kind, data := alertlog.PayloadOf(r.Event); kind {
	case alertlog.AlertPayload:
		_, _, _ = s.Index.Add(r.Position, StampOf(r.Event), digestOf(s.board.store, r))
	case alertlog.DecisionPayload:
		_, _ = s.Apply(StampOf(r.Event), alertlog.DecodeDecision(data).Action)
	default:
		settle(s.Index, r.Event)
	}
	if s.Unsaved()+s.Scratch.Unsaved() < maxUnsavedBytes {
		return s.Err()
	}
	return s.save()
}

// Build brings all that was added into effect.
func (s *Spare) Build() error {
	s.Index.Build()
	return s.save()
}

func (s *Spare) save() error {
	batch := s.board.checkpoint.NewBatch()
	s.Scratch.Save(batch)
	if err := s.Save(indexBatch{batch, s.space}); err != nil {
		return err
	}
	return cmp.Or(batch.Commit(0), s.Err())
}

// Close deletes the index that the board does not use.
func (s *Spare) Close() {
	// A failure ends the site's run.
	_ = s.board.clearSpare()
	<-s.board.spare
}

func (b *Board) clearSpare() error {
	return cmp.Or(b.spaces.indexes[1-b.index].Clear(), b.spaces.scratch.Clear())
}
