package e2e

import (
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/proctest"
	"alertnet/internal/testing/testenv"
)

var (
	// stepOfPage matches a heading, or a block of commands with the output that follows it.
	stepOfPage = regexp.MustCompile("(?ms)^## ([^\n]+)$|^```sh\n(.*?)^```\n(?:\n([^\n`#]+\n\n)?```text\n(.*?)^```\n)?")
	// question matches a block that only asks, and that a reader would repeat if the answer came too early.
	question = regexp.MustCompile(`^alertnode (status|incidents) [^\n]*\n$`)
)

func TestTheWalkThroughGoesAsItsPageSays(t *testing.T) {
	slow(t)
	testenv.Program(t, "curl")
	testenv.Program(t, "openssl")
	var pages proctest.Transcript
	ntfy := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = pages.Write(append(body, '\n'))
	}))
	t.Cleanup(ntfy.Close)

	// With the program already in its place, "go build" finds that it need not link it again.
	trial := t.TempDir()
	require.NoError(t, exec.Command("install", "-D", *binary, filepath.Join(trial, "bin", "alertnode")).Run())
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "walk-through.md"))
	require.NoError(t, err)
	page := strings.NewReplacer(append(freePortsFor(t, 7001, 7002, 7003), "~/alertnode-trial", trial, "https://ntfy.sh", ntfy.URL)...).Replace(string(text))

	term, promises := openTerminal(t, testenv.Root()), 0
	for _, step := range stepOfPage.FindAllStringSubmatch(page, -1) {
		heading, commands, lead, promised := step[1], step[2], step[3], step[4]
		if strings.HasSuffix(heading, "Take the incident") {
			takeByLink(t, pages.String())
		}
		if commands == "" {
			continue
		}
		require.NotContains(t, commands, "https://", "the test must stay on this machine")
		output, succeeded := term.run(commands)
		if question.MatchString(commands) {
			await(t, "the answer\n"+promised, func() bool {
				output, succeeded = term.run(commands)
				return shows(output, promised)
			})
		}
		require.True(t, succeeded, "%s\n%s", commands, output)
		if strings.HasPrefix(lead, "Your phone shows") {
			await(t, "the page", func() bool { return strings.Contains(pages.String(), "Take it") })
			output = pages.String()
		}
		require.True(t, shows(output, promised), "%s\nshould give:\n%s\nbut gave:\n%s", commands, promised, output)
		if promised != "" {
			promises++
		}
	}
	require.Equal(t, strings.Count(page, "```text"), promises, "every output on the page is checked")
	require.Contains(t, strings.ToLower(strings.SplitN(pages.String(), "\n", 2)[0]), "test", "the phone's first message")
}

// takeByLink does what the reader does in a browser.
func takeByLink(t *testing.T, pages string) {
	link := regexp.MustCompile(`Take it: (http://127\.0\.0\.1:\S+)`).FindStringSubmatch(pages)
	require.NotNil(t, link, pages)
	p := newPhone(t)
	shown := p.ask(http.StatusOK, http.MethodGet, link[1], "")
	button := regexp.MustCompile(`name="incident" value="(\w+)">Take it as <bdi>ana<`).FindStringSubmatch(shown)
	require.NotNil(t, button, shown)
	require.Contains(t, p.ask(http.StatusOK, http.MethodPost, link[1], "incident="+button[1]), "You have this incident")
}

// freePortsFor returns pairs for a Replacer: each peer port, and the HTTP port 1,000 above it, with a free one for its place.
// They are below those that the system hands out, and those of lastingPort.
func freePortsFor(t *testing.T, ports ...int) (pairs []string) {
	free := func(port int) bool {
		listener, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port))
		return err == nil && listener.Close() == nil
	}
	await(t, "free ports", func() bool {
		pairs = nil
		shift := 3000 + rand.IntN(8000)
		for _, peer := range ports {
			for _, port := range []int{peer, peer + 1000} {
				if !free(port + shift) {
					return false
				}
				pairs = append(pairs, strconv.Itoa(port), strconv.Itoa(port+shift))
			}
		}
		return true
	})
	return pairs
}
