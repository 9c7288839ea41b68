package console_test

import (
	"html"
	"testing"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestComposeUpdateAllClearAndCancel(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	day, night := sitDown(t, sites[0].URL(), "day-desk"), sitDown(t, sites[1].URL(), "night-desk")
	const preview = "[aria-label=Preview]"

	day.click("Compose")
	day.click("Actual")
	day.fill("event", "Flood")
	day.fill("severity", "Moderate")
	day.fill("headline", "Weir")
	day.fill("instruction", "Move the cars")
	day.click("Coordinates")
	day.fill("circles", "152,2 3")
	day.sees(preview, "latitude within ±90")
	day.fill("circles", "52,-2 3")
	day.reload()
	day.sees(preview, "Move the cars")

	day.click("Review and send")
	day.sees("dialog.actual", "This is a real alert")
	day.click("Send real alert")
	day.sees("dialog.actual form:invalid", "Type ACTUAL")
	var held model.Alerts
	sites[0].call("GET", "/v1/alerts", nil, &held)
	assert.Empty(t, held.Alerts, "nothing is sent before the word is typed")
	day.fill("confirmation", "actual")
	day.confirm("Send real alert")
	night.open("Weir")
	night.sees(".instruction", "Move the cars")

	day.click("Update")
	day.sees(preview, "Move the cars")
	day.fill("severity", "Extreme")
	day.fill("instruction", "Leave now")
	day.sendReal("update")
	night.sees("[aria-label='In force'] .instruction", "Leave now")
	night.sees(".reasons", "#1")

	night.click("All-clear")
	night.sendReal("all-clear")
	day.sees("[aria-label='Last message']", "The all-clear was given")
	day.seesNo("[aria-label='Last message']", "Leave now")

	day.click("Compose")
	day.click("Exercise")
	day.fill("event", "Dam failure")
	day.fill("severity", "Severe")
	day.drawCircle()
	day.click("Review and send")
	day.sees("dialog.drill", "Exercise only")
	day.seesNo("dialog input", "")
	day.confirm("Send exercise")
	night.open("Dam failure")
	night.sees(".tag.drill", "Exercise")
	night.sees(".map .area", "")
	night.click("Cancel alert")
	night.click("Review and send")
	night.confirm("Send exercise")
	day.sees("main", "It was cancelled")
}

func (d *desk) sendReal(kind string) {
	d.t.Helper()
	d.click("Review and send")
	d.fill("confirmation", "ACTUAL")
	d.confirm("Send real " + kind)
}

func (d *desk) drawCircle() {
	d.click("Draw a circle")
	d.clickMap(0)
	d.clickMap(10)
	d.sees(".map .area", "")
}

// clickMap clicks with the mouse, to the right of the map's middle.
func (d *desk) clickMap(offset float64) {
	d.eval(`() => scrollTo(0, 0)`)
	shape, err := d.page.MustElement(".map").Shape()
	require.NoError(d.t, err)
	box := shape.Box()
	require.NoError(d.t, d.page.Mouse.MoveTo(proto.Point{X: box.X + box.Width/2 + offset, Y: box.Y + box.Height/2}))
	require.NoError(d.t, d.page.Mouse.Click(proto.InputMouseButtonLeft, 1))
}

func TestHostileTextStaysText(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x onerror="window.ran=1"><script>window.ran=1</script>`
	const script = "javascript:window.ran=1"
	escaped := html.EscapeString(markup)
	north := startNetwork(t, "north")[0]
	north.inject(sample(t, "flood.xml",
		"Flooding is expected", escaped, "Move vehicles", escaped, "The river at", escaped, "Example Valley, from", escaped,
		"Example Flood Authority", escaped, "riverLevelMetres", escaped, "en-GB", escaped,
		"https://floods.example.org/warnings", script,
		"<area>", "<resource><resourceDesc>Photo</resourceDesc><mimeType>image/png</mimeType><uri>https://example.org/a.png</uri></resource>"+
			"<resource><resourceDesc>Page</resourceDesc><mimeType>text/html</mimeType><uri>data:text/html,hello</uri></resource><area>"))
	d := sitDown(t, north.URL(), "<b>desk</b>")
	inert := func() {
		t.Helper()
		assert.Equal(t, "0 undefined", d.eval(`() => document.querySelectorAll("body script, main img, .bar b").length + " " + window.ran`))
	}

	d.sees(".row", markup)
	d.until("the map's tooltip", `() => document.querySelector(".pin")?.dispatchEvent(new MouseEvent("mouseover", { bubbles: true }))`)
	d.sees(".leaflet-tooltip", markup)
	inert()
	d.open(markup)
	d.click("Select")
	d.fill("note", markup)
	d.click("Add note")
	d.sees(".note", markup)
	d.sees(".instruction", markup)
	d.sees(".facts", script)
	assert.Equal(t, "https://example.org/a.png", d.eval(`() => [...new Set([...document.links].filter((a) => a.origin !== origin).map((a) => a.href))].join()`))
	inert()
	report := d.eval(`() => document.querySelector("main a[href*=report]").href`)
	d.click("Network")
	d.sees(".diagram", markup[:20])
	inert()
	d.visit(report)
	d.sees(".instruction", markup)
	inert()
	assert.Equal(t, "none", d.eval(`() => getComputedStyle(document.querySelector(".rows ol")).listStyleType`), "the report's style is allowed")
}

func TestOverlappingAreasLeaveNoHole(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.send(model.Draft{Event: "Flood", Headline: "Weir", Severity: "Severe", Circles: []string{"52,-2 9"}, Polygons: []string{
		"51.99,-2.01 52.01,-2.01 52.01,-1.99 51.99,-1.99 51.99,-2.01",
		"51.98,-2.02 51.98,-1.98 52.02,-1.98 52.02,-2.02 51.98,-2.02",
	}})
	d := sitDown(t, north.URL(), "day-desk")
	d.open("Weir")
	d.until("a fill from the middle to the edge", `() => {
		const area = document.querySelector(".map .area"), { x, y, width, height } = area.getBBox();
		return width > 100 && Array.from({ length: 40 }, (_, i) => new DOMPoint(x + width * (0.5 + i / 100), y + height / 2))
			.every((point) => area.isPointInFill(point));
	}`)
}

func TestInstructionsAreInTheReadersLanguage(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.inject(sample(t, "multilingual.xml"))
	d := sitDown(t, north.URL(), "day-desk")
	d.eval(`() => Object.defineProperty(navigator, "languages", { value: ["pl", "fr-CA", "en"] })`)
	d.click("All")
	d.sees(".row a", "marée")
	d.eval(`() => document.querySelector(".row a").click()`)
	d.sees("h1", "marée")
	d.sees(".diagram", "marée")
	d.sees(".instruction[lang=fr-FR]", "Éloignez-vous")
	d.click("Deutsch")
	d.seesNo("h1, .diagram", "marée")
	d.sees(".instruction", "Halten Sie sich")
	d.reload()
	d.sees(".instruction", "Halten Sie sich")
}
