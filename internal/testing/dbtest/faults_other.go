//go:build !linux

package dbtest

import "os/exec"

func endWithThread(*exec.Cmd) {}

const onlyLinux = "only Linux lists a server's processes"

// Freeze skips the test.
func (s *Server) Freeze() { s.t.Skip(onlyLinux) }

// Thaw skips the test.
func (s *Server) Thaw() { s.t.Skip(onlyLinux) }

// Crash skips the test.
func (s *Server) Crash() { s.t.Skip(onlyLinux) }
