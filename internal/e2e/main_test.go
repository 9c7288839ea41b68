package e2e

import (
	"testing"
	"time"

	"alertnet/internal/testing/proctest"
)

const patience = proctest.Patience

var (
	binary = proctest.Binary
	await  = proctest.Await
)

func TestMain(m *testing.M) { proctest.Main(m) }

// slow starts a test that -short leaves out. The others call t.Parallel themselves.
func slow(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	t.Parallel()
}

// throughout is for what must not happen, which no condition can wait for.
func throughout(period time.Duration, check func()) {
	for end := time.Now().Add(period); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		check()
	}
	check()
}
