package main

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/config"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

// shiftLayout leaves a time in the rota's zone, in which the site gives it.
const shiftLayout = "Mon 2 Jan 15:04"

func rotaCommands() []command {
	return []command{{
		name: "rota", summary: "Show who is on call, and the coming week",
		example: "alertnode rota",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error { return get(s, "/v1/rota", nil, func(r model.Rota) { printRota(s, r) }) }
		},
	}, {
		name: "rota set", args: "FILE", summary: "Replace the weekly shifts, at every site",
		about: "FILE is YAML:\n\n  zone: Europe/Berlin\n  escalate_after: 10m\n  shifts:\n" +
			"    - {days: [mon-sun], from: \"08:00\", until: \"20:00\", people: [ana, bo]}\n" +
			"    - {days: [mon-sun], from: \"20:00\", until: \"08:00\", people: [bo, ana]}",
		example: "alertnode rota set rota.yaml --by chief",
		setup: func(s *session) action {
			author := authorFlag(s)
			return func(args []string) error {
				plan, err := config.LoadRota(args[0])
				if err != nil {
					return err
				}
				query, err := author()
				if err != nil {
					return err
				}
				return post(s, "/v1/rota"+query, plan, func(r model.Rota) { printRota(s, r) })
			}
		},
	}, {
		name: "rota override", args: "NAME...", summary: "Put someone first on call for a time",
		about: "They take the place of the shift's first person, and the rest of its list follows them.\n" +
			"It also works at a site that is cut off: it holds there at once, and spreads later.",
		example: "alertnode rota override cy --for 12h --reason \"ana is ill\" --by bo\n" +
			"alertnode rota override cy ana --from \"2027-03-01 08:00\" --until \"2027-03-08 08:00\" --by bo",
		setup: overrideAction,
	}, {
		name: "rota remove", args: "ID", summary: "Remove an override",
		example: "alertnode rota remove k3v7q2m4xa --by bo",
		setup: func(s *session) action {
			author := authorFlag(s)
			return func(args []string) error {
				query, err := author()
				if err != nil {
					return err
				}
				var answer json.RawMessage
				if err := s.site.Delete(s.ctx, client.Path("/v1/rota/overrides", args[0])+query, &answer); err != nil {
					return err
				}
				return present(s, answer, func(o model.Override) { s.say("removed override %s of %s", o.ID, inTurn(o.Who)) })
			}
		},
	}}
}

// authorFlag declares --by and the site's flags, for a request that names its author in the query.
func authorFlag(s *session) func() (string, error) {
	by := s.byFlag()
	s.siteFlags()
	return func() (string, error) {
		name, err := by()
		return "?by=" + url.QueryEscape(name), err
	}
}

func overrideAction(s *session) action {
	var asked model.OverrideRequest
	s.flags.StringVar(&asked.From, "from", "", "begin at this `TIME`, such as \"2027-03-01 08:00\" in the rota's zone (default now)")
	s.flags.StringVar(&asked.Until, "until", "", "end at this `TIME`")
	s.flags.StringVar(&asked.For, "for", "", "end after this `DURATION`, such as 12h or 7d")
	s.flags.StringVar(&asked.Reason, "reason", "", "why, as `TEXT`")
	by := s.byFlag()
	s.siteFlags()
	return func(args []string) (err error) {
		if (asked.Until == "") == (asked.For == "") {
			return usagef("give one of --until TIME and --for DURATION")
		}
		if asked.By, err = by(); err != nil {
			return err
		}
		asked.Who = args
		return post(s, "/v1/rota/overrides", asked, func(o model.Override) {
			s.say("override %s: %s, from %s until %s", o.ID, inTurn(o.Who), o.From.Format(shiftLayout), o.Until.Format(shiftLayout+" -07:00"))
			for _, warning := range o.Warnings {
				s.remark("warning: %s", warning)
			}
		})
	}
}

func inTurn(people []string) string { return cmp.Or(strings.Join(people, ", then "), "NOBODY") }

func printRota(s *session, r model.Rota) {
	for _, warning := range r.Warnings {
		s.detail("WARNING", warning)
	}
	if r.Plan == nil && len(r.Overrides) == 0 {
		s.remark("there is no rota: `alertnode rota set FILE` sets one")
		return
	}
	s.detail("On call", inTurn(r.OnCall.People))
	if len(r.Week) > 1 {
		s.detail("Next", inTurn(r.Week[1].People)+", from "+r.Week[1].From.Format(shiftLayout))
	}
	s.detail("Escalates", "after "+span(r.OnCall.EscalateSeconds)+" without an owner")
	s.detail("Time zone", r.Zone)
	week := display.NewTable("FROM,UNTIL,ON CALL,OVERRIDE")
	for _, p := range r.Week {
		week.Row(p.From.Format(shiftLayout), p.Until.Format(shiftLayout), inTurn(p.People), p.Override)
	}
	s.section(week)
	overrides := display.NewTable("OVERRIDE,WHO,FROM,UNTIL,BY,REASON")
	for _, o := range r.Overrides {
		overrides.Row(o.ID, inTurn(o.Who), o.From.Format(shiftLayout), o.Until.Format(shiftLayout), o.By, o.Reason)
	}
	s.section(overrides)
}
