package main

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func unitSettings(t *testing.T) map[string]string {
	text, err := os.ReadFile("packaging/alertnode.service")
	require.NoError(t, err)
	settings := map[string]string{}
	for line := range strings.Lines(string(text)) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), "="); ok {
			settings[name] = value
		}
	}
	return settings
}

// Go's runtime picks the status of a crash, and picks that of a usage error.
func TestTheUnitRestartsASiteHoweverItEnded(t *testing.T) {
	unit := unitSettings(t)
	require.Equal(t, "always", unit["Restart"])
	require.NotContains(t, unit, "RestartPreventExitStatus")
	require.Equal(t, "0", unit["StartLimitIntervalSec"])
}

func TestTheUnitReloadsWithNothingButAShell(t *testing.T) {
	script, ok := strings.CutPrefix(unitSettings(t)["ExecReload"], "/bin/sh -c ")
	require.True(t, ok)
	// Catching the signal here keeps the child from inheriting nohup's ignoring of it.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	site := exec.CommandContext(t.Context(), "sleep", "60")
	require.NoError(t, site.Start())

	reload := exec.Command("/bin/sh", "-c", strings.Trim(script, "'"))
	reload.Env = []string{"PATH=" + t.TempDir(), fmt.Sprint("MAINPID=", site.Process.Pid)}
	output, err := reload.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.EqualError(t, site.Wait(), "signal: hangup")
}
