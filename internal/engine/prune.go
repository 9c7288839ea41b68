package engine

import (
	"errors"

	"alertnet/internal/event"
	"alertnet/internal/store"
)

// Prunable returns the last position that every site holds and every follower has applied.
func (e *Engine) Prunable() uint64 {
	if !e.Core.Seated() {
		// A site that is refilling may yet need a peer's base, which must cover all that it has pruned.
		return e.Base
	}
	if !e.Started() {
		// The start may have run operations that no follower has been given yet.
		return e.Base
	}
	position := e.Core.StablePosition()
	for _, f := range e.feeds {
		position = min(position, f.spare())
	}
	for _, spare := range e.holds {
		position = min(position, spare())
	}
	return max(position, e.Base)
}

// Hold adds a quick function that returns the last position that someone has no more need of.
func (e *Engine) Hold(spare func() uint64) { e.holds = append(e.holds, spare) }

// Prune replaces the records up to the write's Base, which comes from Rebuild,
// other than those that it keeps. Call it between rounds.
func (e *Engine) Prune(w store.Write) error {
	if w.Base.Position > e.Prunable() {
		return errors.New("a site that lacks it has just joined")
	}
	if err := e.store.Commit(w); err != nil {
		return err
	}
	e.Core.Prune(w.Base.Position, w.Base.State)
	e.Base, e.recent = w.Base.Position, store.Recent{}
	return nil
}

// Adopt checks the state in a peer's base, and returns which of this site's events
// it covers. The caller then builds a store of that base and the other events,
// and opens a new engine on it.
func (e *Engine) Adopt(theirs *State) (covered func(event.ID) bool, err error) {
	return e.Core.Adopt(theirs.Core)
}
