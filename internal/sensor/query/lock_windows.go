package query

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

func lockRange(file *os.File, start, length uint32) error {
	err := windows.LockFileEx(windows.Handle(file.Fd()), windows.LOCKFILE_FAIL_IMMEDIATELY, 0, length, 0, &windows.Overlapped{Offset: start})
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return errLocked
	}
	return os.NewSyscallError("lock", err)
}

func unlockRange(file *os.File, start, length uint32) error {
	return windows.UnlockFileEx(windows.Handle(file.Fd()), 0, length, 0, &windows.Overlapped{Offset: start})
}
