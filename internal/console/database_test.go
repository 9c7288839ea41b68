package console_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
)

func TestTheNetworkPageSaysWhyACopyOfTheDatabaseWaits(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "site.yaml")
	// Nothing is behind this proxy, so it stands for a server that is down.
	section := "database: {postgres: 'postgres://postgres@" + startProxy(t, "").Addr() + "/gauges', listen: '127.0.0.1:0'}"
	require.NoError(t, os.WriteFile(file, []byte(section), 0o600))
	d := sitDown(t, startNetworkWith(t, alertnode.Config{ConfigFile: file}, "north", "south")[0].URL(), "ann")
	d.click("Network")
	d.sees("main", "Waiting")
	d.sees("main", "PostgreSQL cannot be reached")
}
