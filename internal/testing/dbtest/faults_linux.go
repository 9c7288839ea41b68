package dbtest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// endWithThread shuts a server down even if its test times out or is killed, and so runs no cleanup.
func endWithThread(cmd *exec.Cmd) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGQUIT
}

// Freeze stops every process of the server until Thaw, or the end of the test.
func (s *Server) Freeze() {
	s.signalAll(syscall.SIGSTOP)
	s.t.Cleanup(s.Thaw)
}

// Thaw lets a frozen server go on.
func (s *Server) Thaw() { s.signalAll(syscall.SIGCONT) }

// Crash is kill -9 of every process of the server, so it loses what it had not written.
func (s *Server) Crash() {
	if s.process == nil {
		return
	}
	s.signalAll(syscall.SIGKILL)
	<-s.exited
	s.process = nil
}

// signalAll finds the children one by one, since each leads a process group of its own.
func (s *Server) signalAll(signal syscall.Signal) {
	if s.process == nil {
		return
	}
	parent := s.process.Process
	// A stopped parent makes no more children, and frees no child's ID for a stranger.
	if parent.Signal(syscall.SIGSTOP) != nil {
		return
	}
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		stat, _ := os.ReadFile(path)
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		if len(fields) > 1 && fields[1] == strconv.Itoa(parent.Pid) {
			child, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			_ = syscall.Kill(child, signal)
		}
	}
	_ = parent.Signal(signal)
}
