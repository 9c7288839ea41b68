package config

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"alertnet/internal/sensor"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/testenv"
)

const minimal = `sensors:
  - name: river
    database: sqlite://gauges.db
    query: SELECT gauge AS sensor, level AS value FROM latest
    every: 10s
    event: Überflutung
    levels:
      - {above: 4.0, severity: Moderate}
      - {above: 5.0, severity: Severe}
    deadband: 0.2
notify:
  - name: duty
    webhook: http://127.0.0.1:9000/hook
    min_severity: Severe
`

func write(t testing.TB, dir, name, text string) string {
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestEverySavedFormReadsAlike(t *testing.T) {
	dir := t.TempDir()
	want, err := Load(write(t, dir, "site.yaml", minimal))
	require.NoError(t, err)
	assert.Equal(t, []any{"Überflutung", 5.0, "Severe", DefaultRetention},
		[]any{want.Sensors[0].Event, want.Sensors[0].Levels[1].Above.Value, want.Notify[0].Filter.MinSeverity, time.Duration(want.Retention)})

	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(minimal)
	require.NoError(t, err)
	for name, text := range map[string]string{
		"utf-16":       wide,
		"mark, CRLF":   "\uFEFF" + strings.ReplaceAll(minimal, "\n", "\r\n"),
		"windows-1252": strings.ReplaceAll(minimal, "Ü", "\xdc"),
		"letter case":  strings.NewReplacer("sensors", "Sensors", "above", "ABOVE", "min_severity", "minSeverity").Replace(minimal),
		"quoted":       strings.ReplaceAll(minimal, "0.2", `"0.2"`),
		"markers":      "---\n" + minimal + "feeds:\n---\n",
		"merged":       strings.NewReplacer("- {above: 4", "- &low {above: 4", "{above: 5", "{<<: *low, above: 5").Replace(minimal),
	} {
		got, err := Load(write(t, dir, "site.yaml", text))
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestAnEmptyFileGivesTheDefaults(t *testing.T) {
	f, err := Load(write(t, t.TempDir(), "site.yaml", "# nothing yet\n"))
	require.NoError(t, err)
	assert.Equal(t, Default(), f)
}

func TestEachMistakeIsReportedOnceWithItsLine(t *testing.T) {
	const end = "min_severity: Severe\n"
	for _, c := range []struct{ old, new, want string }{
		{"deadband", "deadbnad", `10: sensors.0: unknown key "deadbnad"; did you mean "deadband"?`},
		{"every", "interval", `5: sensors.0: unknown key "interval"; did you mean "every"?`},
		{"query", "qeury", `4: sensors.0: unknown key "qeury"; did you mean "query"?`},
		{"sensors", "sensor", `1: unknown key "sensor"; did you mean "sensors"?`},
		{"min_severity", "severity", `14: notify.0: unknown key "severity"; did you mean "min_severity"?`},
		{"above: 5.0", "abve: 5.0", `9: sensors.0.levels.1: unknown key "abve"; did you mean "above"?`},
		{"above: 5.0", "above:5.0", `9: sensors.0.levels.1: put a space after the colon of "above"`},
		{"Moderate", "High", `8: sensors.0.levels.0.severity: want one of Minor, Moderate, Severe, Extreme, not "High"`},
		{"10s", "10", `5: sensors.0.every: "10" is not a duration`},
		{"0.2", "0,2", `10: sensors.0.deadband: want a number like 4.25, not "0,2"`},
		{"    event: Überflutung\n", "", `2: sensors.0.event: is required`},
		{"deadband: 0.2", "Every: 1s", `10: sensors.0: "Every" is already given on line 5`},
		{"deadband: 0.2", "password: s3cret", `10: sensors.0.password: say where the secret is kept`},
		{"deadband: 0.2", "area: {town}", `10: sensors.0.area: want a single value`},
		{"deadband: 0.2", "area: {town} centre", `10: put text that starts with { in quotes`},
		{"sqlite://gauges.db", "postgres://u:s3cret/x@h/g", `3: sensors.0.database: is not an address`},
		{"    deadband", "\tdeadband", `10: indent with spaces, not tabs`},
		{"    deadband", "   deadband", `10: did not find expected '-' indicator: check the indentation`},
		{"name: river", "name:\u00a0river", `3: this line or the one before has a no-break space`},
		{"sensors:", "```yaml\nsensors:", "1: remove the ``` lines"},
		{"0.2", "*band", `10: unknown anchor`},
		{end, end + "  - {name: duty, command: [page]}", `15: notify.1.name: "duty" is already used on line 12`},
		{end, end + "    hazards: [flod]", `15: notify.0.hazards`},
		{end, end + "---\nretention: 1d", `16: a second YAML document`},
		{end, end + "retention: 0s", `15: retention: must be longer`},
		{end, end + "trust:\n  - site.yaml", `16: trust.0: `},
		{end, end + "console: {tiles: 'https://example.org/{z}'}", `15: console.tiles: want an address`},
		{end, end + "console:\n  geojson: site.yaml", `16: console.geojson: `},
		{end, end + "console:\n  pmtiles: site.yaml", `16: console.pmtiles: `},
		{end, end + "public_feed:\n  senders: a@example.org, b@example.org", `16: public_feed.senders.0: want one CAP sender`},
		{end, end + "public_feed: {open: maybe}", `15: public_feed.open: want true or false`},
		{end, end + "console: &c {<<: *c}", `15: console: << is nested`},
		{end, end + "streams:\n  - name: a\n    address: nowhere", `17: streams.0.address: `},
	} {
		path := write(t, t.TempDir(), "site.yaml", strings.Replace(minimal, c.old, c.new, 1))
		_, err := Load(path)
		var mistakes Mistakes
		if assert.ErrorAs(t, err, &mistakes, c.want) {
			assert.Len(t, mistakes, 1)
			assert.Contains(t, err.Error(), path+":"+c.want)
			assert.NotContains(t, err.Error(), "s3cret")
		}
	}
}

func TestAllMistakesComeTogetherInOrder(t *testing.T) {
	_, err := Load(write(t, t.TempDir(), "site.yaml", strings.NewReplacer("deadband", "x", "Moderate", "x", "10s", "x").Replace(minimal)))
	var mistakes Mistakes
	require.ErrorAs(t, err, &mistakes)
	require.Len(t, mistakes, 3)
	assert.Equal(t, []int{5, 8, 10}, []int{mistakes[0].Line, mistakes[1].Line, mistakes[2].Line})
}

func TestAliasesCannotExpandWithoutBound(t *testing.T) {
	text := "hazards:\n  a: &words [" + strings.Repeat("w,", 2000) + "]\n"
	for i := range 600 {
		text += fmt.Sprintf("  h%d: *words\n", i)
	}
	_, err := Load(write(t, t.TempDir(), "site.yaml", text))
	assert.ErrorContains(t, err, "expands to more than")
}

func TestNamedFilesAreFoundBesideTheConfiguration(t *testing.T) {
	dir := t.TempDir()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	der, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	require.NoError(t, err)
	armoured := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	write(t, dir, "two.pem", "\uFEFF"+strings.ReplaceAll(armoured+armoured, "\n", "\r\n"))
	write(t, dir, "one.cer", string(der))
	write(t, dir, "rivers.json", "\uFEFF"+`{"type":"FeatureCollection"}`)
	path := write(t, dir, "site.yaml", `
trust: [two.pem, one.cer]
console: {geojson: rivers.json, tiles: "https://example.org/{z}/{x}/{y}.png"}
feeds: {name: a, url: "https://example.org/", ca_file: two.pem, token: {file: token}, geocodes: 012345, hazards: [Ice]}
hazards: {ice: floe}
notify: [{name: a, command: [./page, ./argument]}, {name: b, command: page}]
`)
	f, err := Load(path)
	require.NoError(t, err)
	assert.Len(t, f.Certificates, 3)
	assert.JSONEq(t, `{"type":"FeatureCollection"}`, string(f.Console.Overlay))
	assert.Equal(t, []string{filepath.Join(dir, "two.pem"), filepath.Join(dir, "token")}, []string{f.Feeds[0].CAFile, f.Feeds[0].Token.File})
	assert.Equal(t, []string{"012345"}, f.Feeds[0].Filter.Geocodes)
	assert.Equal(t, [][]string{{filepath.Join(dir, "page"), "./argument"}, {"page"}}, [][]string{f.Notify[0].Command, f.Notify[1].Command})

	write(t, dir, "two.pem", armoured+armoured[:100])
	_, err = Load(path)
	assert.ErrorContains(t, err, "only 1 of its 2 certificates")
}

func TestTheSamplesRaiseWhatTheySay(t *testing.T) {
	schema, err := os.ReadFile(filepath.Join(testenv.Root(), "samples", "sensors", "gauges.sql"))
	require.NoError(t, err)
	db := dbtest.SQLite(t)
	db.Exec(string(schema))
	for name, want := range map[string][]string{
		"minimal.yaml": {"Severe: Flood at upper-weir: above 5"},
		"river.yaml":   {"Minor: River at Mill Bridge is 2.9 m", "Severe: River at Upper Weir is 5.2 m"},
	} {
		f, err := Load(filepath.Join(testenv.Root(), "samples", "config", name))
		require.NoError(t, err)
		f.Sensors[0].Database = db.URL
		trials, err := sensor.Try(t.Context(), f.Sensors)
		require.NoError(t, err)
		var got []string
		for _, a := range trials[0].Alerts {
			got = append(got, a.Info[0].Severity+": "+a.Info[0].Headline)
		}
		assert.Equal(t, want, got)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(minimal)
	f.Add("a: &a [*a]\nconsole: &c {<<: [*c, *c]}\n")
	f.Fuzz(func(t *testing.T, text string) {
		d := newDecoder("site.yaml", "")
		readable := d.decodeText([]byte(text), Default())
		require.True(t, readable || len(d.mistakes) > 0)
		for _, m := range d.mistakes {
			require.Positive(t, m.Line)
		}
	})
}
