package alertnode_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/testing/testenv"
)

// The replaced module is the checkout itself, so the build cache holds all but the link.
func TestTheManualsProgramRunsOutsideTheCheckout(t *testing.T) {
	if testing.Short() {
		t.Skip("it links a program")
	}
	t.Parallel()
	page, err := os.ReadFile("../docs/embedding.md")
	require.NoError(t, err)
	block := func(language string) string {
		_, rest, found := strings.Cut(strings.ReplaceAll(string(page), "\r", ""), "```"+language+"\n")
		require.True(t, found, language)
		text, _, _ := strings.Cut(rest, "```")
		return text
	}
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(block("go")), 0o600))

	var complaints strings.Builder
	shell := exec.CommandContext(t.Context(), testenv.Program(t, "sh"), "-ec", block("sh"))
	shell.Dir, shell.Stderr = dir, &complaints
	shell.Env = append(os.Environ(), "CHECKOUT="+testenv.Root(), "GOPROXY=off", "GOWORK=off")
	output, err := shell.Output()
	require.NoError(t, err, complaints.String())

	sample, err := os.ReadFile("../samples/alerts/flood.xml")
	require.NoError(t, err)
	read, err := cap.Read(sample, cap.Options{})
	require.NoError(t, err)
	sent := read.Documents[0].Alert
	require.Equal(t, "stored "+sent.Identifier+" as "+alert.Identify(sent).String()+"\n", string(output))
	require.DirExists(t, filepath.Join(dir, "data"))
}
