// Package testenv finds what some tests need from outside the repository.
// A developer's machine may lack such things; CI may not.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test, or fails it in CI.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI must provide %s", what)
	}
	t.Skipf("skipped: needs %s", what)
}

// Root returns the repository's top directory.
func Root() string { return root }

// root is found before any test changes the directory. A build with -trimpath knows no file's path.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "alertnode")); err == nil {
			break
		}
	}
	return dir
}()

// Corpus returns the directory of real agency alerts beside the checkout.
func Corpus(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(Root(), "..", "shared", "cap-corpus")
	if _, err := os.Stat(dir); err != nil {
		Missing(t, "the CAP corpus in ../shared/cap-corpus")
	}
	return dir
}

// Program returns the path of the first of the named programs that is installed.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "the program "+names[0])
	return ""
}

// Seeds returns how many seeds to run: all, or a fifth under -short, which is how the race detector runs.
func Seeds(all uint64) uint64 {
	if testing.Short() {
		return max(all/5, 1)
	}
	return all
}

// Long skips a slow test unless ALERTNODE_LONG is set.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("ALERTNODE_LONG") == "" {
		t.Skip("skipped: it is slow, and runs with ALERTNODE_LONG=1")
	}
}
