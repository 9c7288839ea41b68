// Package retention decides what history a site drops, and when. It prepares
// each pruning outside the loop, and never acts on one clock's word.
package retention

import (
	"context"
	"encoding/json"
	"sync/atomic"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/desk"
	"alertnet/internal/host"
)

const (
	ageName = "retention/age"
	// longestPause bounds the running time that a stop leaves uncounted.
	longestPause  = 10 * time.Minute
	shortestPause = 200 * time.Millisecond
)

// A Keeper prunes one site.
type Keeper struct {
	host  *host.Host
	log   *alertlog.Log
	board *board.Board
	desk  *desk.Desk

	period  atomic.Int64
	changed chan struct{}
}

// New returns the keeper of a site. Call SetPeriod, and then Run.
func New(h *host.Host, log *alertlog.Log, b *board.Board, d *desk.Desk) *Keeper {
	return &Keeper{host: h, log: log, board: b, desk: d, changed: make(chan struct{}, 1)}
}

// SetPeriod sets the retention. A change takes effect at once, since it may be meant to free a full disk.
func (k *Keeper) SetPeriod(retention time.Duration) {
	if former := k.period.Swap(int64(retention)); former != 0 && former != int64(retention) {
		select {
		case k.changed <- struct{}{}:
		default:
		}
	}
}

// Run prunes soon after a start, and then a hundred times in each retention period but at least daily.
func (k *Keeper) Run() {
	ctx := k.host.Context()
	stored, _ := k.host.Store.Local(ageName)
	a, counted, pruned := readAge(stored[ageName], k.host.Store.Epoch(), k.host.Now()), time.Now(), time.Time{}
	for {
		now := a.advance(time.Since(counted), k.host.Now(), k.host.PeersTime())
		counted = time.Now()
		retention := time.Duration(k.period.Load())
		k.board.RLock()
		old := a.note(k.board.Position, retention)
		k.board.RUnlock()
		err := k.save(ctx, a)
		if err == nil && old > 0 && time.Since(pruned) >= min(retention/100, 24*time.Hour) {
			pruned, err = time.Now(), k.prune(ctx, old, now, retention)
		}
		if err != nil && k.host.Err() == nil {
			k.host.Log.WithError(err).Error("old history could not be pruned")
		}
		k.release(ctx)
		select {
		case <-time.After(min(max(retention/100, shortestPause), longestPause)):
		case <-k.changed:
			pruned = time.Time{}
		case <-ctx.Done():
			return
		}
	}
}

func (k *Keeper) save(ctx context.Context, a age) error {
	value, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return k.host.Run(ctx, func() { k.host.Engine.SetLocal(ageName, value) })
}
