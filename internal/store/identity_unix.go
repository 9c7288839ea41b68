//go:build unix

package store

import (
	"fmt"

	"golang.org/x/sys/unix"
)

func fileIdentity(path string) string {
	var stat unix.Stat_t
	_ = unix.Stat(path, &stat)
	return fmt.Sprint(stat.Ino, stat.Ctim.Nano())
}
