package demo

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
)

func (s *story) setRota() error {
	one, two, three := desks["1"], desks["2"], desks["3"]
	plan := model.Plan{Zone: "Europe/London", EscalateAfter: "10m", Shifts: []model.Shift{
		{Days: []string{"mon-fri"}, From: "08:00", Until: "20:00", People: []string{one, two, three}},
		{Days: []string{"mon-fri"}, From: "20:00", Until: "08:00", People: []string{two, three}},
		{Days: []string{"sat", "sun"}, From: "08:00", Until: "08:00", People: []string{three, one}},
	}}
	if err := s.sites[0].Post(s.ctx, "/v1/rota?by="+one, plan, nil); err != nil {
		return err
	}
	var rota model.Rota
	err := s.await(s.sites, func(at *site) (err error) {
		rota, err = fetch[model.Rota](s, at, "/v1/rota")
		return cmp.Or(err, expect(len(rota.OnCall.People) > 0, "nobody is on call"))
	})
	if err != nil {
		return err
	}
	s.onCall = rota.OnCall.People[0]
	s.say("Site 1 sets the week's shifts. Every site would now page, 10 minutes apart: %s.", strings.Join(rota.OnCall.People, ", "))
	return nil
}

func (s *story) awaitPage() error {
	select {
	case <-s.ctx.Done():
		return s.ctx.Err()
	case <-time.After(patience):
		return fmt.Errorf("nobody was paged within %s", patience)
	case got := <-s.valley.firstPage:
		s.say("Site %s pages %s, a stand-in on this machine: %q", got.Site, got.Receiver, got.Summary)
		// The shift may have changed since the last step.
		rota, err := fetch[model.Rota](s, s.sites[0], "/v1/rota")
		first := append([]string{s.onCall}, rota.OnCall.People[:min(1, len(rota.OnCall.People))]...)
		return cmp.Or(err, expect(slices.Contains(first, strings.TrimSuffix(got.Receiver, "-phone")), "%s is on call", s.onCall))
	}
}

func (s *story) prepare() error {
	const gauge = "old-lock"
	desk := s.sites[2]
	by := desk.operator()
	err := desk.Put(s.ctx, "/v1/templates/river-flood", model.Template{By: by, Draft: model.Draft{
		Event: "Flood Warning", Category: "Met", Severity: "Severe", Urgency: "Expected", Certainty: "Likely", Places: []string{"{place}"},
		Language: "en-GB", Headline: "Flooding expected at {place}", Instruction: "Move to higher ground.",
		Translations: []model.Translation{{Language: "fr-FR", Event: "Alerte inondation", Headline: "Inondation attendue à {place}", Instruction: "Gagnez les hauteurs."}},
	}}, nil)
	if err != nil {
		return err
	}
	shelving := model.Shelving{By: by, Rule: "river", Sensor: gauge, For: "48h", Reason: "The lock is drained for repair"}
	if err := desk.Post(s.ctx, "/v1/sensors/shelve", shelving, nil); err != nil {
		return err
	}
	tomorrow := time.Now().Add(24 * time.Hour).Truncate(time.Hour).Format(time.RFC3339)
	silencing := model.Silencing{By: by, Matchers: model.Matchers{Site: "2"}, From: tomorrow, For: "2h", Reason: "New disks"}
	if err := desk.Post(s.ctx, "/v1/silences", silencing, nil); err != nil {
		return err
	}
	s.say("%s saves a template for warnings, shelves the gauge %s, and silences site 2 for work tomorrow.", by, gauge)
	var gauges model.Sensors
	err = s.await(s.sites, func(at *site) error {
		templates, templatesErr := fetch[model.Templates](s, at, "/v1/templates")
		silences, silencesErr := fetch[model.Silences](s, at, "/v1/silences")
		gauges, err = fetch[model.Sensors](s, at, "/v1/sensors")
		readers := map[string]bool{}
		for _, g := range gauges.Sensors {
			readers[g.Site] = true
		}
		return cmp.Or(templatesErr, silencesErr, err,
			expect(len(templates.Templates) == 1, "it lacks the template"),
			expect(len(silences.Silences) == 1, "it lacks the silence"),
			expect(readers["1"] && readers["3"], "it lacks a site's gauges"),
			expect(slices.ContainsFunc(gauges.Sensors, func(g model.Sensor) bool { return g.Sensor == gauge && g.Shelved != nil }), "it lacks the shelf"))
	})
	if err == nil {
		s.say("Every site has all three, and shows the %d gauges that sites 1 and 3 read.", gauges.Total)
	}
	return err
}
