package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/proctest"
	"alertnet/internal/testing/testenv"
)

// A terminal is one bash that is given a page's commands, block by block, as a reader would type them.
type terminal struct {
	t        *testing.T
	keyboard io.Writer
	screen   proctest.Transcript
}

func openTerminal(t *testing.T, dir string) *terminal {
	term, bash := &terminal{t: t}, exec.Command(testenv.Program(t, "bash"))
	bash.Dir, bash.Stdout, bash.Stderr = dir, &term.screen, &term.screen
	bash.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "ALERTNODE_") })
	bash.Env = append(bash.Env, "no_proxy=*", "GOPROXY=off", "GOFLAGS=-buildvcs=false "+os.Getenv("GOFLAGS"))
	bash.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	var err error
	term.keyboard, err = bash.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, bash.Start())
	t.Cleanup(func() {
		_ = syscall.Kill(-bash.Process.Pid, syscall.SIGKILL)
		_ = bash.Wait()
	})
	// If the test dies, bash reads the end of its input, and takes the sites with it.
	term.run(`trap 'kill $(jobs -p)' EXIT; trap 'echo "` + commandFailed + `: $BASH_COMMAND"' ERR; set -E`)
	return term
}

const (
	prompt        = "(ready for more)\n"
	commandFailed = "this command failed"
)

// run returns what the commands printed.
func (term *terminal) run(commands string) (output string, succeeded bool) {
	term.t.Helper()
	before := len(term.screen.String())
	_, err := fmt.Fprintf(term.keyboard, "{\n%s\n} </dev/null\necho %q\n", commands, strings.TrimSpace(prompt))
	require.NoError(term.t, err)
	await(term.t, "the end of:\n"+commands, func() (ended bool) {
		output, _, ended = strings.Cut(term.screen.String()[before:], prompt)
		return ended
	})
	return output, !strings.Contains(output, commandFailed)
}

// shows reports whether the output has the promised lines, in order. Runs of spaces count as one, and … stands for anything.
func shows(output, promised string) bool {
	squeeze := func(line string) string { return strings.Join(strings.Fields(line), " ") }
	rest := strings.Split(output, "\n")
	for line := range strings.Lines(promised) {
		pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(squeeze(line)), "…", ".*") + "$")
		found := slices.IndexFunc(rest, func(got string) bool { return pattern.MatchString(squeeze(got)) })
		if found < 0 {
			return false
		}
		rest = rest[found+1:]
	}
	return true
}

func TestATerminalNoticesFailuresAndBrokenPromises(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, t.TempDir())
	output, succeeded := term.run("word=two\nfalse\necho one  1.5 m")
	assert.False(t, succeeded, output)
	output, succeeded = term.run("echo one  1.5 m; echo other; echo $word")
	assert.True(t, succeeded, output)
	assert.True(t, shows(output, "one   … m\ntwo\n"))
	for _, broken := range []string{"two\none …", "one 1.5", "one 1.6 m", "o.e …"} {
		assert.False(t, shows(output, broken), broken)
	}
}
