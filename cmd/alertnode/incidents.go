package main

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func incidentCommands() []command {
	return []command{{
		name: "incidents", summary: "List a site's incidents, the worst first",
		example: "alertnode incidents --state active --unowned\nalertnode incidents --hazard flood --geojson > floods.geojson",
		setup:   setupIncidents,
	}, {
		name: "incident", args: "ID", summary: "Show one incident: its owner, its timeline and why its alerts are linked",
		about:   "The ID of any of its alerts works too. To take it, select incident/ID.",
		example: "alertnode incident ID",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error { return get(s, incidentPath(args[0]), nil, s.printIncident) }
		},
	},
		decisionCommand("merge", "ID OTHER...", "Make one incident of several", "ID1 ID2"),
		decisionCommand("split", "ID ALERT...", "Move alerts out into an incident of their own", "ID ALERT-ID"),
		decisionCommand("close", "ID", "Close an incident, until a worse alert reopens it", `--reason "Water is down" ID`),
		decisionCommand("reopen", "ID", "Undo a close", "ID"),
	}
}

// incidentID also takes the name under which an incident is selected.
func incidentID(name string) string { return strings.TrimPrefix(name, "incident/") }

func incidentPath(name string) string { return client.Path("/v1/incidents", incidentID(name)) }

func setupIncidents(s *session) action {
	owned := s.flags.Bool("owned", false, "only those that someone has selected")
	unowned := s.flags.Bool("unowned", false, "only those that nobody has, or that are orphaned")
	l := s.listFlags("incidents", "active, ended or closed", "worst", "worst, oldest or newest")
	return func([]string) error {
		query := url.Values{}
		if *owned && *unowned {
			return usagef("give --owned or --unowned, not both")
		} else if *owned || *unowned {
			query.Set("owned", strconv.FormatBool(*owned))
		}
		if !s.json && !l.geoJSON {
			query.Set("brief", "true")
		}
		return printList(s, l, query, "ID,SEVERITY,STATE,ALERTS,OWNER,UPDATED,TITLE", func(i model.Incident) []any {
			return []any{i.ID, i.Severity, i.State, i.Count, display.Owner(i.Owner), when(i.Updated), title(i)}
		})
	}
}

func title(i model.Incident) string { return display.Marked(i.Status, display.Clip(i.Title, 160)) }

func decisionCommand(verb, args, summary, example string) command {
	return command{
		name: "incident " + verb, args: args, summary: summary,
		example: "alertnode incident " + verb + " --by day-desk " + example,
		setup: func(s *session) action {
			var d model.Decision
			by := s.byFlag()
			s.flags.StringVar(&d.Reason, "reason", "", "`TEXT` for the timeline")
			s.siteFlags()
			return func(args []string) (err error) {
				if d.By, err = by(); err != nil {
					return err
				}
				for _, id := range args[1:] {
					if verb == "merge" {
						d.With = append(d.With, incidentID(id))
					} else {
						d.Alerts = append(d.Alerts, id)
					}
				}
				return post(s, incidentPath(args[0])+"/"+verb, d, func(i model.Incident) {
					s.say("incident %s is %s, with %s: %s", i.ID, i.State, plural(i.Count, "alert"), title(i))
				})
			}
		},
	}
}

func (s *session) printIncident(i model.IncidentDetail) {
	s.banner(i.Status)
	s.say("%s", title(i.Incident))
	s.say("")
	s.detail("ID", i.ID)
	s.detail("State", i.State)
	if i.Peak != i.Severity {
		i.Severity += " (at its worst " + i.Peak + ")"
	}
	s.detail("Severity", i.Severity)
	s.detail("Hazard", list(i.Hazards))
	s.detail("Area", i.Area)
	s.detail("From", when(i.Start))
	s.detail("Until", when(i.End))
	s.detail("Owner", cmp.Or(display.Owner(i.Owner), "nobody"))
	for _, owner := range i.Displaced {
		s.detail("Displaced", display.Owner(&owner)+", by a merge")
	}
	if n := slices.IndexFunc(i.Messages, func(a model.Alert) bool { return a.ID == i.Lead }); n >= 0 && i.State == "active" {
		for _, info := range i.Messages[n].Info {
			s.detail("Instruction", info.Instruction)
		}
	}
	s.printFields(i.Fields)
	alerts := display.NewTable("ALERT,TYPE,SEVERITY,STATE,NOT YET AT,HEADLINE")
	for _, a := range i.Messages {
		alerts.Row(a.ID, messageType(a.Alert), severity(a.Alert), alertState(a), strings.Join(a.Awaited, ","), display.Headline(a.Alert))
	}
	s.section(alerts)
	if more := i.Count - len(i.Messages); more > 0 {
		s.say("and %d older", more)
	}
	links := display.NewTable("ALERT,IS LINKED TO,BECAUSE")
	for _, link := range i.Links {
		links.Row(link.From, link.To, link.Reason)
	}
	s.section(links)
	s.printTimeline(i.Timeline, i.Omitted)
	s.banner(i.Status)
}
