package demo

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/internal/client"
	"alertnet/internal/compose"
	"alertnet/internal/display"
	"alertnet/internal/linkproxy"
	"alertnet/internal/model"
)

// slowness is well within what the failure detector bears.
const slowness = 400 * time.Millisecond

func fetch[T any](s *story, at *site, path string) (answer T, err error) {
	err = at.Get(s.ctx, path, nil, &answer)
	return answer, err
}

func (s *story) alert(at *site, id string) (model.Alert, error) {
	return fetch[model.Alert](s, at, "/v1/alerts/"+id)
}

func (s *story) awaitAlert(id string, sites ...*site) error {
	return s.await(sites, func(at *site) error {
		_, err := s.alert(at, id)
		return err
	})
}

// send composes an alert at a site and issues it there.
func (s *story) send(at *site, draft model.Draft) (id string, err error) {
	var composed model.Composed
	if err := at.Post(s.ctx, "/v1/compose", draft, &composed); err != nil {
		return "", err
	}
	if _, err := at.Inject(s.ctx, []byte(composed.CAP), client.Injection{}); err != nil {
		return "", err
	}
	s.say("Site %s sends %s: %s", at.id, composed.Alert.ID, caption(composed.Alert))
	return composed.Alert.ID, nil
}

func caption(a model.Alert) string {
	return fmt.Sprintf("%s, %s, %q", a.MsgType, a.Info[0].Severity, display.Headline(a.Alert))
}

// awaitWhole waits until every site sees all of them active, and can select.
func (s *story) awaitWhole() (status model.Status, err error) {
	err = s.await(s.sites, func(at *site) error {
		status, err = fetch[model.Status](s, at, "/v1/status")
		return cmp.Or(err, expect(status.Primary && len(status.Active) == siteCount, "only sites %v are active: %s", status.Active, status.Reason))
	})
	return status, err
}

func (s *story) found() error {
	status, err := s.awaitWhole()
	if err != nil {
		return err
	}
	table := display.NewTable("SITE,PEERS AND RAW CAP,CONSOLE AND API")
	for _, at := range s.sites {
		table.Row(at.id, at.node.PeerAddr(), at.URL())
	}
	s.show(table)
	s.say("Sites %s are active, in view %d.", strings.Join(status.Active, ", "), status.View)
	return nil
}

func (s *story) raiseGauge() error {
	const gauge, level = "upper-weir", 4.3
	first := s.sites[:1]
	err := s.await(first, func(at *site) error {
		answer, err := fetch[model.Sensors](s, at, "/v1/sensors")
		for _, reading := range answer.Sensors {
			if reading.Sensor == gauge && reading.Value != nil {
				s.say("Site 1 polls the database: %s reads %g %s, which is %s.", gauge, *reading.Value, reading.Unit, reading.Level)
				return nil
			}
		}
		return cmp.Or(err, fmt.Errorf("%s has not been read", gauge))
	})
	if err != nil {
		return err
	}
	if err := s.valley.setLevel(gauge, level); err != nil {
		return err
	}
	s.say("The river rises to %g m.", level)
	var list model.Alerts
	err = s.await(first, func(at *site) error {
		list, err = fetch[model.Alerts](s, at, "/v1/alerts")
		return cmp.Or(err, expect(len(list.Alerts) == 1 && len(list.Alerts[0].HeldBy) == siteCount, "the gauge's alert is not at every site"))
	})
	if err != nil {
		return err
	}
	raised := list.Alerts[0]
	s.gaugeAlert = raised.ID
	s.say("Site %s raises %s: %s", raised.Origin, raised.ID, caption(raised))
	s.say("It is on the disks of sites %s.", strings.Join(raised.HeldBy, ", "))
	return s.awaitPage()
}

func (s *story) slowLink() (err error) {
	one, two, three := s.sites[0], s.sites[1], s.sites[2]
	one.lines[three.id].SetLatency(linkproxy.Both, slowness)
	defer one.lines[three.id].SetLatency(linkproxy.Both, 0)
	s.say("The link between sites 1 and 3 now takes %s each way.", slowness)
	began := time.Now()
	s.warning, err = s.send(one, model.Draft{
		By: "control-room", Event: "Flood Warning", Category: "Met", Severity: "Moderate", Urgency: "Expected", Certainty: "Likely",
		Headline: "Flooding expected in Example Valley", Area: "Example Valley", Circles: []string{"52.71,-2.77 5"},
		Instruction: "Move vehicles and valuables to higher ground.", Expires: "12h",
	})
	if err != nil {
		return err
	}
	if err := s.awaitAlert(s.warning, two); err != nil {
		return err
	}
	s.update, err = s.send(two, model.Draft{
		Kind: compose.Update, Of: s.warning, By: "east-desk", Severity: "Severe", Urgency: "Immediate", Certainty: "Observed",
		Headline: "The river has broken its banks in Example Valley", Instruction: "Leave now for the rest centre on School Hill.",
	})
	if err != nil {
		return err
	}
	if err := s.awaitAlert(s.update, three); err != nil {
		return err
	}
	list, err := fetch[model.Alerts](s, three, "/v1/alerts")
	if err != nil {
		return err
	}
	if took := since(began); took < slowness {
		s.say("Site 3 has both within %s: it went round the slow link, through site 2. It delivered in this order:", took)
	} else {
		s.say("Site 3 has both within %s. It delivered in this order:", took)
	}
	table := display.NewTable("ALERT,FROM SITE,TYPE,STATE")
	var order []string
	for _, a := range list.Alerts {
		table.Row(a.ID, a.Origin, a.MsgType, a.State)
		order = append(order, a.ID)
	}
	s.show(table)
	return expect(slices.Equal(order, []string{s.gaugeAlert, s.warning, s.update}), "site 3 delivered %v", order)
}

