// Package checkpoint keeps on disk what a site has worked out from its store, so
// that a start need not work it out again, and memory need not hold it.
//
// It is only a cache. It has no log of its own, so a crash takes it back to some
// earlier batch, and one that cannot be trusted is deleted. Its users must be
// able to rebuild all of it from the store. A DB is safe for concurrent use.
package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"

	"alertnet/internal/store"
)

// Format is raised whenever any user changes what it stores, or how it works that out.
const Format = 2

const dirPrefix = "checkpoint-"

var (
	// ErrDamaged means that the checkpoint cannot be trusted. It is deleted when it is closed.
	ErrDamaged = errors.New("the checkpoint is damaged")
	// ErrClosed means that the checkpoint has been closed.
	ErrClosed = errors.New("the checkpoint is closed")
)

// A DB is the checkpoint of one store.
type DB struct {
	db    *pebble.DB
	files *spillFS
	path  string
	store *store.Store
	log   logrus.FieldLogger

	mu      sync.Mutex
	users   sync.WaitGroup
	closing atomic.Bool
	// commits keeps the anchor rising.
	commits  sync.Mutex
	anchored uint64

	onDamage atomic.Pointer[func(error)]
	failOnce sync.Once
	failed   chan struct{}
	failure  error
}

// Open opens the checkpoint of a store in a data directory, and deletes any other.
// If there is none that fits the store, it begins an empty one, in memory if need be.
// OnDamage is called once, from any goroutine, if damage is found later.
func Open(dir string, of *store.Store, log logrus.FieldLogger, onDamage func(error)) (*DB, error) {
	return open(store.Files(), dir, of, log, onDamage)
}

func open(disk vfs.FS, dir string, of *store.Store, log logrus.FieldLogger, onDamage func(error)) (*DB, error) {
	path := filepath.Join(dir, dirPrefix+of.Epoch())
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, dirPrefix) && name != filepath.Base(path) {
			_ = os.RemoveAll(filepath.Join(dir, name))
		}
	}
	var err error
	for attempt, files := range []vfs.FS{disk, disk, vfs.NewMem()} {
		d := &DB{files: newSpillFS(files), path: path, store: of, log: log, failed: make(chan struct{})}
		if attempt == 2 {
			d.files.spill(err)
		}
		if err = d.start(); err == nil {
			d.onDamage.Store(&onDamage)
			if err = d.Err(); err == nil {
				return d, nil
			}
			d.Close()
		}
		d.files.spill(err)
		log.WithError(err).Warn("the checkpoint cannot be used, and is made again from the store")
		_ = files.RemoveAll(path)
	}
	return nil, fmt.Errorf("open %s: %w", path, err)
}

func (d *DB) start() error {
	err := d.guard(func() (err error) {
		d.db, err = pebble.Open(d.path, d.options())
		return err
	})
	if err != nil {
		return err
	}
	if err = d.checkAnchor(); err != nil {
		d.Fail(err)
		d.Close()
	}
	return err
}

func (d *DB) options() *pebble.Options {
	o := &pebble.Options{
		FS: d.files, DisableWAL: true, FormatMajorVersion: pebble.FormatValueSeparation,
		// Memory tables count against the cache.
		CacheSize: 12 << 20, MemTableSize: 3 << 20, MemTableStopWritesThreshold: 3,
		MaxOpenFiles: 200, L0StopWritesThreshold: 40,
		// The index has keys all over their range, so each compaction from level 0 writes the next level anew.
		L0CompactionThreshold: 16, LBaseMaxBytes: 16 << 20,
		Logger: reports{d},
		EventListener: &pebble.EventListener{
			DataCorruption:  func(info pebble.DataCorruptionInfo) { d.fail(info.Details) },
			BackgroundError: d.fail,
		},
	}
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	return o
}

// guard runs a call that Pebble may end with a panic, or never.
func (d *DB) guard(call func() error) error {
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				done <- fmt.Errorf("%v", cause)
			}
		}()
		done <- call()
	}()
	select {
	case err := <-done:
		return err
	case <-d.failed:
		return d.failure
	}
}

// Fail declares the checkpoint damaged. A user calls it for a value that it cannot decode.
func (d *DB) Fail(cause error) {
	// Closing interrupts readers, who may take that for damage.
	if !d.closing.Load() {
		d.fail(cause)
	}
}

func (d *DB) fail(cause error) {
	d.failOnce.Do(func() {
		d.failure = fmt.Errorf("%w: %w", ErrDamaged, cause)
		if onDamage := d.onDamage.Load(); onDamage != nil {
			// The site stops before any reader can act on a wrong answer.
			(*onDamage)(d.failure)
		}
		close(d.failed)
	})
}

// Err says why the checkpoint is damaged, if it is.
func (d *DB) Err() error {
	select {
	case <-d.failed:
		return d.failure
	default:
		return nil
	}
}

// Readable says why a read may have found nothing, if one may: the checkpoint is damaged, or is being closed.
func (d *DB) Readable() error {
	if err := d.Err(); err != nil || !d.closing.Load() {
		return err
	}
	return ErrClosed
}

// Unwritable says why changes are being kept in memory, if they are.
func (d *DB) Unwritable() error { return d.files.spilled() }

// enter keeps the database open for a user, who then calls users.Done.
func (d *DB) enter() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closing.Load() {
		return ErrClosed
	}
	err := d.Err()
	if err == nil {
		d.users.Add(1)
	}
	return err
}

// Used returns the bytes that the checkpoint takes.
func (d *DB) Used() uint64 {
	if d.enter() != nil {
		return 0
	}
	defer d.users.Done()
	return d.db.Metrics().DiskSpaceUsage()
}

// Flush returns nil once the batches so far would survive a power cut.
func (d *DB) Flush() error {
	if err := d.enter(); err != nil {
		return err
	}
	defer d.users.Done()
	return cmp.Or(Space{db: d}.failed(d.guard(d.db.Flush)), d.Unwritable())
}

// Close writes out what is in memory, or deletes the checkpoint if it is damaged.
func (d *DB) Close() {
	_ = d.Flush()
	d.mu.Lock()
	again := d.closing.Swap(true)
	d.mu.Unlock()
	if again {
		return
	}
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		defer func() { _ = recover() }()
		d.users.Wait()
		_ = d.db.Close()
	}()
	select {
	case <-closed:
	case <-d.failed:
		// A failed database may hold its own lock for good.
		select {
		case <-closed:
		case <-time.After(time.Second):
		}
	}
	if err := d.Err(); err != nil {
		// Whatever still runs must not write where the next checkpoint will be.
		d.files.spill(err)
		_ = d.files.RemoveAll(d.path)
	} else if err := d.files.writeBack(d.path); err != nil {
		d.log.WithError(err).Warn("the checkpoint could not be written, so the next start may be slow")
	}
}

// reports takes Pebble's log.
type reports struct{ *DB }

func (r reports) Infof(format string, args ...any)  { r.log.Debugf("checkpoint: "+format, args...) }
func (r reports) Errorf(format string, args ...any) { r.log.Debugf("checkpoint: "+format, args...) }

// Fatalf may not return, and a library may not exit.
func (r reports) Fatalf(format string, args ...any) {
	r.fail(fmt.Errorf(format, args...))
	select {}
}
