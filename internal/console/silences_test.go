package console_test

import "testing"

func TestASilenceMarksItsIncidentsAtAnotherSiteUntilItIsEnded(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	sites[0].flood("Weir", "Extreme", "52,-2")
	sites[0].flood("Town", "Severe", "54,-2")

	ana := sitDown(t, sites[0].URL(), "ana")
	ana.click("Silences")
	ana.click("Add a silence")
	ana.fill("reason", "Dredging <b>")
	ana.click("Silence")
	ana.sees("dialog .problem", "Say what to silence")
	ana.fill("area", "52,-2 10")
	ana.confirm("Silence")
	ana.sees(`[aria-label="In force"]`, "Dredging <b>")

	ben := sitDown(t, sites[1].URL(), "ben")
	ben.seesRows("Weir", "Town")
	ben.sees(".row.extreme .silenced", "Dredging <b>")
	ben.seesNo(".row.severe", "Silenced")
	ben.open("Weir")
	ben.sees(".silenced", "Silenced until")
	ben.click("Silences")
	ben.click("End the silence")
	ben.confirm("End it")
	ana.sees(`[aria-label="Lately ended"]`, "Ended by ben")
	ana.click("Incidents")
	ana.seesRows("Weir", "Town")
	ana.seesNo("main", "Silenced")
}
