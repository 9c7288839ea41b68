package console_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/model"
)

func startAuthority(t *testing.T, ids ...string) []*site {
	file := filepath.Join(t.TempDir(), "site.yaml")
	require.NoError(t, os.WriteFile(file, []byte("authority: {sender: warnings@example.org, languages: [en-GB, cy-GB], approval: true}"), 0o600))
	return startNetworkWith(t, alertnode.Config{ConfigFile: file}, ids...)
}

func (s *site) alerts() []model.Alert {
	var held model.Alerts
	s.call("GET", "/v1/alerts", nil, &held)
	return held.Alerts
}

func TestATemplateIsApprovedAtAnotherSiteAndUpdatedInAnEmergency(t *testing.T) {
	t.Parallel()
	sites := startAuthority(t, "north", "south")
	sites[0].call("PUT", "/v1/templates/river", model.Template{Draft: model.Draft{
		Event: "Flood", Severity: "Severe", Headline: "Flood at {Town}", Instruction: "Leave now", Response: []string{"Evacuate"},
		Scope: "Restricted", Circles: []string{"52,-2 3"},
		Translations: []model.Translation{{Language: "cy-GB", Event: "Llifogydd", Headline: "Llifogydd yn {town}", Instruction: "Gadewch nawr"}},
	}}, nil)
	ana, bo := sitDown(t, sites[0].URL(), "ana"), sitDown(t, sites[1].URL(), "bo")

	ana.click("Compose")
	ana.click("Templates")
	ana.click("Use river")
	ana.fill("blank-town", "Weir")
	ana.confirm("Use template")
	ana.click("Actual")
	ana.click("Review and send")
	ana.confirm("Ask for approval")
	bo.sees(notice, "A draft waits for approval")
	bo.sees("nav .count", "1 waiting for approval")
	bo.click("Flood at Weir")
	bo.click("Reject")
	bo.fill("reason", "Say where to go")
	bo.confirm("Reject draft")
	bo.seesNo(notice, "A draft waits")

	ana.sees(notice, "Say where to go")
	ana.click("Edit as a new draft")
	ana.fill("description", "The school is open")
	ana.click("Review and send")
	ana.confirm("Ask for approval")
	bo.click("Drafts")
	bo.sees("[aria-label='Waiting for approval']", "Flood at Weir")
	bo.click("Flood at Weir")
	bo.click("Approve")
	for _, text := range []string{"The school is open", "Llifogydd yn Weir", "Restricted: it stays out", "Evacuate"} {
		bo.sees("dialog .proof", text)
	}
	bo.sees("dialog .map .area", "")
	assert.Empty(t, sites[1].alerts())
	bo.fill("confirmation", "ACTUAL")
	bo.confirm("Send real alert")

	ana.click("Open its incident")
	ana.click("Update")
	ana.fill("instruction", "")
	ana.click("Evacuate")
	ana.drawCircle()
	ana.click("Review and send")
	ana.sees("dialog .changes del", "Leave now")
	ana.sees("dialog .callout.warn", "cy-GB")
	ana.sees("dialog .proof", "the marked area")
	ana.seesNo("dialog .proof", "the marked area; the marked area")
	ana.click("Emergency")
	ana.fill("emergency", "Nobody answers")
	ana.fill("confirmation", "ACTUAL")
	ana.confirm("Send real update")
	bo.sees(notice, "Nobody answers")
	held := sites[0].alerts()
	require.Len(t, held, 2)
	for _, update := range held {
		if english := update.Info[0]; update.Live {
			assert.Empty(t, english.Instruction)
			assert.Empty(t, english.ResponseType)
			assert.Equal(t, "Gadewch nawr", update.Info[1].Instruction)
			circles := 0
			for _, area := range english.Area {
				circles += len(area.Circle)
			}
			assert.Equal(t, 2, circles, "the earlier area stays")
		}
	}

	sites[1].inject(sample(t, "flood.xml"))
	bo.click("Incidents")
	bo.until("another agency's incident", `() => [...document.querySelectorAll(".row a")].find((a) => !a.text.includes("Weir"))?.click() ?? location.hash.includes("incidents")`)
	bo.sees("[aria-label='In force'] button", "Close")
	bo.seesNo("main a", "All-clear")

	sites[1].cut()
	sites[1].inject(sample(t, "multilingual.xml"))
	bo.click("Incidents")
	bo.click("All")
	bo.sees(".row", "Undelivered")
}

func TestADraftIsNeitherLostNorSentTwice(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	const preview = "[aria-label=Preview]"
	north.flood("Meadow", "Minor", "40,5")
	d := sitDown(t, north.URL(), "ana")
	becomes := func(name string) {
		d.eval(`(name) => { localStorage["alertnode.name"] = JSON.stringify(name); sessionStorage.clear() }`, name)
		d.reload()
		d.sees(".operator", name)
	}

	d.click("Compose")
	d.click("Actual")
	d.fill("event", "Storm")
	d.fill("severity", "Moderate")
	d.until("the search for areas", `() => Object.assign(document.querySelector(".picker input"), { value: "Mead" }).dispatchEvent(new Event("input"))`)
	d.click("Incident: Meadow")
	d.sees(".map .area", "")
	d.click("Add a language")
	d.fill("language-1", "fr")
	d.fill("headline-1", "Tempête")
	d.click("Response, onset")
	d.click("Attach a file")
	d.fill("description", "Routes")
	d.fill("url", "https://example.org/routes.png")
	d.confirm("Attach")
	d.click("Templates")
	d.click("Save this draft")
	d.fill("name", "storm")
	d.confirm("Save template")
	d.click("Remove storm")
	d.confirm("Remove template")
	d.sees("summary", "Templates (0)")
	d.click("Discard")
	d.sees(preview, "Name the event")
	d.click("Undo")
	d.click("Draw a polygon")
	d.clickMap(0)
	becomes("bo")
	d.sees(preview, "Name the event")
	becomes("ana")
	d.sees(preview, "Tempête")
	d.sees(preview, "routes.png")
	d.click("Review and send")
	d.sees(".problem", "unfinished")
	d.click("Stop")

	// The site takes the send, and the page never hears of it.
	d.eval(`() => { const real = fetch; window.fetch = (url, request) => real(url, request).then((answer) => url.endsWith("/send") ? new Promise(() => { window.taken = true }) : answer) }`)
	d.click("Review and send")
	d.fill("confirmation", "ACTUAL")
	d.click("Send real alert")
	d.sees("dialog .progress", "")
	d.until("the send", `() => window.taken`)
	d.reload()
	d.sees("h1", "Storm")
	require.Len(t, north.alerts(), 2)

	storm := d.eval(`() => new URLSearchParams(document.querySelector("a[href*=all-clear]").hash.split("?")[1]).get("of")`)
	d.click("All-clear")
	d.click("Review and send")
	d.fill("confirmation", "ACTUAL")
	north.send(model.Draft{Kind: "update", Of: storm, Severity: "Extreme"})
	d.click("Send real all-clear")
	d.sees("dialog .problem", "Nothing was sent")
	assert.Len(t, north.alerts(), 3)
}
