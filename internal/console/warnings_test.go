package console_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"alertnet/internal/model"
)

const inForce = "[aria-label='In force']"

// bulletin is an alert of several blocks, each given by its headline, severity, and the times from now to its start and end.
func bulletin(blocks ...[4]string) string {
	at := func(offset string) string {
		d, _ := time.ParseDuration(offset)
		return time.Now().Add(d).UTC().Format("2006-01-02T15:04:05-00:00")
	}
	var infos strings.Builder
	for _, b := range blocks {
		fmt.Fprintf(&infos, `<info><category>Met</category><event>Flood</event><urgency>Expected</urgency><severity>%[2]s</severity>
			<certainty>Likely</certainty><onset>%[3]s</onset><expires>%[4]s</expires><headline>%[1]s</headline><instruction>Mind the %[1]s</instruction>
			<area><areaDesc>%[1]s</areaDesc><circle>52,-2 2</circle></area></info>`, b[0], b[1], at(b[2]), at(b[3]))
	}
	return `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>bulletin</identifier><sender>agency@example.org</sender><sent>` +
		at("-3h") + `</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope>` + infos.String() + `</alert>`
}

func (s *site) decide(id, verb string, d model.Decision) {
	s.t.Helper()
	d.By = "night-desk"
	s.call("POST", "/v1/incidents/"+id+"/"+verb, d, nil)
}

func TestAnIncidentShowsWhatEachWarningSaysNow(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.inject(bulletin([4]string{"Surge", "Extreme", "-3h", "-1h"}, [4]string{"Tide", "Minor", "2h", "5h"}, [4]string{"River", "Severe", "-3h", "5h"}))
	north.flood("Weir", "Moderate", "52,-2")
	d := sitDown(t, north.URL(), "day-desk")
	d.open("River")
	d.sees(inForce+" .warning .instruction", "Mind the River")
	d.sees(inForce+" .info:has(.later)", "Mind the Tide")
	d.sees(inForce+" .warning", "Weir")
	d.seesNo(inForce+", h1, .alert-title, .incident-area, .diagram", "Surge")
	d.click("#1")
	d.sees(".alert .info.over", "Surge")
	d.seesNo(".instruction", "Surge")
}

func TestTownsFoldUnderTheirCatchment(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	for i, town := range [][2]string{{"Weir", "Extreme"}, {"Quay", "Moderate"}, {"Mill", "Minor"}, {"Ford", "Minor"}} {
		id := north.flood(town[0], town[1], fmt.Sprintf("52.%d,-2", 2*i))
		if town[0] == "Ford" {
			north.call("POST", "/v1/select", model.Claim{Objects: []string{"incident/" + id}, By: "night-desk"}, nil)
		}
	}
	north.send(model.Draft{Event: "Flood", Headline: "Catchment", Severity: "Severe", Area: "The whole valley", Circles: []string{"52.3,-2 80"}})
	d := sitDown(t, north.URL(), "day-desk")
	d.sees(".fold summary", "2 more incidents within this areaModerate2 need an owner")
	d.sees(".fold .row", "Weir")
	d.seesNo(".row", "Quay")
	d.sees("[aria-label='In hand'] .row", "Within Catchment")

	d.click("Select all 4")
	d.sees("main", "Nothing is waiting for an owner")
	d.open("Catchment")
	d.sees(ownerBar, "You have this incident")
	d.sees(".related li:has(small:not(:empty))", "Ford")
	d.click("Ford")
	d.sees(ownerBar, "night-desk at north has this incident")
	d.sees(".related li", "Covers this area")
}

func TestAnOwnerIsToldUntilTheyDismissIt(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	weir, quay := north.flood("Weir", "Moderate", "52,-2"), north.flood("Quay", "Minor", "53,-2")
	d := sitDown(t, north.URL(), "day-desk")
	d.click("Select Weir")
	d.sees(".notice.done", "You have")

	north.flood("Mill", "Minor", "52.01,-2")
	d.sees(notice, "Your incident has spreadWeirNew warning, Minor: MillNew place: Around 52.01,-2")
	d.reload()
	d.sees(notice, "has spread")
	d.click("Dismiss")

	d.visit("about:blank")
	north.decide(weir, "merge", model.Decision{With: []string{quay}})
	north.decide(weir, "close", model.Decision{Reason: "water is down"})
	d.visit(north.URL())
	d.sees(notice, "night-desk at north merged it")
	d.sees(notice, "night-desk at north closed it: “water is down”")
	d.seesNo(notice, "Mill")

	d.click("Sound off")
	north.flood("Breach", "Extreme", "52,-2")
	d.sees(notice, "Your incident was reopened")
	d.sees("[aria-label='Needs an owner'] .row", "Reopened")
	d.sees(".sound.ringing", "")
}

func TestADecisionCoversOnlyWhatItsDialogShowed(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	weir := north.flood("Weir", "Moderate", "52,-2")
	claim := model.Claim{Objects: []string{"incident/" + weir}, By: "night-desk"}
	north.call("POST", "/v1/select", claim, nil)
	d := sitDown(t, north.URL(), "day-desk")
	d.open("Weir")

	d.click("Take over")
	d.fill("reason", "no answer")
	claim.To = "duty-chief"
	north.call("POST", "/v1/transfer", claim, nil)
	d.confirm("Take over")
	d.sees(notice, "Take-over refused")
	d.sees(ownerBar, "duty-chief at north has this incident")

	d.click("Close")
	d.sees("dialog", "Close the incident")
	north.flood("Breach", "Extreme", "52,-2")
	d.click("Close incident")
	d.sees("dialog form:invalid .arrivals", "Extreme Breach")
	d.click("I have read this")
	d.confirm("Close incident")
	d.sees(".row-facts .tag", "closed")
}

func TestAMergeGoesToTheOwnerWhoWasChosen(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.flood("Weir", "Severe", "52,-2")
	quay := north.flood("Quay", "Minor", "53,-2")
	north.call("POST", "/v1/select", model.Claim{Objects: []string{"incident/" + quay}, By: "night-desk"}, nil)
	d := sitDown(t, north.URL(), "day-desk")
	d.open("Weir")
	d.click("Select")
	d.sees(ownerBar, "You have this incident")
	d.click("Merge")
	d.click("Quay")
	d.click("night-desk at north")
	d.confirm("Merge")
	d.sees(ownerBar, "night-desk at north has this incident")
}
