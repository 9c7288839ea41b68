package e2e

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// releasedCommit is the oldest program that users may upgrade from.
const releasedCommit = "30340bae540d72410db8860b650b915edf6bc229"

var errNoHistory = errors.New("git, and a clone that has commit " + releasedCommit)

// released returns the path of the released program.
func released(t testing.TB) string {
	t.Helper()
	program, err := buildReleased()
	if errors.Is(err, errNoHistory) {
		testenv.Missing(t, err.Error())
	}
	require.NoError(t, err)
	return program
}

// buildReleased keeps its result between runs, since a commit never changes.
var buildReleased = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "alertnode-releases")
	program := filepath.Join(cache, releasedCommit+".exe")
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return "", err
	}
	source, err := os.MkdirTemp(cache, "source")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(source)
	if err := export(releasedCommit, source); err != nil {
		return "", err
	}
	build := exec.Command("go", "build", "-C", source, "-buildvcs=false", "-o", "built.exe", "./cmd/alertnode")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the released program: %w\n%s", err, output)
	}
	// Another run must never find half a program.
	return program, os.Rename(filepath.Join(source, "built.exe"), program)
})

func export(commit, dir string) error {
	archive, err := exec.Command("git", "-C", testenv.Root(), "archive", "--format=zip", commit).Output()
	if err != nil {
		return fmt.Errorf("%w: %w", errNoHistory, err)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}

// onRelease has the sites run the released program, until each is upgraded.
func (n network) onRelease() network {
	n[0].t.Helper()
	for _, s := range n {
		s.program = released(s.t)
	}
	return n
}

// upgrade does what installing the package does.
func (s *site) upgrade() {
	s.t.Helper()
	s.stop()
	s.program = *binary
	s.start()
}
