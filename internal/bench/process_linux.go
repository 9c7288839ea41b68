package main

import (
	"os/exec"
	"syscall"
)

// tieToParent has the kernel end the child even if we panic or are killed. Its
// own process group keeps Ctrl-C from it, so that we alone decide when it ends.
func tieToParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	if cmd.Cancel != nil {
		// A build has children of its own.
		cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	}
}
