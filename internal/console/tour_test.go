package console_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/demo"
	"alertnet/internal/model"
	"alertnet/internal/testing/proctest"
)

const demoFlood = "The river has broken its banks"

// startDemo returns the address of the demo's first site, once its story is told.
func startDemo(t *testing.T) string {
	browser(t) // skips before any work is done
	ctx, stop := context.WithCancel(context.Background())
	var story proctest.Transcript
	ended := make(chan error, 1)
	go func() { ended <- demo.Run(ctx, &story, demo.Options{}) }()
	t.Cleanup(func() {
		stop()
		if err := <-ended; !errors.Is(err, context.Canceled) {
			assert.NoError(t, err)
		}
	})
	// The demo bounds each of its own waits.
	for told := regexp.MustCompile(`ALERTNODE_ADDR=(\S+)\n`); ; time.Sleep(100 * time.Millisecond) {
		require.Empty(t, ended, "the demo ended:\n%s", &story)
		if address := told.FindStringSubmatch(story.String()); address != nil {
			return address[1]
		}
	}
}

// A pagedSite has staff, and has paged Ana about an incident. It shows what the demo does not, which has no credentials.
type pagedSite struct {
	*site
	takeLink string
}

func startPagedSite(t *testing.T) pagedSite {
	links := make(chan string, 1)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body struct{ Data map[string]any }
		_ = json.NewDecoder(r.Body).Decode(&body)
		select {
		case links <- fmt.Sprint(body.Data["take_url"]):
		default:
		}
	}))
	t.Cleanup(hook.Close)
	file := filepath.Join(t.TempDir(), "site.yaml")
	require.NoError(t, os.WriteFile(file, []byte("{}"), 0o600))
	s := pagedSite{site: startSite(t, alertnode.Config{ID: "north", ConfigFile: file})}
	s.send(model.Draft{Event: "Flood", Headline: "River at Mill Bridge is 5.3 m", Severity: "Severe", Area: "Mill Bridge", Circles: []string{"52.63,-2.49 2"}})
	var ana model.Credential
	s.call("POST", "/v1/staff", model.Appointment{Name: "ana", Role: "admin"}, &ana)
	s.token = ana.Token
	s.call("POST", "/v1/staff", model.Appointment{Name: "chief", Role: "admin", Invite: true}, nil)
	require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, "notify: [{name: phone, person: ana, webhook: %q}]", hook.URL), 0o600))
	require.NoError(t, s.Reload())
	select {
	case s.takeLink = <-links:
	case <-time.After(patience):
		t.Fatal("no notification came")
	}
	return s
}

// goTo opens a page of the console, and waits for something that it has to fetch.
func (d *desk) goTo(address, selector, text string) {
	d.t.Helper()
	d.eval(`(address) => { location.hash = address }`, address)
	d.sees(selector, text)
}

// writeWarning fills Compose in from the demo's template.
func (d *desk) writeWarning() {
	d.t.Helper()
	d.click("Compose")
	d.click("Templates")
	d.click("Use river-flood")
	d.fill("blank-place", "Town Quay")
	d.confirm("Use template")
	d.click("Actual")
	d.sees(".proof", "Flooding expected at Town Quay")
}

// setTheme changes the system's theme, which the console follows unless it is told otherwise.
func (d *desk) setTheme(theme string) {
	features := []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: theme}}
	require.NoError(d.t, proto.EmulationSetEmulatedMedia{Features: features}.Call(d.page))
}

// settle waits for what a change of size or theme sets off.
func (d *desk) settle() {
	d.eval(`async () => { await new Promise(requestAnimationFrame); await new Promise(requestAnimationFrame) }`)
}
