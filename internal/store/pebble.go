package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"
)

type openMode int

const (
	fresh openMode = iota
	existing
	readOnly
)

func (s *Store) options(mode openMode, log logrus.FieldLogger) *pebble.Options {
	o := &pebble.Options{
		FS: zeroedLogs{uncachedTables(s.fs)}, ErrorIfNotExists: mode != fresh, ReadOnly: mode == readOnly,
		// Pinned, so that a newer library does not change the files unasked.
		FormatMajorVersion: pebble.FormatValueSeparation,
		// Memory tables count against the cache.
		CacheSize: 18 << 20, MemTableSize: 6 << 20, MemTableStopWritesThreshold: 4,
		MaxOpenFiles: 500, L0StopWritesThreshold: 1000,
		Logger: pebbleLog{s, log},
		EventListener: &pebble.EventListener{
			// The read that met it returns the error. Other alerts can still be served.
			DataCorruption: func(info pebble.DataCorruptionInfo) { s.damaged.Store(&info.Path) },
			BackgroundError: func(err error) {
				if errors.Is(err, syscall.ENOSPC) {
					s.fail(err)
				}
				log.WithError(err).Debug("store maintenance failed")
			},
		},
	}
	o.Levels[0].BlockSize, o.Levels[0].IndexBlockSize = 32<<10, 256<<10
	// Compression would save a third of the disk, for a tenth of all the work on an alert.
	o.Levels[0].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression }
	o.TargetFileSizes[0] = 16 << 20
	// Each kind of key grows at its end. In files of their own they never overlap
	// older files, so compaction moves them instead of rewriting them.
	o.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		if len(start) == 0 {
			return pebble.SpanPolicy{}, []byte{bodyKey + 1}, nil
		}
		return pebble.SpanPolicy{}, []byte{start[0] + 1}, nil
	}
	return o
}

type pebbleLog struct {
	store *Store
	log   logrus.FieldLogger
}

func (l pebbleLog) Infof(format string, args ...any)  { l.log.Debugf("store: "+format, args...) }
func (l pebbleLog) Errorf(format string, args ...any) { l.log.Errorf("store: "+format, args...) }

// Fatalf may not return, and a library may not exit: the owner sees Failed.
func (l pebbleLog) Fatalf(format string, args ...any) {
	l.store.fail(fmt.Errorf(format, args...))
	select {}
}

// privateFS makes files that only their owner can read.
type privateFS struct{ vfs.FS }

func (p privateFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	defer restrict(name)
	return p.FS.Create(name, category)
}

func (p privateFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, opts ...vfs.OpenOption) (vfs.File, error) {
	defer restrict(name)
	return p.FS.OpenReadWrite(name, category, opts...)
}

func (p privateFS) Lock(name string) (io.Closer, error) {
	defer restrict(name)
	return p.FS.Lock(name)
}

func (p privateFS) MkdirAll(dir string, _ os.FileMode) error { return p.FS.MkdirAll(dir, 0o700) }

func restrict(name string) { _ = os.Chmod(name, 0o600) }
