// Package atomicfile writes small files so that a reader, or a restart after a
// power cut, finds either the whole old content or the whole new content, and
// follows such files as they are replaced.
//
// The directory must exist. Concurrent use is safe; of two writers to one path,
// the later wins.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Write replaces the file at path with data, and returns once that is on disk.
func Write(path string, data []byte, perm fs.FileMode) error {
	return publish(path, data, perm, os.Rename)
}

// Create is Write for a file that must be new. If path exists it is left alone
// and the error matches fs.ErrExist.
func Create(path string, data []byte, perm fs.FileMode) error {
	return publish(path, data, perm, renameIfAbsent)
}

func renameIfAbsent(temp, path string) error {
	if os.Link(temp, path) == nil {
		return nil
	}
	if _, err := os.Lstat(path); err == nil {
		return fs.ErrExist
	}
	// Some file systems, such as a memory stick's, have no hard links.
	return os.Rename(temp, path)
}

func publish(path string, data []byte, perm fs.FileMode, move func(temp, path string) error) error {
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, "."+filepath.Base(path)+".*.tmp")
	if err == nil {
		inheritOwner(temp, path)
		err = fill(temp, data, perm)
		if err == nil {
			err = move(temp.Name(), path)
		}
		_ = os.Remove(temp.Name()) // already gone after a rename
	}
	if err == nil {
		err = SyncDir(dir)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}

func fill(f *os.File, data []byte, perm fs.FileMode) error {
	_, err := f.Write(data)
	return errors.Join(err, f.Chmod(perm), f.Sync(), f.Close())
}

// SyncDir makes the creations, renames and removals in dir durable.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // a directory cannot be opened for syncing there
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// Locked runs change while no other Locked call for path runs, in any process,
// so that two changes that read and then write do not lose one another.
func Locked(path string, change func() error) error {
	held, err := lock(path)
	if err != nil {
		return fmt.Errorf("lock %s: %w", path, err)
	}
	defer held.Close()
	return change()
}
