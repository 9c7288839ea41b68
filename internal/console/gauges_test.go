package console_test

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/model"
)

func TestGaugesShowAtAnotherSite(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := filepath.Join(dir, "site.yaml")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	sites := startNetworkWith(t, alertnode.Config{ConfigFile: file}, "north", "south")
	north, south := sites[0], sites[1]
	db, err := sql.Open("sqlite", filepath.Join(dir, "gauges.db")+"?_pragma=busy_timeout(10000)")
	require.NoError(t, err)
	defer db.Close()
	run := func(statements string) {
		_, err := db.Exec(statements)
		require.NoError(t, err)
	}
	run(`CREATE TABLE latest (sensor, value, lat, lon);
		INSERT INTO latest VALUES ('<b>quay</b>', 1, 52.1, -2.2), ('weir', 5.5, 52.3, -2.4)`)
	require.NoError(t, os.WriteFile(file, []byte(`
sensors:
  - {name: river, database: "sqlite://gauges.db", query: SELECT * FROM latest, every: 200ms, event: Flood, unit: m,
     levels: [{above: 5, severity: Severe}]}`), 0o600))
	require.NoError(t, north.Reload())

	d := sitDown(t, south.URL(), "day-desk")
	d.sees(".gauge-pin.raised", "")
	d.click("Gauges")
	d.sees(".gauges tbody tr:first-child", "weir")
	d.sees(".gauges tbody tr:first-child", "north")
	d.sees(".gauge-pin.raised", "")
	d.fill("gauge", "quay")
	d.seesNo(".gauges", "weir")
	d.click("<b>quay</b>")
	d.sees(".chart .limit", "Severe above 5 m")
	d.until("a chart at its own scale", `() => document.querySelector(".chart").clientHeight < 300`)
	d.click("Shelve")
	d.fill("for", "2160h")
	d.fill("reason", "being rebuilt")
	d.confirm("Shelve")
	d.sees(".gauges", "day-desk: being rebuilt")

	d = sitDown(t, north.URL(), "night-desk")
	d.click("Gauges")
	d.sees(".gauges", "being rebuilt")
	run(`UPDATE latest SET value = iif(sensor = 'weir', NULL, 6)`)
	d.sees(".gauges", "Over its limit")
	d.sees("nav a[href='#/gauges'] .count", "1")
	d.click("Forget")
	d.sees("dialog", "pages “Ended”")
	d.confirm("Forget")
	var cancelled model.Alerts
	north.call("GET", "/v1/alerts?state=cancelled", nil, &cancelled)
	require.Empty(t, cancelled.Alerts)

	run(`DROP TABLE latest`)
	d.sees(".gauges", "Source down")
	d.seesNo(".gauges", "Forget")
}
