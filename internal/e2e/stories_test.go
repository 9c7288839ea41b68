package e2e

import (
	"archive/zip"
	"bytes"
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite" // Registers "sqlite".

	"alertnet/internal/model"
)

const (
	storiesDir = "testdata/stories"
	// steadyFor is how long an expectation must go on holding, so that a state passed on the way does not meet it.
	steadyFor = 300 * time.Millisecond
)

func TestFieldStories(t *testing.T) {
	slow(t)
	scripts, err := filepath.Glob(filepath.Join(storiesDir, "*", "story.txt"))
	require.NoError(t, err)
	require.NotEmpty(t, scripts)
	for _, script := range scripts {
		name := filepath.Base(filepath.Dir(script))
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newStory(t, name)
			require.NoError(t, s.play(s.read("story.txt")))
		})
	}
}

func TestAStoryThatIsUntrueFails(t *testing.T) {
	slow(t)
	s := newStory(t, "feed-is-a-zip")
	require.NoError(t, s.play("zip /latest.zip a.xml\nexpect live: 1\nexpect told all: opened\nexpect source: working"))
	s.patience = 0
	for step, complaint := range map[string]string{
		"expect live: 2":                 `got "1"`,
		"expect active: none":            "got",
		"expect active at 0,0: Severe":   `got "none"`,
		"expect active from Minor: none": "got",
		"expect told all: nothing":       `got "opened"`,
		"expect told all: opened ended":  `got "opened"`,
		"expect told nobody: opened":     `got "nothing"`,
		"expect heard all: Atlantis":     "got",
		"expect source: failing":         `got "working"`,
		"expect miracles: 1":             "unknown",
		"dance":                          "unknown",
	} {
		assert.ErrorContains(t, s.play(step), complaint, step)
	}
}

// A story is one folder of testdata/stories, whose README explains the steps.
type story struct {
	t            *testing.T
	folder, work string
	// now is one instant for the whole story, so that its files agree.
	now      time.Time
	patience time.Duration
	outside  *outside
	site     *site
	config   string
	// polled are the paths served that the configuration names.
	polled []string
}

func newStory(t *testing.T, name string) *story {
	s := &story{t: t, folder: filepath.Join(storiesDir, name), work: t.TempDir(), now: time.Now().UTC(), patience: patience, outside: newOutside(t)}
	s.site = newSite(t, "1")
	if _, err := os.Stat(filepath.Join(s.folder, "site.yaml")); !errors.Is(err, fs.ErrNotExist) {
		s.config = s.read("site.yaml")
		s.site.configure(s.config)
	}
	return s
}

var storyTime = regexp.MustCompile(`\{\{(NOW|VTEC)([+-]\w+)?\}\}`)

func (s *story) read(file string) string {
	data, err := os.ReadFile(filepath.Join(s.folder, file))
	require.NoError(s.t, err)
	text := storyTime.ReplaceAllStringFunc(string(data), func(mark string) string {
		parts := storyTime.FindStringSubmatch(mark)
		offset, err := time.ParseDuration(cmp.Or(parts[2], "0"))
		require.NoError(s.t, err)
		return s.now.Add(offset).Format(map[string]string{"NOW": "2006-01-02T15:04:05-00:00", "VTEC": "060102T1504Z"}[parts[1]])
	})
	text = strings.NewReplacer("{{MOCK}}", s.outside.url, "{{DIR}}", filepath.ToSlash(s.work)).Replace(text)
	require.NotContains(s.t, text, "{{", file)
	return text
}

// play stops at the first step that fails.
func (s *story) play(script string) error {
	for i, line := range strings.Split(script, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		verb, rest, _ := strings.Cut(line, " ")
		if s.site.process == nil && !slices.Contains([]string{"serve", "zip", "sql"}, verb) {
			s.site.start()
		}
		if err := s.step(verb, rest); err != nil {
			return fmt.Errorf("line %d, %q: %w", i+1, line, err)
		}
	}
	return nil
}

