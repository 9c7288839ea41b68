package checkpoint

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// diskReserve is left for the store, which the site cannot do without.
const diskReserve = 128 << 20

var errFull = errors.New("the disk is nearly full")

// A spillFS never fails a write, which Pebble would not survive. From the first
// that the disk refuses, it keeps every change in memory. The files on the disk
// then stay as a crash would have left them, until writeBack.
type spillFS struct {
	vfs.FS
	memory *vfs.MemFS
	cause  atomic.Pointer[error]
}

func newSpillFS(disk vfs.FS) *spillFS { return &spillFS{FS: disk, memory: vfs.NewMem()} }

func (s *spillFS) spill(cause error) {
	if cause != nil {
		s.cause.CompareAndSwap(nil, &cause)
	}
}

func (s *spillFS) spilled() error {
	if cause := s.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

// try makes a change on the disk, and reports whether it has.
func (s *spillFS) try(change func() error) bool {
	if s.spilled() != nil {
		return false
	}
	err := change()
	s.spill(err)
	return err == nil
}

func (s *spillFS) holder(name string) vfs.FS {
	if _, err := s.memory.Stat(name); err == nil {
		return s.memory
	}
	return s.FS
}

func (s *spillFS) MkdirAll(dir string, mode os.FileMode) error {
	s.try(func() error { return s.FS.MkdirAll(dir, mode) })
	return s.memory.MkdirAll(dir, mode)
}

// Lock has nothing to do, since the data directory is locked.
func (s *spillFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (s *spillFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if usage, err := s.GetDiskUsage(s.PathDir(name)); err == nil && usage.AvailBytes < diskReserve {
		s.spill(errFull)
	}
	file := &spillFile{files: s, name: name}
	if s.try(func() (err error) { file.File, err = s.FS.Create(name, category); return err }) {
		return file, nil
	}
	return s.memory.Create(name, category)
}

func (s *spillFS) ReuseForWrite(former, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	_ = s.Remove(former)
	return s.Create(name, category)
}

func (s *spillFS) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	return s.holder(name).Open(name, opts...)
}

func (s *spillFS) Stat(name string) (vfs.FileInfo, error) { return s.holder(name).Stat(name) }

func (s *spillFS) OpenDir(name string) (vfs.File, error) {
	dir := &spillFile{files: s}
	if s.try(func() (err error) { dir.File, err = s.FS.OpenDir(name); return err }) {
		return dir, nil
	}
	return s.memory.OpenDir(name)
}

func (s *spillFS) Remove(name string) error {
	_ = s.memory.Remove(name)
	s.try(func() error {
		if err := s.FS.Remove(name); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
	return nil
}

func (s *spillFS) Rename(former, name string) error { return s.holder(former).Rename(former, name) }

func (s *spillFS) List(dir string) ([]string, error) {
	names, _ := s.memory.List(dir)
	stored, err := s.FS.List(dir)
	if s.spilled() != nil {
		err = nil
	}
	return slices.Compact(slices.Sorted(slices.Values(append(names, stored...)))), err
}

// writeBack brings the disk up to date once Pebble has closed, if there is room by then. A full disk is
// cured by a pruning, after which the files from before it would be of no use. Those that Pebble has
// removed meanwhile are left for it to remove again.
func (s *spillFS) writeBack(dir string) error {
	if s.spilled() == nil {
		return nil
	}
	if err := s.FS.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	names, err := s.List(dir)
	// A file comes before any that names it, so a crash leaves a database of some earlier moment.
	for _, kind := range []string{"*.sst", "*.blob", "OPTIONS-*", "MANIFEST-*", "marker.*"} {
		for _, name := range names {
			if is, _ := filepath.Match(kind, name); is && err == nil {
				err = s.settle(s.PathJoin(dir, name))
			}
		}
		if err == nil {
			err = syncAndClose(s.FS.OpenDir(dir))
		}
	}
	return err
}

// settle puts a file on the disk. One that is there already may have missed its sync.
func (s *spillFS) settle(name string) error {
	held, err := s.memory.Stat(name)
	if err != nil {
		return syncAndClose(s.OpenReadWrite(name, vfs.WriteCategoryUnspecified))
	}
	if usage, err := s.GetDiskUsage(s.PathDir(name)); err == nil && usage.AvailBytes < diskReserve+uint64(held.Size()) {
		return errFull
	}
	partial := s.PathJoin(s.PathDir(name), "partial")
	if err := vfs.CopyAcrossFS(s.memory, name, s.FS, partial); err != nil {
		_ = s.FS.Remove(partial)
		return err
	}
	return s.FS.Rename(partial, name)
}

func syncAndClose(file vfs.File, err error) error {
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// A spillFile is written from start to end, and moves into memory when it must.
type spillFile struct {
	vfs.File
	files   *spillFS
	name    string
	written int64
	moved   bool
}

func (f *spillFile) Write(p []byte) (int, error) {
	if !f.moved {
		if f.files.try(func() error { _, err := f.File.Write(p); return err }) {
			f.written += int64(len(p))
			return len(p), nil
		}
		if err := f.move(); err != nil {
			return 0, err
		}
	}
	return f.File.Write(p)
}

func (f *spillFile) move() error {
	stored, err := f.files.FS.Open(f.name)
	if err != nil {
		return err
	}
	defer stored.Close()
	moved, err := f.files.memory.Create(f.name, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_ = f.File.Close()
	f.File, f.moved = moved, true
	_, err = io.CopyN(moved, stored, f.written)
	return err
}

func (f *spillFile) Sync() error                    { f.files.try(f.File.Sync); return nil }
func (f *spillFile) SyncData() error                { return f.Sync() }
func (f *spillFile) SyncTo(int64) (bool, error)     { return false, nil }
func (f *spillFile) Preallocate(int64, int64) error { return nil }
func (f *spillFile) Close() error                   { f.files.spill(f.File.Close()); return nil }
