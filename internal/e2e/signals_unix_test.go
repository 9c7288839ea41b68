//go:build unix

package e2e

import (
	"syscall"

	"github.com/stretchr/testify/require"
)

func (s *site) signal(signal syscall.Signal) {
	s.t.Helper()
	require.NoError(s.t, s.process.Cmd.Process.Signal(signal))
}

func (s *site) freeze() { s.signal(syscall.SIGSTOP) }
func (s *site) thaw()   { s.signal(syscall.SIGCONT) }
func (s *site) reload() { s.signal(syscall.SIGHUP) }

// stop ends the site as a supervisor would.
func (s *site) stop() {
	s.t.Helper()
	s.withdraw()
	s.signal(syscall.SIGTERM)
	require.Zero(s.t, s.process.ExitStatus(s.t), "exit status after SIGTERM")
}