func (s *story) correlate() error {
	fire, err := s.send(s.sites[2], model.Draft{
		By: "west-desk", Event: "Wildfire", Category: "Fire", Severity: "Minor", Urgency: "Expected", Certainty: "Observed",
		Headline: "Grass fire above Example Valley", Area: "Valley Common", Circles: []string{"52.73,-2.76 1"},
	})
	if err != nil {
		return err
	}
	if err := s.awaitAlert(fire, s.sites...); err != nil {
		return err
	}
	var flood model.IncidentDetail
	for _, at := range s.sites {
		if flood, err = fetch[model.IncidentDetail](s, at, "/v1/incidents/"+s.update); err != nil {
			return err
		}
		s.incident = cmp.Or(s.incident, flood.ID)
		if flood.ID != s.incident || !slices.Equal(flood.Alerts, []string{s.gaugeAlert, s.warning, s.update}) {
			return fmt.Errorf("at site %s the flood is incident %s, of the alerts %v", at.id, flood.ID, flood.Alerts)
		}
	}
	list, err := fetch[model.Incidents](s, s.sites[0], "/v1/incidents")
	if err != nil {
		return err
	}
	table := display.NewTable("INCIDENT,HAZARD,SEVERITY,ALERTS,TITLE")
	for _, i := range list.Incidents {
		table.Row(i.ID, strings.Join(i.Hazards, ", "), i.Severity, i.Count, i.Title)
	}
	s.show(table)
	s.say("The fire is in the same place, but is another hazard. All three sites group the flood alike, because:")
	for _, link := range flood.Links {
		s.say("  %s to %s: %s", link.From, link.To, link.Reason)
	}
	return nil
}

func (s *story) catchment() error {
	wide, err := s.send(s.sites[1], model.Draft{
		By: "east-desk", Sender: "forecasts@example.net", Event: "Flood Watch", Category: "Met", Severity: "Moderate", Urgency: "Expected", Certainty: "Likely",
		Headline: "Rivers are rising across the Vale", Area: "Vale catchment", Geocodes: []string{"DISTRICT=VALE"}, Expires: "24h",
		Instruction: "Avoid riverside paths and low bridges.",
	})
	if err != nil {
		return err
	}
	s.say("It has only the geocode DISTRICT=VALE, whose outline is in the sites' file of places.")
	var incident model.IncidentDetail
	err = s.await(s.sites, func(at *site) error {
		incident, err = fetch[model.IncidentDetail](s, at, "/v1/incidents/"+wide)
		return cmp.Or(err, expect(incident.Count == 1 && len(incident.Related) == 2 && slices.Contains(incident.Related, s.incident),
			"its incident has the alerts %v, and is related to %v", incident.Alerts, incident.Related))
	})
	if err != nil {
		return err
	}
	s.say("It joins neither flood, so each keeps an owner of its own. Every site relates it to both:")
	table := display.NewTable("INCIDENT,OWNER,TITLE")
	for _, id := range incident.Related {
		within, err := fetch[model.IncidentDetail](s, s.sites[0], "/v1/incidents/"+id)
		if err != nil {
			return err
		}
		table.Row(id, cmp.Or(display.Owner(within.Owner), "nobody"), within.Title)
	}
	s.show(table)
	return nil
}

func (s *story) matrix() (err error) {
	var clock model.Clock
	err = s.await(s.sites[:1], func(at *site) error {
		clock, err = fetch[model.Clock](s, at, "/v1/clock")
		return cmp.Or(err, expect(len(clock.Stable) == siteCount && maps.Equal(clock.Stable, clock.Matrix[at.id]), "some site lacks events: %v", clock.Matrix))
	})
	if err != nil {
		return err
	}
	s.show(display.Matrix(clock))
	s.say("That is site 1's matrix, with lts at %d. Equal rows tell it that every site holds everything.", clock.LTS)
	return nil
}
