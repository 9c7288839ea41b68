//go:build !unix

package database

func (s *site) freeze() { s.t.Skip("this system has no such signal") }
func (s *site) thaw()   { s.t.Skip("this system has no such signal") }
