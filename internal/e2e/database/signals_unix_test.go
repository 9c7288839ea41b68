//go:build unix

package database

import (
	"syscall"

	"github.com/stretchr/testify/require"
)

func (s *site) freeze() { require.NoError(s.t, s.process().Cmd.Process.Signal(syscall.SIGSTOP)) }
func (s *site) thaw()   { require.NoError(s.t, s.process().Cmd.Process.Signal(syscall.SIGCONT)) }
