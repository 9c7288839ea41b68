package console_test

import (
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

func TestLosingTheSiteShowsAndNothingIsMissed(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	line := startProxy(t, strings.TrimPrefix(north.URL(), "http://"))
	weir := north.flood("Weir", "Minor", "52,-2")
	d := sitDown(t, "http://"+line.Addr(), "day-desk")
	d.sees(".health", "1 of 1 site")
	d.seesRows("Weir")

	line.Cut()
	d.sees(".banner", "This browser has lost site north")
	north.flood("Quay", "Severe", "53,-2")
	claim := model.Claim{Objects: []string{"incident/" + weir}, By: "night-desk"}
	north.call("POST", "/v1/select", claim, nil)
	claim.To = "day-desk"
	north.call("POST", "/v1/transfer", claim, nil)

	line.Heal()
	d.seesNo(".banner", "")
	d.seesRows("Quay", "Weir")
	d.sees(notice, "handed to you") // only the resumed stream can tell this
}

func TestSoundRingsUntilSomeoneTakesTheIncident(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	d := sitDown(t, north.URL(), "day-desk")
	d.click("Sound off")
	d.sees(".sound:not(.ringing)", "Sound on")
	// The page's clock leaps, so that every pause between two chimes is over.
	d.eval(`() => {
		const now = performance.now.bind(performance);
		window.notes = 0;
		OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => window.notes++;
		performance.now = () => now() + 1000 * (window.notes + 8);
	}`)
	id := north.flood("Weir", "Severe", "52,-2")
	d.until("a second chime", `() => window.notes > 8 && document.title.startsWith("(1)")`)
	d.sees(".sound.ringing", "")
	north.call("POST", "/v1/select", model.Claim{Objects: []string{"incident/" + id}, By: "night-desk"}, nil)
	d.seesNo(".sound.ringing", "")
}

func TestFiltersKeyboardAndPhone(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.flood("Weir", "Severe", "52,-2")
	north.flood("Quay", "Minor", "53,-2")
	north.send(model.Draft{Event: "Wildfire", Headline: strings.Repeat("Heath", 30), Severity: "Extreme", Status: "Exercise"})
	heath := strings.Repeat("Heath", 30)
	d := sitDown(t, north.URL(), "day-desk")
	d.seesRows("Weir", "Quay", heath)
	d.fill("severity", "Severe")
	d.seesRows("Weir", heath)
	d.fill("hazard", "flood")
	d.reload()
	d.seesRows("Weir")
	d.click("Clear filters")
	d.fill("status", "Actual")
	d.seesRows("Weir", "Quay")

	press := func(keys ...input.Key) { require.NoError(t, d.page.Keyboard.Type(keys...)) }
	press('j', 'j')
	north.flood("Bridge", "Extreme", "54,-2")
	d.seesRows("Bridge", "Weir", "Quay")
	press(input.Tab, input.Enter) // the focus has stayed with its incident
	d.click("Mine")
	d.seesRows("Quay")
	d.click("Active")
	press('/', 'w', 'e', 'i', 'r')
	d.seesRows("Weir")
	d.click("Clear filters")

	d.resize(360, 700)
	fits := func(selector string) {
		t.Helper()
		d.sees(selector, "")
		d.until("a page no wider than the phone", `() => document.documentElement.scrollWidth <= 360`)
	}
	d.sees(".row", heath)
	fits(".row")
	d.open(heath)
	fits(".diagram li")
	for page, selector := range map[string]string{"Compose": ".draft", "Network": ".matrix", "Sources": ".sources .quiet"} {
		d.click(page)
		fits(selector)
	}
}

func TestSignInAndRoles(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	north := startSite(t, alertnode.Config{ID: "north", DataDir: data})
	north.flood("Weir", "Severe", "52,-2")
	wall := sitDown(t, north.URL(), "anyone")
	tokens := auth.File(filepath.Join(data, "tokens"))
	operator, err := tokens.Add("day-desk", auth.Operator)
	require.NoError(t, err)
	viewer, err := tokens.Add("wall", auth.Viewer)
	require.NoError(t, err)

	wall.fill("token", "wrong")
	wall.click("Sign in")
	wall.sees("dialog .problem", "")
	wall.fill("token", viewer)
	wall.click("Sign in")
	wall.sees(".operator", "wall")
	wall.seesRows("Weir")
	wall.seesNo(".row button, nav a[href='#/compose']", "")

	day := openDesk(t, north.URL())
	day.fill("token", operator)
	day.confirm("Sign in")
	day.click("Select Weir")
	wall.sees(".row .owner", "day-desk at north")
	day.click("Settings")
	day.click("Sign out")
	day.sees("dialog", "Sign in")

	day.visit(north.URL() + "/v1/report?since=12h&format=html")
	day.fill("token", operator)
	day.click("Sign in")
	day.sees("body", "Weir")
	day.until("the report", `() => location.pathname === "/v1/report"`)

	require.NoError(t, tokens.Revoke("wall"))
	wall.sees("dialog", "Sign in")
	wall.seesNo("body", "Weir")
}

func TestSourcesReceiversAndTheSitesOwnMap(t *testing.T) {
	t.Parallel()
	var tiles atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/tiles/") {
			tiles.Add(1)
		}
		http.NotFound(w, r)
	}))
	t.Cleanup(server.Close)

	dir := t.TempDir()
	gauges, err := os.ReadFile(filepath.Join(testenv.Root(), "samples", "sensors", "gauges.sql"))
	require.NoError(t, err)
	db, err := sql.Open("sqlite", filepath.Join(dir, "gauges.db"))
	require.NoError(t, err)
	_, err = db.Exec(string(gauges))
	require.NoError(t, err)
	require.NoError(t, db.Close())
	for name, text := range map[string]string{
		"river.json": `{"type": "LineString", "coordinates": [[-2.8, 52.7], [-2.3, 52.4]]}`,
		"site.yaml": fmt.Sprintf(`
console: {tiles: "%[1]s/tiles/{z}/{x}/{y}.png", geojson: river.json}
feeds: [{name: agency, url: "%[1]s/feed.atom"}]
notify: [{name: duty, webhook: "%[1]s/hook"}]
sensors:
  - name: river
    database: sqlite://gauges.db
    query: SELECT gauge AS sensor, level AS value, taken AS time FROM readings ORDER BY taken
    event: Flood
    unit: m
    levels: [{above: 5, severity: Severe}]
`, server.URL),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	north := startSite(t, alertnode.Config{ID: "north", ConfigFile: filepath.Join(dir, "site.yaml")})

	d := sitDown(t, north.URL(), "day-desk", withAtlas)
	d.until("a coast", `() => document.querySelector(".map .land").getBBox().width > 100`)
	d.sees(".map .own", "")
	assert.Eventually(t, func() bool { return tiles.Load() > 0 }, patience, patience/1000)

	d.click("Notifications to duty are failing")
	d.sees("tr[data-key$=duty]", "404")
	const worst = "[aria-label=Sensors] tbody tr:first-child"
	d.sees(worst, "upper-weir")
	d.sees(worst+" .reading", "5.2 m")
	d.sees(worst+" .severity", "Severe")
	d.sees(worst+" .sparkline", "")
	d.sees("tr[data-key$=agency]", "404")
	d.click("Shelve")
	d.fill("reason", "being cleaned")
	d.confirm("Shelve")
	d.sees("[aria-label=Sensors]", "day-desk: being cleaned")
}
