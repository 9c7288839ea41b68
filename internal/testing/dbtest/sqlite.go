package dbtest

import (
	"path/filepath"
	"testing"

	_ "modernc.org/sqlite" // Registers "sqlite".
)

// SQLite returns an empty database file in the guise of a Server, so that one
// test can cover all three kinds. It cannot be stopped or started.
func SQLite(t testing.TB) *Server {
	path := filepath.ToSlash(filepath.Join(t.TempDir(), "river gauges.db"))
	s := &Server{t: t, URL: "sqlite://" + path, driver: "sqlite", dsn: path + "?_pragma=busy_timeout(60000)&_pragma=synchronous(0)"}
	s.Exec("PRAGMA user_version = 1")
	return s
}
