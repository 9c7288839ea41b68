package main

import (
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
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

// detach comes after tieToParent.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Setsid = false, true }

// nobody is who PostgreSQL runs as when we are root.
const nobody = 65534

// unprivileged comes after tieToParent.
func unprivileged(cmd *exec.Cmd, home string) {
	if cmd.Dir = home; os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
}

func handOver(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return os.Chown(path, nobody, nobody)
}

// cpuTime reads a process's own clock, since /proc counts in steps of 10 ms and a start takes about two.
func cpuTime(pid int) (time.Duration, error) {
	// This is how clock_getcpuclockid names that clock.
	clock := int32(^pid<<3 | 2)
	var used unix.Timespec
	err := unix.ClockGettime(clock, &used)
	return time.Duration(used.Nano()), err
}
