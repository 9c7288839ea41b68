//go:build !unix

package e2e

const noSignals = "this system has no such signal"

func (s *site) freeze() { s.t.Skip(noSignals) }
func (s *site) thaw()   { s.t.Skip(noSignals) }
func (s *site) reload() { s.t.Skip(noSignals) }
func (s *site) stop()   { s.t.Skip(noSignals) }