func (s *story) step(verb, rest string) error {
	switch words := strings.Fields(rest); {
	case verb == "inject" && len(words) == 1:
		s.site.post(http.StatusCreated, "/v1/alerts", s.read(rest), nil)
	case verb == "serve" && len(words) == 2:
		s.serve(words[0], []byte(s.read(words[1])))
	case verb == "zip" && len(words) >= 1:
		s.serve(words[0], s.archive(words[1:]))
	case verb == "sql" && len(words) == 1:
		db, err := sql.Open("sqlite", filepath.Join(s.work, "g.db")+"?_pragma=busy_timeout(60000)")
		if err != nil {
			return err
		}
		_, err = db.Exec(s.read(rest))
		return errors.Join(err, db.Close())
	case verb == "wait":
		seconds, err := strconv.ParseFloat(rest, 64)
		if err != nil {
			return err
		}
		// The time is for what must not happen. On a busy machine it may pass without a poll.
		time.Sleep(time.Duration(seconds * float64(time.Second)))
		for _, path := range s.polled {
			await(s.t, "the site to fetch "+path, func() bool { return s.outside.wasRead(path) })
		}
	case verb == "expect":
		subject, want, _ := strings.Cut(rest, ":")
		return s.expect(strings.Fields(subject), strings.TrimSpace(want))
	default:
		return errors.New("unknown step")
	}
	return nil
}

func (s *story) serve(path string, content []byte) {
	s.outside.serve(path, content)
	if strings.Contains(s.config, s.outside.url+path) {
		s.polled = append(s.polled, path)
	}
}

func (s *story) archive(files []string) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, file := range files {
		member, err := w.Create(file)
		require.NoError(s.t, err)
		_, err = member.Write([]byte(s.read(file)))
		require.NoError(s.t, err)
	}
	require.NoError(s.t, w.Close())
	return out.Bytes()
}

func (s *story) expect(subject []string, want string) error {
	var since time.Time
	for deadline := time.Now().Add(s.patience); ; time.Sleep(50 * time.Millisecond) {
		switch got, known := s.observe(subject, want); {
		case !known:
			return errors.New("unknown expectation")
		case got != want && time.Now().After(deadline):
			return fmt.Errorf("got %q", got)
		case got != want:
			since = time.Time{}
		case since.IsZero():
			since = time.Now()
		case time.Since(since) >= steadyFor:
			return nil
		}
	}
}

// observe says how things stand, in the words that a story would use.
func (s *story) observe(subject []string, want string) (got string, known bool) {
	is := func(length int, words ...string) bool {
		return len(subject) == length && slices.Equal(subject[:len(words)], words)
	}
	switch {
	case is(1, "active"):
		return s.active(""), true
	case is(3, "active", "at"):
		return s.active("&point=" + url.QueryEscape(subject[2])), true
	case is(3, "active", "from"):
		return s.active("&severity=" + url.QueryEscape(subject[2])), true
	case is(1, "live"):
		return strconv.Itoa(len(slices.DeleteFunc(s.site.alerts(), func(a model.Alert) bool { return a.State != "active" }))), true
	case is(2, "told"):
		return cmp.Or(strings.Join(s.outside.told(subject[1]), " "), "nothing"), true
	case is(2, "heard"):
		if got = strings.Join(s.outside.bodies(subject[1]), "\n"); strings.Contains(got, want) {
			got = want
		}
		return got, true
	case is(1, "source"):
		var states []string
		for _, source := range get[model.Status](s.site, "/v1/status").Sources {
			states = append(states, map[bool]string{true: "working", false: "failing"}[source.OK])
		}
		return strings.Join(states, " "), true
	}
	return "", false
}

func (s *story) active(filter string) string {
	var severities []string
	for _, in := range get[model.Incidents](s.site, "/v1/incidents?limit=1000&state=active"+filter).Incidents {
		severities = append(severities, in.Severity)
	}
	slices.Sort(severities)
	return cmp.Or(strings.Join(severities, " "), "none")
}
