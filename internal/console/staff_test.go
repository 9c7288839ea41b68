package console_test

import (
	"testing"

	"alertnet/internal/model"
)

func TestSomeoneIsInvitedWorksAtTwoSitesAndIsRemoved(t *testing.T) {
	t.Parallel()
	sites := startNetwork(t, "north", "south")
	sites[0].flood("Weir", "Severe", "52,-2")
	var first model.Credential
	sites[0].call("POST", "/v1/staff", model.Appointment{Name: "chief", Role: "admin"}, &first)

	chief := openDesk(t, sites[1].URL())
	chief.click("I have a token")
	chief.fill("token", first.Token)
	chief.confirm("Sign in")
	chief.click("Staff")
	chief.click("Add someone")
	chief.fill("name", "ana")
	chief.click("Add")
	chief.sees("dialog", "The invitation for ana")
	link := chief.eval(`() => document.querySelector("[name=secret]").value`)
	chief.confirm("Done")

	const password = "correct horse battery "
	ana := openDesk(t, link)
	ana.fill("password", password)
	ana.fill("again", "something else")
	ana.click("Sign in")
	ana.sees("dialog .problem", "differ")
	ana.fill("again", password)
	ana.confirm("Sign in")
	ana.click("Select Weir")
	ana.sees(".row .owner", "You")

	ana.visit(sites[0].URL())
	ana.fill("name", "ana")
	ana.fill("password", password)
	ana.confirm("Sign in")
	ana.open("Weir")
	ana.click("Hand over")
	ana.fill("to", "chef")
	ana.confirm("Hand over")
	ana.sees(notice, "not on the staff")

	chief.click("Remove ana")
	chief.confirm("Remove")
	chief.seesNo("table", "ana")
	ana.sees("dialog", "Sign in")
	ana.seesNo("body", "Weir")
}
