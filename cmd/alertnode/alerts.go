package main

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func alertCommands() []command {
	return []command{{
		name: "alerts", summary: "List a site's alerts",
		example: "alertnode alerts --state active --severity Severe --from 12h",
		setup: func(s *session) action {
			l := s.listFlags("alerts", "active, superseded, cancelled or expired", "oldest", "oldest or newest")
			return func([]string) error {
				return printList(s, l, url.Values{}, "ID,SENT,SITE,TYPE,SEVERITY,STATE,HEADLINE", func(a model.Alert) []any {
					return []any{a.ID, when(a.Sent), a.Origin, messageType(a.Alert), severity(a.Alert), alertState(a), display.Headline(a.Alert)}
				})
			}
		},
	}, {
		name: "show", args: "ID", summary: "Show one alert, and which sites hold it",
		example: "alertnode show ID\nalertnode show --cap ID > alert.xml",
		setup: func(s *session) action {
			original := s.flags.Bool("cap", false, "print the CAP, byte for byte as it was received")
			s.siteFlags()
			return func(args []string) error {
				path := client.Path("/v1/alerts", args[0])
				if *original {
					return s.printCAP(path + "/cap")
				}
				return get(s, path, nil, s.printAlert)
			}
		},
	}, {
		name: "relate", args: "A B", summary: "Say whether one alert or event came before another",
		about: "A is before B if B's site had A when it made B. If neither knew of the other, they are concurrent,\n" +
			"and the sites' clocks may still prove which came first.",
		example: "alertnode relate ID1 ID2",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error {
				return get(s, "/v1/relate", url.Values{"a": {args[0]}, "b": {args[1]}}, func(r model.Relation) {
					phrase := map[string]string{"concurrent": "concurrent with", "same": "the same as"}[r.Relation]
					s.say("%s is %s %s", args[0], cmp.Or(phrase, r.Relation), args[1])
					switch {
					case r.Proof == "causality":
						s.say("Causality proves it: the later one's site already had the earlier.")
					case r.Proof == "clocks":
						s.say("Neither knew of the other, but the clocks prove that %s came %s %s.", args[0], r.Order, args[1])
					case r.Relation == "concurrent":
						s.say("Neither knew of the other, and the clocks do not prove which came first.")
					}
				})
			}
		},
	}}
}

func (s *session) printCAP(path string) error {
	body, err := s.site.Open(s.ctx, path, nil)
	if err != nil {
		return err
	}
	defer body.Close()
	document, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	return s.printDocument(document)
}

func messageType(a *cap.Alert) string {
	if a.MsgType != "Cancel" && alert.IsAllClear(a) {
		return "All-clear"
	}
	return a.MsgType
}

// severity is empty for a message that warns of nothing.
func severity(a *cap.Alert) string {
	if len(a.Info) == 0 || alert.IsEnding(a) {
		return ""
	}
	return alert.SeverityOf(a).String()
}

func alertState(a model.Alert) string {
	if len(a.Conflicts) > 0 {
		return a.State + " (conflict)"
	}
	return a.State
}

// banner frames a message that is not Actual.
func (s *session) banner(status string) {
	if status != "" && status != "Actual" {
		s.say("******** %s: this is not a real alert ********", strings.ToUpper(status))
	}
}

func (s *session) printAlert(a model.Alert) {
	s.banner(a.Status)
	s.say("%s", display.Headline(a.Alert))
	s.say("")
	s.detail("ID", a.ID)
	s.detail("State", alertState(a))
	s.detail("Message", joined(messageType(a.Alert), a.Status, a.Scope, "CAP "+a.Version))
	s.detail("Sender", joined(a.Sender, a.Source))
	s.detail("Identifier", a.Identifier)
	s.detail("Sent", when(a.Sent))
	s.detail("Received", joined(when(a.Received), "first by site "+a.Origin))
	s.detail("Held by", list(a.HeldBy))
	s.detail("Not yet at", list(a.Awaited))
	s.detail("Incident", a.Incident)
	s.detail("Signature", joined(a.Signature, a.SignatureReason))
	s.detail("Restriction", a.Restriction)
	s.detail("Note", a.Note)
	s.printRelatives(a)
	for _, info := range a.Info {
		s.say("")
		s.printInfo(info)
	}
	s.banner(a.Status)
}

func (s *session) printRelatives(a model.Alert) {
	s.detail("Follows", list(a.Targets))
	if missing := len(a.References) - len(a.Targets); missing > 0 {
		s.detail("Also names", plural(missing, "message")+" that this site does not hold")
	}
	s.detail("Ended by", list(a.EndedBy))
	s.detail("Replies", list(a.Replies))
	if len(a.Conflicts) > 0 {
		s.detail("Conflict", fmt.Sprintf("%s updated the same alert; %s leads", list(a.Conflicts), a.Leader))
	}
	if len(a.Variants) > 0 {
		s.detail("Variants", list(a.Variants)+": the same sender, identifier and time, but other content")
	}
	if len(a.Ignored) > 0 {
		s.detail("Ignored", list(a.Ignored)+": another sender cannot end it")
	}
	if a.Unrelated {
		s.detail("No effect", "it names another sender's alert, so it ends nothing")
	}
}

func (s *session) printInfo(info cap.Info) {
	s.detail("Event", joined(info.Event, info.Language))
	s.detail("Severity", fmt.Sprintf("%s (urgency %s, certainty %s)", info.Severity, info.Urgency, info.Certainty))
	s.detail("Headline", info.Headline)
	s.detail("Effective", when(info.Effective))
	s.detail("Onset", when(info.Onset))
	s.detail("Expires", when(info.Expires))
	for _, area := range info.Area {
		parts := []string{area.AreaDesc}
		for _, c := range area.Circle {
			parts = append(parts, fmt.Sprintf("%g km around %g,%g", c.Radius, c.Center.Lat, c.Center.Lon))
		}
		if len(area.Polygon) > 0 {
			parts = append(parts, plural(len(area.Polygon), "polygon"))
		}
		s.detail("Area", joined(parts...))
	}
	s.detail("Description", info.Description)
	s.detail("Response", list(info.ResponseType))
	s.detail("Instruction", info.Instruction)
	s.detail("Contact", joined(info.SenderName, info.Contact))
	s.detail("Web", info.Web)
}
