package console_test

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

func TestTheManualsScreenshots(t *testing.T) {
	if !*update {
		t.Skip("skipped: -update takes them again")
	}
	d := sitDown(t, startDemo(t), "control-room", withAtlas)
	d.resize(1280, 800)
	d.click("Dismiss")
	d.sees(".gauge-pin", "")
	d.sees(".town", "")
	d.photograph("console.png")
	d.open(demoFlood)
	d.sees(".note", "Boats")
	d.sees(".land", "")
	d.photograph("pictures/incident.png")
	d.writeWarning()
	d.resize(900, 1020)
	d.click("Review and send")
	d.sees("dialog .map .area", "")
	d.sees("dialog .land", "")
	d.photograph("pictures/confirm.png")

	phone := openDesk(t, startPagedSite(t).takeLink)
	phone.resize(360, 460)
	phone.sees("button", "Take it")
	phone.photograph("pictures/take.png")

	sites := startNetwork(t, "north", "south", "east")
	d = sitDown(t, sites[0].URL(), "ana")
	sites[0].cut()
	d.sees(".banner", "cut off")
	d.resize(1280, 134)
	d.photograph("pictures/cut-off.png")
}

func (d *desk) photograph(name string) {
	d.t.Helper()
	d.setTheme("light")
	d.eval(`() => { document.activeElement.blur(); document.documentElement.style.overflow = "hidden" }`)
	d.settle()
	data, err := d.page.Screenshot(false, nil)
	require.NoError(d.t, err)
	picture, err := png.Decode(bytes.NewReader(data))
	require.NoError(d.t, err)
	var small bytes.Buffer
	require.NoError(d.t, (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&small, withFewColours(picture)))
	require.NoError(d.t, os.WriteFile(filepath.Join(testenv.Root(), "docs", name), small.Bytes(), 0o644))
}

// withFewColours keeps the commonest colours, which makes the file a third of the size.
// A rare one is left out if it is close to one that is kept, so that there is room for a small mark's colour.
func withFewColours(picture image.Image) image.Image {
	const most, common, near = 128, 2000, 30
	bounds, counts := picture.Bounds(), map[color.RGBA]int{}
	for y := range bounds.Dy() {
		for x := range bounds.Dx() {
			counts[color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)]++
		}
	}
	apart := func(a, b uint8) int { return int(max(a, b) - min(a, b)) }
	var palette color.Palette
	for _, c := range slices.SortedFunc(maps.Keys(counts), func(a, b color.RGBA) int { return cmp.Compare(counts[b], counts[a]) }) {
		if len(palette) == most {
			break
		}
		if len(palette) > 0 && counts[c] < common {
			if kept := palette.Convert(c).(color.RGBA); apart(c.R, kept.R)+apart(c.G, kept.G)+apart(c.B, kept.B) < near {
				continue
			}
		}
		palette = append(palette, c)
	}
	few := image.NewPaletted(bounds, palette)
	draw.Draw(few, bounds, picture, bounds.Min, draw.Src)
	return few
}
