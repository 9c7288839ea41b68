//go:build !linux

package proctest

import "syscall"

// Only Linux can end a child when the test itself is killed.
func dieWithParent() *syscall.SysProcAttr { return nil }
