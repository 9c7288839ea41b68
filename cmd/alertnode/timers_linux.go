package main

import (
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// relaxTimers lets the kernel fire this process's timers a millisecond late.
// While a sync is under way, Go's monitor thread otherwise wakes every 70 µs,
// which costs a busy site a sixth of its time. That thread starts before main
// and inherits the setting, so the program has to execute itself once more.
func relaxTimers() {
	const relaxed = "ALERTNODE_TIMERS_RELAXED"
	self, err := os.Executable()
	if err != nil || os.Getenv(relaxed) != "" {
		return
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(time.Millisecond), 0, 0, 0) == nil {
		_ = unix.Exec(self, os.Args, append(os.Environ(), relaxed+"=1"))
	}
}
