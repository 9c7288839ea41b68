package store

import (
	"io"
	"os"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"
)

// pebbleFormat is pinned, so that a newer library does not change the files unasked.
const pebbleFormat = pebble.FormatValueSeparation

func (s *Store) options(files vfs.FS, mode openMode, log logrus.FieldLogger) *pebble.Options {
	reports := &reports{store: s, log: log}
	o := &pebble.Options{
		FS:               unreadOptions{checkBlocks(zeroedLogs{uncachedTables(files)})},
		ErrorIfNotExists: mode != fresh, ReadOnly: mode == readOnly, FormatMajorVersion: pebbleFormat,
		// Memory tables count against the cache.
		CacheSize: 18 << 20, MemTableSize: 6 << 20, MemTableStopWritesThreshold: 4,
		MaxOpenFiles: 500, L0StopWritesThreshold: 1000,
		Logger: reports, EventListener: reports.listener(),
	}
	o.Levels[0].BlockSize, o.Levels[0].IndexBlockSize = 32<<10, 256<<10
	// New tables are plain until the compressor comes to them. Deeper levels inherit from level 1.
	o.Levels[0].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression }
	o.Levels[1].Compression = func() *sstable.CompressionProfile { return sstable.BalancedCompression }
	o.Levels[1].BlockSize = 64 << 10
	o.TargetFileSizes[0] = 16 << 20
	// Each kind of key grows at its end. In files of their own they never overlap
	// older files, so compaction moves them instead of rewriting them.
	o.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		if len(start) == 0 {
			return pebble.SpanPolicy{}, []byte{bodyKey + 1}, nil
		}
		return pebble.SpanPolicy{}, s.reclaimer.endOfStretch(start, []byte{start[0] + 1}), nil
	}
	return o
}

// unreadOptions shows Pebble its OPTIONS file as empty, so that damage there stops
// nothing. Pebble reads it only to compare the order of keys, the merger and the
// place of the logs, which a store never sets, and each start writes a new one.
type unreadOptions struct{ vfs.FS }

func (u unreadOptions) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	if strings.HasPrefix(u.PathBase(name), "OPTIONS-") {
		return vfs.NewMemFile(nil), nil
	}
	return u.FS.Open(name, opts...)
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

// Files returns the disk as another database in the data directory should see it:
// private, and quick to refuse a damaged block.
func Files() vfs.FS { return unreadOptions{checkBlocks(privateFS{vfs.Default})} }
