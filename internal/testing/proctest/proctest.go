// Package proctest builds the alertnode program and runs it, for the tests of real processes.
package proctest

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"alertnet/internal/testing/testenv"
)

// Patience bounds every wait. Only a fault should ever use it up.
const Patience = time.Minute

// Binary is the program under test, once Main has begun.
var Binary = flag.String("binary", "", "test this `program` instead of building one")

// Main builds the program and runs a package's tests.
func Main(m *testing.M) {
	// These tests mostly wait, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "4")
	flag.Parse()
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	if *Binary == "" {
		dir, err := os.MkdirTemp("", "alertnode-e2e")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		*Binary = filepath.Join(dir, "alertnode.exe") // Windows needs the suffix, and the others do not mind.
		build := exec.Command("go", "build", "-buildvcs=false", fmt.Sprint("-race=", underRace()), "-o", *Binary, "alertnet/cmd/alertnode")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("build alertnode: %w\n%s", err, output)
		}
	}
	m.Run()
	return nil
}

func underRace() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// dependOnSources lists the program's directories while a test runs. Otherwise
// "go test" would repeat a cached result after the program had changed.
var dependOnSources = sync.OnceFunc(func() {
	_ = filepath.WalkDir(testenv.Root(), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		return nil
	})
})

// Await fails the test if the condition does not come to hold.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s for %s", Patience, what)
		}
	}
}
