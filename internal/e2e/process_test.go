package e2e

import (
	"encoding/json"
	"testing"

	"alertnet/internal/testing/proctest"

	"github.com/stretchr/testify/require"
)

type process = proctest.Process

var (
	spawnProgram = proctest.Spawn
	runProgram   = proctest.Run
)

func spawn(t testing.TB, args ...string) *process {
	t.Helper()
	return spawnProgram(t, *binary, args...)
}

// run runs a command to its end, and requires an exit status.
func run(t testing.TB, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	return runProgram(t, *binary, status, args...)
}

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}
