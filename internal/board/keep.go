package board

import (
	"errors"
	"slices"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/store"
)

const (
	// maxUnsavedBytes and maxUnsaved, which counts entries, keep each save short.
	maxUnsavedBytes = 6 << 20
	maxUnsaved      = 30_000
	// Each flush leaves a file to be merged, so a quiet site makes few. A start
	// after a crash replays one flushPause, or fewer than flushEntries.
	flushPause   = 3 * time.Second
	flushEntries = 1000
	longestPause = 10 * time.Minute
)

// applied saves if enough has gathered. It needs the lock.
func (b *Board) applied(entries int) {
	b.unflushed.Add(int64(entries))
	if b.unsaved += entries; b.unsaved >= maxUnsaved || b.Index.Unsaved()+b.History.layer.Unsaved() >= maxUnsavedBytes {
		// A failure ends the site's run. Returning it would have the entries applied twice.
		_ = b.save()
	}
}

// Keep saves the board from time to time, until the site stops.
func (b *Board) Keep() {
	ticker := time.NewTicker(flushPause)
	defer ticker.Stop()
	for flushed := time.Now(); ; {
		select {
		case <-b.stopped:
			return
		case <-ticker.C:
		}
		if waiting := b.unflushed.Load(); waiting >= flushEntries || waiting > 0 && time.Since(flushed) >= longestPause {
			_ = b.Flush()
			flushed = time.Now()
		}
	}
}

// Flush returns nil once a start would go on from all that has been applied.
func (b *Board) Flush() error {
	b.Lock()
	err := b.save()
	b.unflushed.Store(0)
	b.Unlock()
	if err != nil {
		return err
	}
	return b.checkpoint.Flush()
}

// remind tells the observer what a replay up to the checkpoint would have. It
// saves its own state, and may have stopped before it had taken in all of that.
func (b *Board) remind() error {
	for site, i := range b.idled {
		b.observer.Idle(site, i.view)
	}
	var positions []uint64
	asked := map[string]bool{}
	for _, site := range b.LogSites {
		if !asked[site] {
			asked[site], positions = true, append(positions, b.History.reportsSince(site, b.observer.Heard(site))...)
		}
	}
	slices.Sort(positions)
	for _, position := range positions {
		r, err := b.store.Header(position)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return err
		}
		_, data := alertlog.PayloadOf(r.Event)
		b.observer.Deliver(b.LogSites[r.Log], data)
	}
	return nil
}
