package store

import (
	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sys/unix"
)

// uncachedTables takes each large table out of the system's cache once it is
// written. Those hold bodies, which are seldom read again, and reusing their
// memory is much cheaper than filling ever more.
func uncachedTables(files vfs.FS) vfs.FS { return uncachedFS{files} }

type uncachedFS struct{ vfs.FS }

func (u uncachedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := u.FS.Create(name, category)
	if err != nil || !isTable(name) || file.Fd() == vfs.InvalidFd {
		return file, err
	}
	return uncachedTable{file}, nil
}

type uncachedTable struct{ vfs.File }

func (t uncachedTable) Close() error {
	if info, err := t.Stat(); err == nil && info.Size() > 2<<20 {
		_ = unix.Fadvise(int(t.Fd()), 0, 0, unix.FADV_DONTNEED)
	}
	return t.File.Close()
}
