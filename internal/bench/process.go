package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
)

const (
	logTail  = 1500
	mebibyte = 1 << 20
)

// A process is one node, which can be ended and started again.
type process struct {
	binary, logFile string
	args, env       []string
	// home, if set, is where it runs, and not as root.
	home string
	// detached gives it a session of its own. Linux may share the CPU among sessions, and each PostgreSQL backend has one.
	detached bool
	// quit, if set, replaces kill -9 for a program that must end its own children.
	quit os.Signal
	// died hears of an exit that nobody asked for.
	died func(error)

	cmd    *exec.Cmd
	ending atomic.Bool
	exited chan struct{}
}

func (p *process) start() error {
	log, err := os.OpenFile(p.logFile, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(p.binary, p.args...)
	cmd.Stdout, cmd.Stderr, cmd.Env = log, log, append(os.Environ(), p.env...)
	tieToParent(cmd)
	if p.detached {
		detach(cmd)
	}
	if p.home != "" {
		unprivileged(cmd, p.home)
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	p.ending.Store(false)
	p.cmd, p.exited = cmd, make(chan struct{})
	go func() {
		defer close(p.exited)
		if _ = cmd.Wait(); !p.ending.Load() {
			text, _ := os.ReadFile(p.logFile)
			p.died(fmt.Errorf("%s ended (%s); its log ends:\n%s", p.binary, cmd.ProcessState, text[max(0, len(text)-logTail):]))
		}
	}()
	return nil
}

func (p *process) running() bool { return p.cmd != nil }

// kill is kill -9, and returns when the process has gone.
func (p *process) kill() { p.end(cmp.Or(p.quit, os.Kill)) }

func (p *process) end(signal os.Signal) {
	if p.running() {
		p.ending.Store(true)
		_ = p.cmd.Process.Signal(signal)
		<-p.exited
		p.cmd = nil
	}
}

// memory returns a field of /proc's status in MiB: VmRSS now, or VmHWM at its peak.
func (p *process) memory(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		return 0, fmt.Errorf("reading %s: %w", field, err)
	}
	return kibibytes * 1024 / mebibyte, nil
}
