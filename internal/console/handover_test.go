package console_test

import (
	"testing"

	"alertnet/internal/model"
)

func TestAShiftIsHandedToSomeoneWhoseBrowserIsClosed(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	sites[0].flood("Weir", "Severe", "52,-2")
	sites[0].flood("Quay", "Minor", "54,-2")
	var first model.Credential
	sites[0].call("POST", "/v1/staff", model.Appointment{Name: "chief", Role: "admin"}, &first)
	signIn := func(d *desk, token string) {
		d.click("I have a token")
		d.fill("token", token)
		d.confirm("Sign in")
	}
	chief := openDesk(t, sites[0].URL())
	signIn(chief, first.Token)
	token := chief.eval(`async () => (await (await import("./js/api.js")).post("staff", {name: "ana", role: "operator"})).token`)
	chief.click("Select Weir")
	chief.sees(".row .owner", "You")

	chief.visit(sites[1].URL())
	signIn(chief, first.Token)
	chief.click("Select Quay")
	chief.sees(".notice.done", "Quay")
	chief.click("Hand over everything")
	chief.fill("member", "ana")
	chief.confirm("Hand over")
	chief.sees(".notice.done", "You handed 2 items to ana")

	ana := openDesk(t, sites[0].URL())
	signIn(ana, token)
	ana.sees(notice, "2 incidents were handed to you")
	ana.sees(notice, "Weir")
	ana.sees(notice, "From chief")
	again := openDesk(t, sites[1].URL())
	signIn(again, token)
	again.sees(notice, "Quay")
	again.click("Acknowledge")
	again.seesNo(notice, "")
	ana.seesNo(notice, "")
}
