package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// The first byte of a key says what it holds. Headers sit apart from bodies so
// that a start reads only those.
const (
	baseKey   = 'a' // the position up to which events are pruned, and the state there
	bodyKey   = 'b' // + position
	headerKey = 'e' // + position: the time of receipt and the event's header
	localKey  = 'l' // + name: private state of sources and receivers
	logKey    = 'm' // the log that this site last wrote, and whether its life may go on
	markerKey = 'n' // see Copied
)

var (
	// ErrClosed means that the store has been closed.
	ErrClosed = errors.New("the store is closed")
	// ErrDamaged means that stored data is missing or is not what was written.
	ErrDamaged = errors.New("the store is damaged")
)

// A Record is an event in its place at this site.
type Record struct {
	Position uint64
	// Received is in Unix milliseconds.
	Received int64
	*event.Event
}

// A Base replaces the events up to Position. Records that remain below it are
// history only: the protocol does not replay them.
type Base struct {
	Position uint64
	State    []byte
}

func (b Base) encode() []byte { return append(binary.AppendUvarint(nil, b.Position), b.State...) }

// A Write is stored whole or not at all.
type Write struct {
	Records []Record
	// Log, if set, is the log that the site is writing. NewLife ends its life.
	Log     uint64
	NewLife bool
	// Local maps names to values, or to nil to delete them.
	Local map[string][]byte
	// Base, if set, deletes the records up to it, other than those in Keep, which is sorted.
	// Their space comes back in the background.
	Base *Base
	Keep []uint64
}

// A Store is one open Pebble database.
type Store struct {
	db    *pebble.DB
	fs    vfs.FS
	path  string
	epoch string

	log      uint64
	newLife  bool
	executed vfs.File

	mu      sync.Mutex
	users   sync.WaitGroup
	closing atomic.Bool

	reclaimer  reclaimer
	compressor compressor

	// pieced says why the store had to be pieced together, if it had.
	pieced   error
	damaged  atomic.Pointer[string]
	failOnce sync.Once
	failed   chan struct{}
	failure  error
}

// guard runs a call that Pebble may end with a panic, or never.
func (s *Store) guard(call func() error) error {
	done := make(chan error, 1)
	go func() { done <- recovered(call) }()
	select {
	case err := <-done:
		return err
	case <-s.failed:
		return s.failure
	}
}

func recovered(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return call()
}

// Epoch differs between any two stores, whose positions mean different things.
func (s *Store) Epoch() string { return s.epoch }

// Previous returns the log that the site last wrote, and whether its life is over.
func (s *Store) Previous() (log uint64, newLife bool) { return s.log, s.newLife }

// Commit returns once the write is synced. After an error nobody knows what is
// on the disk, so the store takes no more. If the disk fails while Pebble holds
// a lock, Commit never returns, and only Failed tells.
func (s *Store) Commit(w Write) error {
	if err := s.Err(); err != nil {
		return err
	}
	// A site that catches up writes batches above the size that Pebble reuses by default.
	batch := s.db.NewBatch(pebble.WithMaxRetainedSizeBytes(4 << 20))
	s.fill(batch, w)
	if batch.Empty() {
		return batch.Close()
	}
	if w.Base != nil {
		s.reclaimer.planCuts(s.tables())
	}
	err := recovered(func() error {
		// Unlike Commit, this pair returns a failed sync as an error.
		if err := s.db.ApplyNoSyncWait(batch, pebble.Sync); err != nil {
			return err
		}
		return batch.SyncWait()
	})
	if err != nil {
		s.fail(err)
		return s.failure
	}
	if w.Base != nil {
		s.reclaimer.wake()
	}
	return batch.Close()
}

// fill ignores errors, which only an indexed batch can give.
func (s *Store) fill(batch *pebble.Batch, w Write) {
	if w.Base != nil {
		from := uint64(0)
		for _, kept := range append(w.Keep[:len(w.Keep):len(w.Keep)], w.Base.Position+1) {
			if from < kept {
				_ = batch.DeleteRange(key(headerKey, from), key(headerKey, kept), nil)
				_ = batch.DeleteRange(key(bodyKey, from), key(bodyKey, kept), nil)
			}
			from = kept + 1
		}
		_ = batch.Set([]byte{baseKey}, w.Base.encode(), nil)
	}
	var value []byte
	for _, r := range w.Records {
		value = append(binary.AppendVarint(value[:0], r.Received), r.Header...)
		_ = batch.Set(key(headerKey, r.Position), value, nil)
		if len(r.Body) > 0 {
			_ = batch.Set(key(bodyKey, r.Position), r.Body, nil)
		}
	}
	if w.Log != 0 && (w.Log != s.log || w.NewLife != s.newLife) {
		s.log, s.newLife = w.Log, w.NewLife
		var out codec.Writer
		out.Word(w.Log)
		out.Bool(w.NewLife)
		_ = batch.Set([]byte{logKey}, out, nil)
	}
	for name, value := range w.Local {
		if k := append([]byte{localKey}, name...); value == nil {
			_ = batch.Delete(k, nil)
		} else {
			_ = batch.Set(k, value, nil)
		}
	}
}

func key(kind byte, position uint64) []byte {
	k := [9]byte{kind}
	binary.BigEndian.PutUint64(k[1:], position)
	return k[:]
}

func (s *Store) fail(err error) {
	s.failOnce.Do(func() {
		s.failure = fmt.Errorf("write to %s: %w", s.path, err)
		close(s.failed)
	})
}

// Failed is closed when the store can no longer be written.
func (s *Store) Failed() <-chan struct{} { return s.failed }

// Err says why it cannot.
func (s *Store) Err() error {
	select {
	case <-s.failed:
		return s.failure
	default:
		return nil
	}
}

// Damaged names a file that has failed its checksum, if one has.
func (s *Store) Damaged() string {
	if path := s.damaged.Load(); path != nil {
		return *path
	}
	return ""
}

// Used returns the bytes that the store uses.
func (s *Store) Used() uint64 {
	if !s.enter() {
		return 0
	}
	defer s.users.Done()
	// Pebble counts the log that it is writing only once that is full.
	metrics := s.db.Metrics()
	return metrics.DiskSpaceUsage() + metrics.WAL.Size
}

// Free returns the bytes that its disk has left.
func (s *Store) Free() (uint64, error) {
	usage, err := s.fs.GetDiskUsage(s.path)
	return usage.AvailBytes, err
}

// enter keeps the store open for a reader, who then calls users.Done.
func (s *Store) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Load() {
		return false
	}
	s.users.Add(1)
	return true
}

// flush moves the newest records into tables. Damage is noticed there, whereas
// at the end of the log it passes for a write that was cut short.
func (s *Store) flush() {
	if s.Err() != nil {
		return
	}
	if flushed, err := s.db.AsyncFlush(); err == nil {
		select {
		case <-flushed:
		case <-s.failed:
		case <-time.After(10 * time.Second):
		}
	}
}

// Close interrupts readers and waits for them. The writer must have finished.
func (s *Store) Close() error {
	s.mu.Lock()
	s.closing.Store(true)
	s.mu.Unlock()
	if s.reclaimer.stop != nil {
		s.reclaimer.stop()
	}
	closed := make(chan error, 1)
	go func() {
		s.users.Wait()
		if s.executed != nil {
			_ = s.executed.Close()
		}
		closed <- recovered(func() error { s.flush(); return s.db.Close() })
	}()
	select {
	case err := <-closed:
		return err
	case <-s.failed:
	}
	// A failed database may hold its own lock for good.
	select {
	case <-closed:
	case <-time.After(time.Second):
	}
	return s.failure
}
