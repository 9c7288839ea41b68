package main

import (
	"errors"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

var (
	invocation = regexp.MustCompile(`(?m)(?:^|\(|\| |do |sudo -u alertnode )alertnode ([^|<>;#)\n]*)`)
	shellWord  = regexp.MustCompile(`"[^"]*"|\S+`)
)

// checkInvocations parses each command line in text, and runs none.
func checkInvocations(t *testing.T, text string) (count int) {
	for _, match := range invocation.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", ""), -1) {
		c, rest, found := find(shellWord.FindAllString(match[1], -1))
		require.True(t, found, match[0])
		s := new(session)
		s.prepare(c)
		require.NoError(t, s.flags.Parse(rest), match[0])
		require.NoError(t, c.checkArgs(s.flags.Args()), match[0])
		count++
	}
	return count
}

func TestEveryCommandHasHelpWithAnExampleThatParses(t *testing.T) {
	for _, c := range commands() {
		words := strings.Fields(c.name)
		help := offline(t).ok(append(words, "--help")...)
		assert.Contains(t, help, "Example:\n")
		assert.Equal(t, help, offline(t).ok(append([]string{"help"}, words...)...))
		assert.Positive(t, checkInvocations(t, c.example), c.name)
	}
}

func TestTheDocsNameEveryCommandAndTheirExamplesParse(t *testing.T) {
	page := func(name string) string { return readFile(t, filepath.Join(testenv.Root(), "docs", name)) }
	for _, c := range commands() {
		assert.Contains(t, page("cli.md"), "`"+c.name, c.name)
	}
	for _, name := range []string{"cli.md", "operations.md"} {
		count := 0
		for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(page(name), -1) {
			count += checkInvocations(t, block[1])
		}
		assert.Greater(t, count, 5, name)
	}
}

func TestWrongUsage(t *testing.T) {
	site := loneSite(t)
	for line, want := range map[string]string{
		"":                                   "Usage: alertnode COMMAND",
		"stauts":                             `did you mean "status"?`,
		"release x":                          `did you mean "deselect"?`,
		"tls":                                "tls issue",
		"tls isue a":                         `did you mean "tls issue"?`,
		"sensors tset":                       `did you mean "sensors test"?`,
		"--json status":                      "the command comes before its flags",
		"status --nod x":                     `did you mean "--node"?`,
		"status -json":                       `did you mean "--json"?`,
		"status --node=":                     "--node is empty",
		"status --node ftp://x":              "want the site's HTTP address",
		"status extra":                       `unexpected argument "extra"`,
		"relate a":                           "B is missing",
		"select pump":                        "--by NAME",
		"select --by a":                      "OBJECT is missing",
		"select --by a --expect 3 p":         "--expect needs --take-over",
		"select --by a --take-over p":        "--reason TEXT is required",
		"select --by a --mode soon p":        "want delay or cancel",
		"select --by a --timeout 5 p":        "not a duration",
		"transfer --by a p":                  "--to NAME is required",
		"set --by a gate offset -3":          "put -- before",
		"inject":                             "name a file",
		"inject --severity Severe":           "--event EVENT is required",
		"inject --event Flash Flood":         "put quotes",
		"inject --update a --cancel a":       "not both",
		"inject --wait some a.xml":           "want majority or all",
		"watch --kind alarms":                "want some of alert",
		"report":                             "name an incident",
		"verify":                             "--data DIR is required",
		"sites replace a a":                  "empty data directory",
		"completion csh":                     "want bash, zsh or fish",
		"run --port 0":                       "--id ID is required",
		"run --port 0 --id ../a":             "site ID",
		"run --port 0 --id a --timing fast":  "want lan or wan",
		"run --port 0 --id a --peer b:1":     "put the site's ID first",
		"run --port 0 --id a --peer b=host":  "want ID=HOST:PORT",
		"run --port 0 --id a --https-key k":  "go together",
		"run --port 65000 --id a":            "give --http",
		"run --port 0 --id a --peer b=1,b=2": "given twice",
	} {
		stdout, stderr := site.exits(exitUsage, strings.Fields(line)...)
		assert.Contains(t, stderr, want, line)
		assert.Empty(t, stdout, line)
	}
	assert.Empty(t, site.alerts())
}

func TestCompletion(t *testing.T) {
	sh := offline(t)
	assert.Equal(t, "select\nselections\n", sh.ok(completeWord, "sel"))
	assert.Equal(t, "add\nlist\nrevoke\n", sh.ok(completeWord, "token", ""))
	assert.Equal(t, "--take-over\n", sh.ok(completeWord, "select", "pump", "--ta"))
	assert.Empty(t, sh.ok(completeWord, "inject", "sam"), "the shell offers files")

	const stand = `alertnode() { printf '%s\n' "$@"; }; COMP_WORDS=(alertnode tls is later); COMP_CWORD=2; _alertnode; echo "${COMPREPLY[@]}"`
	out, err := exec.Command(testenv.Program(t, "bash"), "-c", sh.ok("completion", "bash")+stand).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Equal(t, completeWord+" tls is\n", string(out))
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestAResultThatCannotBeWrittenFails(t *testing.T) {
	var stderr strings.Builder
	s := &session{stdout: &output{Writer: fullDisk{}}, stderr: &stderr}
	assert.Equal(t, exitFailed, s.execute([]string{"version"}))
	assert.Contains(t, stderr.String(), "no space left")
}
