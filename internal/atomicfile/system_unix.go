//go:build unix

package atomicfile

import (
	"os"
	"path/filepath"
	"syscall"
)

// inheritOwner keeps a private file readable by a service when root writes it:
// it takes the owner of the file that it replaces, or else of its directory.
func inheritOwner(f *os.File, path string) {
	if os.Geteuid() != 0 {
		return
	}
	info, err := os.Stat(path)
	if err != nil {
		if info, err = os.Stat(filepath.Dir(path)); err != nil {
			return
		}
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(int(owner.Uid), int(owner.Gid)) // not every file system has owners
	}
}

// lock takes the directory, because the file itself is about to be replaced.
func lock(path string) (*os.File, error) {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		_ = dir.Close()
		return nil, err
	}
	return dir, nil
}
