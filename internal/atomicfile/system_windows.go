package atomicfile

import (
	"os"

	"golang.org/x/sys/windows"
)

// inheritOwner has nothing to do: a new file inherits its directory's access list.
func inheritOwner(*os.File, string) {}

func lock(path string) (*os.File, error) {
	f, err := os.OpenFile(path+".lock", os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	err = windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, new(windows.Overlapped))
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}
