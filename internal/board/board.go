// Package board is the follower that keeps what a site shows: the incident index,
// who has claimed each incident, and where the rest of each timeline is stored.
//
// It saves itself in the checkpoint, and a start goes on from there.
//
// It runs outside the loop, and the loop never takes its lock. A reader calls
// CatchUp, so as to see its own writes, and then reads under RLock.
package board

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/alert"
	"alertnet/internal/checkpoint"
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
	Owned(incident string, now model.Owner, handedBy string)
	Idle(site string, view uint64)
	Deliver(site string, record []byte)
	// Heard returns the time on the last of a site's records that it had taken in before this start.
	Heard(site string) time.Time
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
	History    *History
	// Recent spares the streams that are nearly up to date a read of the store.
	Recent store.Recent
	// News is closed, and replaced, when something has been applied.
	News chan struct{}

	head
	checkpoint *checkpoint.DB
	spaces     spaces
	// unsaved and unflushed count entries.
	unsaved   int
	unflushed atomic.Int64
	// spare lets one pruning or export run at a time, and touched is nil unless it is a pruning.
	spare   chan struct{}
	touched *Touched

	site     string
	store    *store.Store
	log      logrus.FieldLogger
	feed     *engine.Feed
	stopped  <-chan struct{}
	observer Observer
	// live is false during the replay, when nothing is news.
	live bool
}

// New adds the board to a host that has yet to replay. It follows from where it was last saved, if it can.
func New(h *host.Host) *Board {
	b := &Board{
		News: make(chan struct{}), checkpoint: h.Checkpoint, spaces: spacesIn(h.Checkpoint), spare: make(chan struct{}, 1),
		site: h.ID, store: h.Store, log: h.Log, stopped: h.Done(),
	}
	prunings := storedPrunings(h.Store)
	if err := b.restore(h.Engine, prunings); err != nil {
		if !errors.Is(err, errUnsaved) {
			b.log.WithError(err).Warn("the checkpoint cannot be used, and is made again from the store")
		}
		if err := b.begin(h.Engine, prunings); err != nil {
			// Observe reports it.
			b.checkpoint.Fail(err)
			return b
		}
	}
	b.feed = h.Follow(b, b.cursor)
	h.AtClose(func() { _ = b.Flush() })
	return b
}

func (b *Board) home(id alert.ID, generation, token uint64) (alert.ID, bool) {
	home, _, lapsed := b.Index.Home(id, generation, token)
	return home, lapsed
}

// Observe sets who is told of changes. Call it before the replay.
func (b *Board) Observe(observer Observer) error {
	if err := b.checkpoint.Err(); err != nil {
		return err
	}
	b.observer = observer
	return b.remind()
}

// GoLive ends the replay.
func (b *Board) GoLive() {
	b.Lock()
	defer b.Unlock()
	if b.placed {
		b.update()
	} else {
		b.Index.Build()
		b.Claims.RegroupAll()
	}
	b.live, b.placed, b.Position = true, true, max(b.Position, b.Base)
	b.applied(0)
}

// Unlock first ends the site's run if the index has met damage, after which it finds nothing.
func (b *Board) Unlock() {
	b.check()
	b.RWMutex.Unlock()
}

// RUnlock does as Unlock does.
func (b *Board) RUnlock() {
	b.check()
	b.RWMutex.RUnlock()
}

func (b *Board) check() {
	if err := b.Index.Err(); err != nil {
		b.checkpoint.Fail(err)
	}
}

// CatchUp returns once the board shows all that the site had acknowledged.
func (b *Board) CatchUp(ctx context.Context) error { return b.feed.Wait(ctx, b.stopped) }

// Resolve returns the present incident of an ID. It needs the read lock.
func (b *Board) Resolve(text string) (alert.ID, error) {
	id, err := alert.ParseID(text)
	if err != nil {
		return id, refusal.New(refusal.ErrNotFound, "%v", err)
	}
	present, found := b.Index.Resolve(id)
	if err := b.Index.Err(); err != nil {
		return id, refusal.New(refusal.ErrUnavailable, "site %s is making its checkpoint again: %v", b.site, err)
	}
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
