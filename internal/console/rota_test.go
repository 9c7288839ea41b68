package console_test

import (
	"testing"

	"alertnet/internal/model"
)

func TestAnOverrideMadeAtACutOffSiteShowsAtTheOther(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	plan := model.Plan{Zone: "Asia/Kathmandu", Shifts: []model.Shift{{From: "00:00", Until: "24:00", People: []string{"ana", "bo"}}}}
	sites[0].call("POST", "/v1/rota", plan, new(model.Rota))
	north, south := sitDown(t, sites[0].URL(), "ana"), sitDown(t, sites[1].URL(), "bo")
	south.sees("header", "On call: ana")

	sites[1].cut()
	south.click("On call")
	south.sees("main", "Times are in Asia/Kathmandu")
	south.click("Add an override")
	south.fill("who", "<b>cy</b>")
	south.fill("reason", "ana is ill")
	south.confirm("Add")
	south.sees("main", "<b>cy</b>, then bo")
	north.sees("header", "On call: ana")

	sites[1].heal()
	north.sees("header", "On call: <b>cy</b>")
	north.click("On call")
	north.sees("table", "ana is ill")
	north.click("Remove the override")
	north.confirm("Remove")
	south.sees("header", "On call: ana")
	south.seesNo("main", "ana is ill")
}
