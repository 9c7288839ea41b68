package store

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

func isLog(name string) bool { return strings.HasSuffix(name, ".log") }

// zeroedLogs writes zeros ahead of the end of each write-ahead log. A sync then
// only overwrites blocks, which takes half the time of one that grows the file.
type zeroedLogs struct{ vfs.FS }

func (z zeroedLogs) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := z.FS.Create(name, category)
	if err != nil || !isLog(name) {
		return file, err
	}
	return &zeroedLog{File: file}, nil
}

func (z zeroedLogs) ReuseForWrite(former, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := z.FS.ReuseForWrite(former, name, category)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return file, nil
	}
	return &zeroedLog{File: file, size: info.Size()}, nil
}

type zeroedLog struct {
	vfs.File
	written, size int64
}

// The sync that adds zeros is several times slower. With this many, it is one in 600 for alerts of 3 KB, and the first comes at the start.
var zeros [2 << 20]byte

func (l *zeroedLog) Write(p []byte) (int, error) {
	n, err := l.File.Write(p)
	if l.written += int64(n); err == nil && l.written > l.size {
		// If the disk is full, the next write says so.
		added, _ := l.WriteAt(zeros[:], l.written)
		l.size = l.written + int64(added)
	}
	return n, err
}
