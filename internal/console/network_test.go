package console_test

import (
	"strings"
	"testing"

	"alertnet/alertnode"
	"alertnet/internal/linkproxy"
	"alertnet/internal/testing/testenv"
)

func TestTheNetworkPageFitsLongNamesAndSaysWhatItCannotKnow(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "lower-severn-control-room", "upper-wye-pumping-station", "worcestershire-county-hall")
	line := startProxy(t, strings.TrimPrefix(sites[0].URL(), "http://"))
	d := sitDown(t, "http://"+line.Addr(), "day-desk")
	d.click("Network")
	d.sees("[data-label=Clock]", " ms")
	for _, width := range []int{360, 1280} {
		d.resize(width, 800)
		d.until("the matrix to fit", `() => {
			const box = document.querySelector(".matrix")?.parentElement;
			return box?.scrollWidth <= box?.clientWidth;
		}`)
	}

	line.Cut()
	d.sees("[data-label=State]", "Was active")
	d.click("Sources")
	d.sees("[aria-label=Sensors] span", "until the site answers")
	d.click("Network")
	d.sees("[aria-label='Recent events'] span", "until the site answers")
	d.sees("[aria-label='Matrix clock'] span", "until the site answers")
	line.Heal()
	d.sees(".matrix", "worcestershire-county-hall")
	d.seesNo(".awaited", "")

	sites[2].cut()
	d.sees("[data-label=State]", "silent for")
}

func TestAFrozenSiteTurnsUncertainLongBeforeItIsVotedIdle(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	sites := startNetworkWith(t, alertnode.Config{Timing: "wan"}, "north", "south", "west")
	d := sitDown(t, sites[0].URL(), "day-desk")
	d.click("Network")
	for _, link := range sites[2].links {
		link.BlackHole(linkproxy.Both)
	}
	d.sees("[data-key=west]", "Uncertainsilent for 1")
	d.sees("[data-key=west]", "Idlesilent for")
}
