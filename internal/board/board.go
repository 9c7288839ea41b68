// Package board is the follower that keeps what a site shows: the incident index,
// who has claimed each incident, and where the rest of each timeline is stored.
//
// It runs outside the loop, and the loop never takes its lock. A reader calls
// CatchUp, so as to see its own writes, and then reads under RLock.
package board

import (
	"context"
	"slices"
	"sync"

	"github.com/sirupsen/logrus"

	"alertnet/internal/alert"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
	"alertnet/strongops"
)

// An Observer hears what it needs to notify people. Its methods must not block.
type Observer interface {
	Enabled() bool
	Changed(incident string)
	Displaced(incident string, former, now model.Owner)
	Idle(site string, view uint64)
	Deliver(site string, record []byte)
}

// A Board is what the synced events add up to.
type Board struct {
	sync.RWMutex
	// Position is the last record applied, and Base the last one pruned.
	Position, Base uint64
	View           event.View
	// LogSites names the site that wrote each log.
	LogSites   map[uint64]string
	Index      *incident.Index
	Claims     *ownership.Claims
	Operations Operations
	History    History
	// Recent spares the streams that are nearly up to date a read of the store.
	Recent store.Recent
	// News is closed, and replaced, when something has been applied.
	News chan struct{}

	// second lets one pruning or export run at a time.
	second   chan struct{}
	site     string
	store    *store.Store
	log      logrus.FieldLogger
	feed     *engine.Feed
	stopped  <-chan struct{}
	observer Observer
	// live is false during the replay, when nothing is news.
	live bool
}

// New adds the board to a host that has yet to replay. It keeps nothing on disk, so it follows from the start.
func New(h *host.Host) *Board {
	e := h.Engine
	b := &Board{
		Base: e.Base, View: e.Core.View(), LogSites: map[uint64]string{}, Index: NewIndex(h.Store), History: newHistory(),
		News: make(chan struct{}), second: make(chan struct{}, 1), site: h.ID, store: h.Store, log: h.Log, stopped: h.Done(),
	}
	b.Claims = ownership.NewClaims(&ownership.Of(e.State).Table, func(id alert.ID, generation, token uint64) (alert.ID, bool) {
		home, _, lapsed := b.Index.Home(id, generation, token)
		return home, lapsed
	})
	b.feed = h.Follow(b, engine.Cursor{})
	return b
}

// Observe sets who is told of changes. Call it before the replay.
func (b *Board) Observe(observer Observer) { b.observer = observer }

// GoLive ends the replay.
func (b *Board) GoLive() {
	b.Lock()
	defer b.Unlock()
	b.Index.Build()
	b.Claims.RegroupAll()
	b.live, b.Position = true, max(b.Position, b.Base)
}

// CatchUp returns once the board shows all that the site had acknowledged.
func (b *Board) CatchUp(ctx context.Context) error { return b.feed.Wait(ctx, b.stopped) }

// SecondIndex waits for the right to build another index, which doubles the memory.
func (b *Board) SecondIndex(ctx context.Context) (release func(), err error) {
	select {
	case b.second <- struct{}{}:
		return func() { <-b.second }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Resolve returns the present incident of an ID. It needs the read lock.
func (b *Board) Resolve(text string) (alert.ID, error) {
	id, err := alert.ParseID(text)
	if err != nil {
		return id, refusal.New(refusal.ErrNotFound, "%v", err)
	}
	present, found := b.Index.Resolve(id)
	if !found {
		return id, refusal.New(refusal.ErrNotFound, "site %s has no alert or incident %s", b.site, id)
	}
	return present, nil
}

// Owners returns an incident's owner, who has the highest token, and those who
// hold other parts of it. It needs the read lock.
func (b *Board) Owners(id alert.ID) (owner *model.Owner, displaced []model.Owner) {
	var seen []strongops.Owner
	for _, selection := range b.Claims.On(id) {
		if !slices.Contains(seen, selection.Owner) {
			seen = append(seen, selection.Owner)
			displaced = append(displaced, *ownership.DescribeOwner(selection, b.View))
		}
	}
	if len(displaced) == 0 {
		return nil, nil
	}
	return &displaced[0], displaced[1:]
}
