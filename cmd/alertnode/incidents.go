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
		name: "incident", args: "ID", summary: "Show one incident: its owner, warnings, related incidents and timeline",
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
			return []any{i.ID, i.Severity, i.State, i.Count, display.Owner(i.Owner), when(i.Updated), title(i) + kinship(i) + silenceNote(i)}
		})
	}
}

func title(i model.Incident) string { return display.Marked(i.Status, display.Clip(i.Title, 160)) }

// kinship follows the title, so that the columns stay as scripts know them.
func kinship(i model.Incident) string {
	switch {
	case i.Under != "":
		return " (within " + i.Under + ")"
	case len(i.Related) > 0:
		return " (" + strconv.Itoa(len(i.Related)) + " related)"
	}
	return ""
}

func decisionCommand(verb, args, summary, example string) command {
	return command{
		name: "incident " + verb, args: args, summary: summary,
		example: "alertnode incident " + verb + " --by day-desk " + example,
		setup: func(s *session) action {
			var d model.Decision
			by := s.byFlag()
			s.flags.StringVar(&d.Reason, "reason", "", "`TEXT` for the timeline")
			switch verb {
			case "close":
				s.flags.IntVar(&d.Seen, "seen", 0, "refuse if a new or worse warning has come since it had `N` alerts")
			case "merge":
				s.flags.StringVar(&d.Keep, "keep", "", "the incident, by `ID`, whose owner owns the result (default: the first that has one)")
			}
			s.siteFlags()
			return func(args []string) (err error) {
				d.Keep = incidentID(d.Keep)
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
	if i.Reopened {
		s.detail("Reopened", "by an alert that came after it was closed")
	}
	s.detail("Pages", silenced(i.Incident))
	s.detail("Alerts", strconv.Itoa(i.Count))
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
	if i.Owner != nil {
		s.detail("Token", strconv.FormatUint(i.Owner.Token, 10))
	}
	if n := slices.IndexFunc(i.Messages, func(a model.Alert) bool { return a.ID == i.Lead }); n >= 0 && i.State == "active" {
		for _, block := range i.Messages[n].LiveInfo {
			s.detail("Instruction", i.Messages[n].Info[block].Instruction)
		}
	}
	s.printFields(i.Fields)
	s.printWarnings(i)
	related := display.NewTable("RELATED,SEVERITY,STATE,OWNER,TITLE,APART BECAUSE")
	for _, r := range i.Relations {
		related.Row(r.ID, r.Severity, r.State, display.Owner(r.Owner), display.Clip(r.Title, 80), r.Reason)
	}
	s.section(related)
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

func (s *session) printWarnings(i model.IncidentDetail) {
	warnings := display.NewTable("WARNING,SEVERITY,STATE,FROM,UNTIL,SENDER,TITLE,AREA")
	for _, w := range i.Warnings {
		warnings.Row(w.ID, w.Severity, w.State, when(w.Start), when(w.End), w.Sender, display.Clip(w.Title, 160), display.Clip(w.Area, 80))
	}
	s.section(warnings)
	if i.WarningsOmitted > 0 {
		s.say("and %d more", i.WarningsOmitted)
	}
}
