package host

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

const (
	// diskReserve is kept for the store's own upkeep and for peers' events. Below
	// it a site refuses new alerts, which is better than failing in mid-write.
	diskReserve = 64 << 20
	diskWarning = 1 << 30
)

// A Disk watches the room that the store has left, and its health.
type Disk struct {
	site     string
	store    *store.Store
	warnings *Warnings
	log      logrus.FieldLogger
	free     atomic.Uint64
}

func (d *Disk) measure() {
	free, err := d.store.Free()
	if err != nil {
		free = math.MaxUint64
	}
	d.free.Store(free)
}

// watch returns why the store has failed, unless the site stops first.
func (d *Disk) watch(ctx context.Context) error {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			d.measure()
		case <-d.store.Failed():
			return d.store.Err()
		case <-ctx.Done():
			return nil
		}
	}
}

// CheckRoom allows for the bytes to be written twice: to the log, and to a table.
func (d *Disk) CheckRoom(size int) error {
	if free := d.free.Load(); free < diskReserve+2*uint64(size) {
		return refusal.New(refusal.ErrFull, "the disk of site %s is full (%d MiB free): make room, and it takes alerts again", d.site, free>>20)
	}
	return nil
}

// NoteDamage takes the outcome of a read, and warns if the store is to blame.
func (d *Disk) NoteDamage(err error) {
	if err == nil || errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrClosed) {
		return
	}
	text := fmt.Sprintf("the store is damaged (%v): stop the site, and run 'alertnode verify' and 'alertnode refill'", err)
	if d.warnings.Raise("damage", text, 365*24*time.Hour) {
		d.log.Error(text)
	}
}

func (d *Disk) describe(status *model.Status) {
	status.Disk = model.Disk{Used: d.store.Used(), Free: d.free.Load()}
	if path := d.store.Damaged(); path != "" {
		d.NoteDamage(fmt.Errorf("%s fails its checksum", path))
	}
	if err := d.CheckRoom(0); err != nil {
		status.Warnings = append(status.Warnings, err.Error())
	} else if status.Disk.Free < diskWarning {
		status.Warnings = append(status.Warnings, fmt.Sprintf("the disk has only %d MiB free", status.Disk.Free>>20))
	}
}
