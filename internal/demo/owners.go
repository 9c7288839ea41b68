package demo

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

// desks names the operator at each site.
var desks = map[string]string{"1": "control-room", "2": "east-desk", "3": "west-desk"}

func (at *site) operator() string { return desks[at.id] }

func (s *story) claim(at *site) model.Claim {
	return model.Claim{Objects: []string{"incident/" + s.incident}, By: at.operator(), Timeout: patience.String()}
}

// awaitOwner waits until the sites agree that the incident is in the hands of one site's operator.
func (s *story) awaitOwner(sites []*site, owner *site, orphaned bool) (incident model.IncidentDetail, err error) {
	want := display.Owner(&model.Owner{By: owner.operator(), Site: owner.id, Orphaned: orphaned})
	err = s.await(sites, func(at *site) error {
		incident, err = fetch[model.IncidentDetail](s, at, "/v1/incidents/"+s.incident)
		got := display.Owner(incident.Owner)
		return cmp.Or(err, expect(got == want, "the owner is %q, not %q", got, want))
	})
	return incident, err
}

func (s *story) race() error {
	racers := s.sites[1:]
	outcomes, errs := make([]model.Outcome, len(racers)), make([]error, len(racers))
	var running sync.WaitGroup
	for i, at := range racers {
		running.Go(func() { outcomes[i], errs[i] = at.Claim(s.ctx, "select", s.claim(at)) })
	}
	running.Wait()
	if err := errors.Join(errs...); err != nil {
		return err
	}
	for i, at := range racers {
		switch outcome := outcomes[i]; {
		case outcome.Result == model.Granted && s.winner == nil:
			s.winner = at
			s.say("%s at site %s: %s, with token %d.", at.operator(), at.id, outcome.Result, outcome.Token)
		case outcome.Result == model.Refused:
			s.say("%s at site %s: %s, since %s has it.", at.operator(), at.id, outcome.Result, display.Owner(outcome.Owner))
		default:
			return fmt.Errorf("the race ended as %+v", outcomes)
		}
	}
	if s.winner == nil {
		return errors.New("nobody won the race")
	}
	incident, err := s.awaitOwner(s.sites, s.winner, false)
	if err == nil {
		s.say("All three sites name the same owner: %s.", display.Owner(incident.Owner))
	}
	return err
}

func (s *story) majority() []*site {
	return slices.DeleteFunc(slices.Clone(s.sites), func(at *site) bool { return at == s.winner })
}

func (s *story) cut() (err error) {
	began := time.Now()
	for _, line := range s.winner.lines {
		line.Cut()
	}
	s.say("Both links of site %s are cut.", s.winner.id)
	var status model.Status
	err = s.await(s.majority(), func(at *site) error {
		status, err = fetch[model.Status](s, at, "/v1/status")
		return cmp.Or(err, expect(status.Primary && slices.Contains(status.Idle, s.winner.id), "the idle sites are %v", status.Idle))
	})
	if err != nil {
		return err
	}
	s.say("Within %s, sites %s have voted it idle and go on in view %d.", since(began), strings.Join(status.Active, " and "), status.View)
	incident, err := s.awaitOwner(s.majority(), s.winner, true)
	if err != nil {
		return err
	}
	s.say("They show the owner as %s.", display.Owner(incident.Owner))
	err = s.await([]*site{s.winner}, func(at *site) error {
		status, err = fetch[model.Status](s, at, "/v1/status")
		return cmp.Or(err, expect(!status.Primary, "it has not noticed the cut"))
	})
	if err == nil {
		s.say("Its own status says: %s.", status.Reason)
	}
	return err
}

func (s *story) note(at *site, text string) error {
	err := at.Post(s.ctx, "/v1/notes", model.Note{Object: "incident/" + s.incident, By: at.operator(), Text: text}, nil)
	if err == nil {
		s.say("Site %s notes: %q", at.id, text)
	}
	return err
}

func (s *story) workApart() (err error) {
	s.isolatedAlert, err = s.send(s.winner, model.Draft{
		By: s.winner.operator(), Event: "Flood", Category: "Met", Severity: "Moderate", Urgency: "Immediate", Certainty: "Observed",
		Headline: "Weir Road is under water", Area: "Weir Road", Circles: []string{"52.70,-2.78 1"}, Expires: "12h",
	})
	if err != nil {
		return err
	}
	if err := s.note(s.winner, "Weir Road is closed"); err != nil {
		return err
	}
	outcome, err := s.winner.Claim(s.ctx, "select", model.Claim{Objects: []string{"pump/7"}, By: s.winner.operator(), Mode: "cancel"})
	if client.StatusOf(err) != http.StatusServiceUnavailable {
		return cmp.Or(err, fmt.Errorf("a select at the cut-off site was %s", outcome.Result))
	}
	s.say("But it grants nothing: its select of pump/7 is turned down, for want of a majority.")

	one := s.sites[0]
	takeOver := s.claim(one)
	takeOver.TakeOver, takeOver.Reason = true, "Site "+s.winner.id+" cannot be reached"
	if outcome, err = one.Claim(s.ctx, "select", takeOver); err != nil || outcome.Result != model.Granted {
		return cmp.Or(err, fmt.Errorf("the take-over was %s", outcome.Result))
	}
	s.say("%s at site 1 takes the incident over: %s, with token %d.", one.operator(), outcome.Result, outcome.Token)
	return s.note(one, "Boats are on their way")
}

func (s *story) heal() error {
	began := time.Now()
	for _, line := range s.winner.lines {
		line.Heal()
	}
	status, err := s.awaitWhole()
	if err != nil {
		return err
	}
	if err := s.awaitAlert(s.isolatedAlert, s.sites...); err != nil {
		return err
	}
	s.say("Within %s, site %s has caught up and is back, in view %d. Its alert is at every site.", since(began), s.winner.id, status.View)
	incident, err := s.awaitOwner(append(s.majority(), s.winner), s.sites[0], false)
	if err != nil {
		return err
	}
	s.say("All agree that the owner is %s. The former owner reads this timeline:", display.Owner(incident.Owner))
	table := display.NewTable("SITE,EVENT,WHAT")
	notes, told := 0, false
	for _, entry := range incident.Timeline {
		what := strings.ReplaceAll(entry.Summary, "incident/"+s.incident, "the incident")
		if entry.Kind == model.KindNote {
			if notes++; len(entry.Concurrent) > 0 {
				what += " (concurrent)"
			}
		}
		told = told || slices.ContainsFunc(entry.Former, func(o model.Owner) bool { return o.Site == s.winner.id })
		table.Row(entry.Site, entry.Kind, what)
	}
	s.show(table)
	return cmp.Or(expect(notes == 2, "the timeline has %d notes, not both", notes), expect(told, "the former owner was not told"))
}
