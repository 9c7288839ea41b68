package dbtest

import (
	"os"
	"path/filepath"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// Backup stops the server, copies its files, and starts it again. Restore stops it and puts those files back.
func (s *Server) Backup() (restore func()) {
	s.t.Helper()
	cp := testenv.Program(s.t, "cp")
	data, backup := filepath.Join(s.dir, "data"), filepath.Join(s.dir, "backup")
	s.Stop()
	s.prepare(cp, "-Rp", data, backup)
	s.Start()
	return func() {
		s.Stop()
		require.NoError(s.t, os.RemoveAll(data))
		s.prepare(cp, "-Rp", backup, data)
	}
}
