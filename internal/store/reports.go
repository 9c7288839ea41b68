package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/sirupsen/logrus"
)

const (
	// Each errorPeriod logs up to maxErrorLines different errors, once each. The
	// next line to be logged counts the rest.
	errorPeriod   = time.Minute
	maxErrorLines = 5
	// statisticsPause slows Pebble's survey of the tables, which otherwise keeps a
	// core busy with trying a damaged one again.
	statisticsPause = 250 * time.Millisecond
)

// reports takes what Pebble has to say: its log, and its events.
type reports struct {
	store *Store
	log   logrus.FieldLogger
	// compactionError is what the last compaction ended with.
	compactionError atomic.Pointer[error]

	mu       sync.Mutex
	since    time.Time
	logged   []string
	unlogged int
}

func (r *reports) listener() *pebble.EventListener {
	return &pebble.EventListener{
		// The read that met it returns the error. Other alerts can still be served.
		DataCorruption: func(info pebble.DataCorruptionInfo) {
			r.store.damaged.Store(new(r.store.fs.PathJoin(r.store.path, filepath.Base(info.Path))))
		},
		CompactionEnd:   func(info pebble.CompactionInfo) { r.compactionError.Store(&info.Err) },
		FlushEnd:        r.store.compressor.noteFlush,
		BackgroundError: r.backgroundError,
	}
}

func (r *reports) backgroundError(err error) {
	r.logError(err)
	if errors.Is(err, syscall.ENOSPC) {
		r.store.fail(err)
	}
	// A compaction reports under the database's lock, and waits by itself before it tries again.
	compaction := r.compactionError.Load()
	if pebble.IsCorruptionError(err) && (compaction == nil || !errors.Is(err, *compaction)) && !r.store.closing.Load() {
		time.Sleep(statisticsPause)
	}
}

func (r *reports) logError(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) >= errorPeriod {
		r.since, r.logged = time.Now(), nil
	}
	if len(r.logged) == maxErrorLines || slices.Contains(r.logged, err.Error()) {
		r.unlogged++
		return
	}
	line := r.log.WithError(err)
	if r.unlogged > 0 {
		line = line.WithField("unlogged", r.unlogged)
	}
	line.Error("store maintenance failed")
	r.logged, r.unlogged = append(r.logged, err.Error()), 0
}

func (r *reports) Infof(format string, args ...any)  { r.log.Debugf("store: "+format, args...) }
func (r *reports) Errorf(format string, args ...any) { r.logError(fmt.Errorf(format, args...)) }

// Fatalf may not return, and a library may not exit: the owner sees Failed.
func (r *reports) Fatalf(format string, args ...any) {
	r.store.fail(fmt.Errorf(format, args...))
	select {}
}
