package demo

import (
	"io"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/server"
)

func TestTheDatabaseStoryGoesAsPromisedOrSaysWhatItNeeds(t *testing.T) {
	run := func() error { return Run(t.Context(), io.Discard, Options{Once: true, Database: true}) }
	switch {
	case server.Program(t.Context(), "initdb", 0) == "":
		require.ErrorContains(t, run(), "apt install postgresql")
	case os.Geteuid() == 0:
		require.ErrorContains(t, run(), "as an ordinary user")
	case os.Getenv("ALERTNODE_LONG") != "1":
		t.Skip("it starts three servers: set ALERTNODE_LONG=1")
	default:
		require.NoError(t, run())
	}
}
