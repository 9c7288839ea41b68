package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	// diskReserve is kept for the store's own upkeep and for peers' events. Below
	// it a site refuses new alerts, which is better than failing in mid-write.
	diskReserve = 64 << 20
	diskWarning = 1 << 30
)

func (s *Site) measureDisk() {
	free, err := s.store.Free()
	if err != nil {
		free = math.MaxUint64
	}
	s.diskFree.Store(free)
}

func (s *Site) watchDisk() {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.measureDisk()
		case <-s.store.Failed():
			s.stop(s.store.Err())
			return
		case <-s.ctx.Done():
			return
		}
	}
}

// checkRoom allows for the bytes to be written twice: to the log, and to a table.
func (s *Site) checkRoom(size int) error {
	if free := s.diskFree.Load(); free < diskReserve+2*uint64(size) {
		return Refuse(ErrFull, "the disk of site %s is full (%d MiB free): make room, and it takes alerts again", s.cfg.ID, free>>20)
	}
	return nil
}

// Healthy says why the site takes no alerts, if it does not.
func (s *Site) Healthy(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxQueueWait)
	defer cancel()
	err := s.inLoop(ctx, func() {})
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("the disk has not answered for %s", maxQueueWait)
	}
	return cmp.Or(err, s.checkRoom(0))
}

func (s *Site) noteDamage(err error) {
	text := fmt.Sprintf("the store is damaged (%v): stop the site, and run 'alertnode verify' and 'alertnode refill'", err)
	if s.remember("damage", text, 365*24*time.Hour) {
		s.log.Error(text)
	}
}
