package main

import (
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const timerSlack = time.Millisecond

// relaxTimers lets the kernel fire this process's timers a little late. While a sync is under way,
// Go's monitor thread otherwise wakes every 70 µs, which costs a busy site a fifth of its rate.
// That thread starts before main, so the setting has to reach every thread.
func relaxTimers() {
	if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_TIMERSLACK, uintptr(timerSlack), 0); errno == 0 {
		return
	}
	// Go refuses that in a build that links the C library. This way needs CAP_SYS_NICE, and else changes nothing.
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		_ = os.WriteFile(filepath.Join("/proc", thread.Name(), "timerslack_ns"), strconv.AppendInt(nil, int64(timerSlack), 10), 0)
	}
}
