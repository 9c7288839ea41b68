package console_test

import (
	"testing"

	"alertnet/internal/model"
)

const (
	ownerBar = ".owner-bar"
	notice   = ".notice[role=alert]"
)

func TestAnIncidentChangesHandsBetweenTwoSites(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	day, night := sitDown(t, sites[0].URL(), "day-desk"), sitDown(t, sites[1].URL(), "night-desk")
	sites[0].flood("Weir", "Extreme", "52,-2")
	sites[1].flood("Quay", "Minor", "53,-2")
	sites[0].flood("Bridge", "Severe", "54,-2")
	day.seesRows("Weir", "Bridge", "Quay")

	day.click("Select Weir")
	day.sees(".row .owner", "You")
	night.seesRows("Bridge", "Quay", "Weir")
	night.sees(".row .owner", "day-desk at north")

	night.open("Weir")
	night.click("Take over")
	night.fill("reason", "crew is here")
	night.confirm("Take over")
	night.sees(ownerBar, "You have this incident")
	day.sees(notice, "night-desk at south took it over: “crew is here”")
	day.click("Dismiss")

	night.fill("note", "Sandbags are out")
	night.click("Add note")
	night.click("Set a field")
	night.fill("name", "crew")
	night.fill("value", "blue watch")
	night.confirm("Save")
	night.click("Hand over")
	night.fill("to", "day-desk")
	night.fill("toSite", "north")
	night.confirm("Hand over")
	night.sees(ownerBar, "day-desk at north has this incident")
	day.sees(notice, "handed to you")

	day.open("Weir")
	day.sees(".note", "Sandbags are out")
	day.sees(".facts", "blue watch")
	day.click("Release")
	night.sees(ownerBar, "Nobody has this incident")
	day.sees(ownerBar, "Nobody has this incident")
	night.seesNo(notice, "")
	day.seesNo(notice, "no longer")

	// A loss is told even if it happened while the browser was elsewhere.
	day.click("Select")
	day.sees(ownerBar, "You have this incident")
	day.visit("about:blank")
	night.click("Take over")
	night.fill("reason", "no answer")
	night.confirm("Take over")
	day.visit(sites[0].URL())
	day.sees(notice, "night-desk at south has it now")
}

func TestSelectsAreUndecidedWhileCutOffAndOneWins(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "east", "north", "south")
	north, south := sites[1], sites[2]
	day, night := sitDown(t, north.URL(), "day-desk"), sitDown(t, south.URL(), "night-desk")
	north.flood("Weir", "Severe", "52,-2")
	north.flood("Quay", "Minor", "53,-2")
	night.seesRows("Weir", "Quay")
	night.click("Select Quay")
	day.sees(".row .owner", "night-desk at south")

	south.cut()
	night.sees(".banner", "Site south is cut off")
	night.click("Select Weir")
	night.sees(".row", "Select pending")
	night.until("the site's first answer", `() => JSON.parse(sessionStorage["alertnode.claims"])[0].op !== undefined`)
	night.reload()
	night.sees(".row", "Select pending")

	day.sees(".row", "night-desk at south is out of contact")
	day.click("Select Weir")
	day.click("Select Quay")
	day.sees("main", "Nothing is waiting for an owner")
	north.flood("Bridge", "Moderate", "54,-2")
	day.open("Bridge")
	day.sees(".alert", "Not yet at south")
	day.seesNo(".banner", "")
	day.click("Network")
	day.sees("tr[data-key=south]", "Idle")
	day.sees("tr[data-key=south]", "behind")
	day.sees(".matrix [data-key=south] .behind", "")
	day.until("causal arrows", `() => document.querySelector(".lanes .arrow") !== null`)

	south.heal()
	night.seesNo(".banner", "")
	night.sees(notice, "Select refusedWeirday-desk at north has it")
	night.sees(notice, "QuayIt was taken while this site was out of contact. day-desk at north has it now")
	night.seesRows("Bridge", "Weir", "Quay")
	day.open("Bridge")
	day.sees(".alert", "At every site")
}

func TestMergeSplitAndClose(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	day, night := sitDown(t, sites[0].URL(), "day-desk"), sitDown(t, sites[1].URL(), "night-desk")
	sites[0].flood("Weir", "Severe", "52,-2")
	sites[0].send(model.Draft{Event: "Flood", Headline: "Quay", Severity: "Minor"})
	night.click("Select Quay")
	day.sees(".row .owner", "night-desk")
	day.open("Weir")
	day.click("Select")
	day.sees(ownerBar, "You have this incident")

	day.click("Merge")
	day.click("Merge")
	day.sees("dialog", "Tick at least one incident")
	day.click("Quay")
	day.sees("dialog form:invalid", "Who will own the result?")
	day.click("You")
	day.confirm("Merge")
	day.sees(".diagram", "day-desk merged incidents “")
	day.sees(".reasons", "")
	night.seesRows("Weir")
	night.sees(notice, "It was merged with another incident. day-desk at north has it now")

	day.click("Split")
	day.click("Quay")
	day.confirm("Split")
	day.sees("h1", "Quay")
	day.sees(".diagram", "day-desk split off “Quay”")

	day.click("Close")
	day.sees("dialog", "still in force")
	day.confirm("Close incident")
	night.seesRows("Weir")
	night.click("Closed")
	night.seesRows("Quay")
	day.click("Reopen")
	day.confirm("Reopen")
	night.sees("main", "No incident has been closed")
}
