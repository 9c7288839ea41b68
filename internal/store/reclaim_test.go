package store

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/stretchr/testify/require"
)

// A meteredDisk knows the most that its tables have taken.
type meteredDisk struct {
	vfs.FS
	mu         sync.Mutex
	size, peak int64
}

func metered(files vfs.FS) *meteredDisk {
	d := &meteredDisk{size: 1 << 40}
	d.FS = errorfs.Wrap(files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) && isTable(op.Path) {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.peak = max(d.peak, tableBytes(files))
		}
		return nil
	}))
	return d
}

func tableBytes(files vfs.FS) (size int64) {
	names, _ := files.List("store")
	for _, name := range names {
		if info, err := files.Stat("store/" + name); err == nil && isTable(name) {
			size += info.Size()
		}
	}
	return size
}

func (d *meteredDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return vfs.DiskUsage{AvailBytes: uint64(max(d.size-tableBytes(d.FS), 0))}, nil
}

// leave makes the disk full but for some room.
func (d *meteredDisk) leave(room int64) (used int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	used = tableBytes(d.FS)
	d.size, d.peak = used+room, used
	return used
}

const filledRecords = 50_000

// filled holds 100 MB, and returns a pruning that keeps three records of every four.
func filled(t *testing.T, disk vfs.FS, all []Record) (*Store, Write) {
	s := inMemory(t, disk)
	for batch := range slices.Chunk(all, 500) {
		require.NoError(t, s.Commit(Write{Records: batch}))
	}
	require.NoError(t, s.db.Flush())
	keep := slices.DeleteFunc(span(1, filledRecords), func(position uint64) bool { return position%40 < 10 })
	return s, Write{Base: &Base{Position: filledRecords}, Keep: keep}
}

// settle lets the store do all that it would in a minute without a write.
func settle() {
	time.Sleep(time.Minute)
	synctest.Wait()
}

func TestPruningFreesTheDiskByItselfWithLittleRoom(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	all := records(1, filledRecords)
	for name, prune := range map[string]func(*testing.T, *Store, *meteredDisk, Write) *Store{
		"of new tables": func(t *testing.T, s *Store, _ *meteredDisk, w Write) *Store {
			require.NoError(t, s.Commit(w))
			return s
		},
		"of old tables": func(t *testing.T, s *Store, disk *meteredDisk, w Write) *Store {
			require.NoError(t, s.db.Compact(t.Context(), []byte{0}, []byte{255}, true))
			settle()
			disk.leave(32 << 20)
			require.NoError(t, s.Commit(w))
			return s
		},
		"after a stop": func(t *testing.T, s *Store, disk *meteredDisk, w Write) *Store {
			require.NoError(t, errors.Join(s.Commit(w), s.Close()))
			return opened(t, disk, existing)
		},
		"after a crash": func(t *testing.T, s *Store, disk *meteredDisk, w Write) *Store {
			s.reclaimer.stop()
			s.users.Wait()
			require.NoError(t, errors.Join(s.Commit(w), s.db.Close()))
			return opened(t, disk, existing)
		},
		"once a backup has ended": func(t *testing.T, s *Store, disk *meteredDisk, w Write) *Store {
			moment := s.db.NewSnapshot()
			require.NoError(t, s.scan(moment, nil, nil, func(_, _ []byte) (bool, error) {
				defer settle()
				return false, s.Commit(w)
			}))
			require.NoError(t, moment.Close())
			return s
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				disk := metered(vfs.NewMem())
				s, pruning := filled(t, disk, all)
				before := disk.leave(32 << 20)
				s = prune(t, s, disk, pruning)
				settle()
				after := tableBytes(disk)
				events, err := s.Events(pruning.Keep)
				require.NoError(t, errors.Join(err, s.Close()))
				require.Equal(t, len(pruning.Keep), len(events))
				require.Less(t, after, before*77/100)
				require.Greater(t, disk.peak, before, "the disk measures nothing")
				require.Less(t, disk.peak, disk.size)
			})
		})
	}
}
