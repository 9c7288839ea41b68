//go:build unix

package query

import (
	"errors"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// lockCommand is F_OFD_SETLK where there is one. An ordinary lock would be lost
// as soon as another rule closed the same file.
func lockCommand() int {
	switch runtime.GOOS {
	case "linux":
		return 37
	case "darwin":
		return 90
	}
	return unix.F_SETLK
}

func lockRange(file *os.File, start, length int64) error {
	err := unix.FcntlFlock(file.Fd(), lockCommand(), &unix.Flock_t{Type: unix.F_RDLCK, Start: start, Len: length})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return errLocked
	}
	return os.NewSyscallError("lock", err)
}

func unlockRange(file *os.File, start, length int64) error {
	return unix.FcntlFlock(file.Fd(), lockCommand(), &unix.Flock_t{Type: unix.F_UNLCK, Start: start, Len: length})
}
