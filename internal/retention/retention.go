// Package retention decides what history a site drops, and when. It prepares
// each pruning outside the loop, and never acts on one clock's word.
package retention

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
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

// Run prunes whenever it is due, which a start does not hasten.
func (k *Keeper) Run() {
	ctx := k.host.Context()
	stored, _ := k.host.Store.Local(ageName)
	a, counted := readAge(stored[ageName], k.host.Store.Epoch(), k.host.Now()), time.Now()
	for {
		now := a.advance(time.Since(counted), k.host.Now(), k.host.PeersTime())
		counted = time.Now()
		retention := time.Duration(k.period.Load())
		k.board.RLock()
		old := a.note(k.board.Position, retention)
		k.board.RUnlock()
		err := k.save(ctx, a)
		if err == nil && old > 0 && a.due(retention) {
			if err = k.prune(ctx, old, now, retention); errors.Is(err, errNews) {
				// It is tried again after the pause.
				k.host.Log.WithError(err).Debug("pruning is put off")
				err = nil
			} else {
				a.Pruned, a.PrunedFor = a.Running, retention
				err = cmp.Or(err, k.save(ctx, a))
			}
		}
		err = cmp.Or(err, k.board.Sweep(ctx))
		if err != nil && k.host.Err() == nil {
			k.host.Log.WithError(err).Error("old history could not be pruned")
		}
		k.release(ctx)
		select {
		case <-time.After(min(max(retention/100, shortestPause), longestPause)):
		case <-k.changed:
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
