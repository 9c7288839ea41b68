package site

import "syscall"

// yieldProcessor returns at once, unless another thread is waiting for this core.
func yieldProcessor() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
