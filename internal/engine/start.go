package engine

import (
	"time"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// LocalPrefix starts the names of private state that belongs to the store's
// history. A store that begins empty must not inherit it.
const LocalPrefix = "engine/"

const joiningName = LocalPrefix + "joining"

// Open returns an engine that holds the store's base. Add watchers and followers, and then call Replay.
func Open(cfg Config, db Store) (*Engine, error) {
	base, err := db.Base()
	if err != nil {
		return nil, err
	}
	last, err := db.Last()
	if err != nil {
		return nil, err
	}
	local, err := db.Local(joiningName)
	if err != nil {
		return nil, err
	}
	e := &Engine{
		store: db, links: map[string]*link{}, local: map[string][]byte{}, calls: map[event.ID]func(Entry){},
		past: cfg.Past, joining: codec.NewReader(local[joiningName]).Word(),
	}
	e.executed, e.lostTail = db.Executed(max(last, base.Position))
	cfg.Previous, cfg.NewLife = db.Previous()
	cfg.Suspect, cfg.Joining = cfg.Previous != 0 && (db.Copied() || e.lostTail != nil), e.joining
	e.cfg = cfg
	e.State, err = readState(cfg.Config, base, cfg.Machines)
	return e, err
}

// LostTail says which records, once synced, were missing from the end of the store, if any were.
func (e *Engine) LostTail() error { return e.lostTail }

// Replay takes in the store, or what follows the checkpoint. Followers keep step, unless they fail.
func (e *Engine) Replay() error {
	records := e.store.AllHeaders()
	if e.replayed.Position > 0 {
		records = e.store.Headers(e.replayed.Position+1, store.End)
	}
	for r, err := range records {
		if err == nil {
			err = e.replay(r)
		}
		if err == nil && len(e.entries) >= feedStep {
			if e.publishReplayed(); e.cfg.Replayed != nil {
				err = e.cfg.Replayed(r.Position)
			}
		}
		if err != nil {
			return err
		}
	}
	e.publishReplayed()
	e.Core.Resume(e.Base)
	if e.lostTail != nil {
		// The doubt must outlast this run, until the peers have vouched for the disk.
		return e.store.Unmark()
	}
	return nil
}

func (e *Engine) replay(r store.Record) (err error) {
	if err := e.understand(r.Event); err != nil {
		return err
	}
	if r.Position > e.Base {
		e.entries, err = e.State.Replay(e.entries, r)
		return err
	}
	// The base already counts a record that was kept below it.
	kept := &replica.Delivery{Position: r.Position, Event: r.Event, Site: e.Core.SiteOf(r.Log)}
	e.entries = append(e.entries, Entry{Effect: kept, Received: r.Received})
	return nil
}

func (e *Engine) publishReplayed() {
	e.publish()
	for _, f := range e.feeds {
		for f.Err() == nil && f.Step() {
		}
	}
}

// Start opens this run's log. The first Finish stores it.
func (e *Engine) Start(now time.Time) {
	e.now = now
	e.Core.Start(now, e.executed)
	e.take(e.Core.TakeEffects())
}
