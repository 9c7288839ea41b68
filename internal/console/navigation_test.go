package console_test

import "testing"

func TestPagesWithoutRoomAreUnderMore(t *testing.T) {
	t.Parallel()
	ana := sitDown(t, startNetwork(t, "north")[0].URL(), "ana")
	fits := `() => [...document.querySelectorAll(".bar a, .bar summary, .bar button")].filter((e) => e.checkVisibility())
		.every((e) => e.getBoundingClientRect().left >= 0 && e.getBoundingClientRect().right <= innerWidth)`
	ana.resize(360, 640)
	ana.seesNo("nav a", "Silences")
	ana.until("the site's name to show whole", `() => { const e = document.querySelector(".brand strong"); return e.scrollWidth <= e.clientWidth }`)
	ana.click("More")
	ana.sees("nav a", "Silences")
	ana.until("the header and its menu to fit", fits)
	ana.eval(`() => document.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }))`)
	ana.seesNo("nav a", "Silences")
	ana.click("More")
	ana.click("Silences")
	ana.sees("h1", "Silences")
	ana.sees("nav summary[aria-current]", "More")
	ana.seesNo("nav a", "Silences")
	ana.resize(900, 640)
	ana.until("the header to fit", fits)
}
