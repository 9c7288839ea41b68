package console_test

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/testing/pmtilestest"
)

const drillOnTheRhine = `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>drill</identifier><sender>desk@example.org</sender>
<sent>2026-01-01T00:00:00-00:00</sent><status>Exercise</status><msgType>Alert</msgType><scope>Public</scope>
<info><category>Met</category><event>Flood</event><urgency>Expected</urgency><severity>Severe</severity><certainty>Likely</certainty>
<expires>2099-01-01T00:00:00-00:00</expires><headline>Rhine drill</headline><area><areaDesc>Rhine</areaDesc><circle>50.9,6.9 150</circle></area></info></alert>`

func TestTheBundledMapNamesTownsOnceItIsClose(t *testing.T) {
	t.Parallel()
	north := startSite(t, alertnode.Config{ID: "north"})
	d := sitDown(t, north.URL(), "day-desk", withAtlas)
	d.until("a coast", `() => document.querySelector(".map .land").getBBox().width > 100`)
	assert.Empty(t, d.eval(`() => performance.getEntriesByType("resource").map((e) => e.name).filter((n) => /detail\/|vendor\/p/.test(n)).join()`))

	north.inject(drillOnTheRhine)
	d.sees(".town span", "Frankfurt")
	d.until("rivers and provinces", `() => [".river", ".province"].every((kind) => document.querySelector(kind).getBBox().width > 100)`)
	d.until("names that keep clear of each other and of the pin", `() => {
		const boxes = [...document.querySelectorAll(".town span, .pin")].map((e) => e.getBoundingClientRect());
		const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
		return boxes.length > 10 && !boxes.some((a) => boxes.some((b) => overlap(a, b)));
	}`)
	d.eval(`() => document.querySelector(".pin").dispatchEvent(new MouseEvent("mouseover", { bubbles: true }))`)
	d.sees(".leaflet-tooltip", "Exercise Severe: Rhine drill")
}

func TestTheSitesOwnArchiveIsDrawnWithItsCredit(t *testing.T) {
	t.Parallel()
	var green bytes.Buffer
	require.NoError(t, png.Encode(&green, image.NewPaletted(image.Rect(0, 0, 256, 256), color.Palette{color.RGBA{G: 200, A: 255}})))
	const metadata = `{"attribution": "<a href=\"https://example.org\">&copy; Example Survey</a>"`
	const tileHas = `(test) => [...document.querySelectorAll("canvas.leaflet-tile-loaded")].some((tile) => {
		const [r, g, b, a] = tile.getContext("2d").getImageData(128, 128, 1, 1).data;
		const drawn = tile.getContext("2d").getImageData(0, 0, tile.width, tile.height).data.some(Boolean);
		return { green: r === 0 && g === 200, light: a === 255 && b > 180, dark: a === 255 && b < 100, outline: a === 0 && drawn }[test];
	})`
	for name, c := range map[string]struct {
		archive                        []byte
		setting, credit, light, inDark string
	}{
		"raster":    {pmtilestest.Archive(pmtilestest.PNG, green.Bytes(), metadata+"}"), `, credit: "<b>Ours</b>"`, "<b>Ours</b> · Natural Earth", "green", "green"},
		"protomaps": {pmtilestest.Archive(pmtilestest.Vector, pmtilestest.Square("earth"), metadata+"}"), "", "© Example Survey · Natural Earth", "light", "dark"},
		"other":     {pmtilestest.Archive(pmtilestest.Vector, pmtilestest.Square("dykes"), `{"vector_layers": [{"id": "dykes"}]}`), "", "Natural Earth", "outline", "outline"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			require.NoError(t, os.WriteFile(filepath.Join(dir, "map.pmtiles"), c.archive, 0o600))
			require.NoError(t, os.WriteFile(filepath.Join(dir, "site.yaml"), []byte("console: {pmtiles: map.pmtiles"+c.setting+"}"), 0o600))
			north := startSite(t, alertnode.Config{ID: "north", ConfigFile: filepath.Join(dir, "site.yaml")})
			north.inject(drillOnTheRhine)
			d := sitDown(t, north.URL(), "day-desk", withAtlas)
			d.sees(".map-credit", c.credit)
			d.sees(".pin", "")
			d.until("tiles", tileHas, c.light)
			d.eval(`() => { document.documentElement.dataset.theme = "dark" }`)
			d.until("tiles in the dark theme", tileHas, c.inDark)
		})
	}
}
