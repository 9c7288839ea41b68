package main

import (
	"bufio"
	"cmp"
	"fmt"
	"strings"

	"alertnet/cap"
	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func draftCommands() []command {
	listing := func(s *session) action {
		s.siteFlags()
		return func([]string) error {
			return get(s, "/v1/drafts", nil, func(answer model.Submissions) { s.listing(draftTable(answer.Drafts), "no drafts") })
		}
	}
	return []command{{
		name: "drafts", summary: "List the drafts that wait for approval, and the recent ones", example: "alertnode drafts", setup: listing,
	}, {
		name: "drafts list", summary: "The same as drafts", example: "alertnode drafts list", setup: listing,
	}, {
		name: "drafts show", args: "ID", summary: "Show all that a draft says, and its digest", example: "alertnode drafts show ID",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error {
				return get(s, client.Path("/v1/drafts", args[0]), nil, func(d model.Submission) { printDraft(s, d) })
			}
		},
	}, {
		name: "drafts approve", args: "ID", summary: "Approve another issuer's draft, which sends it",
		about:   "It shows the whole text and asks. With --digest, from 'drafts show', it asks nothing, and approves only that text.",
		example: "alertnode drafts approve --by night-desk ID",
		setup:   func(s *session) action { return setupVerdict(s, "approve") },
	}, {
		name: "drafts reject", args: "ID", summary: "Turn a draft down, and tell its author why",
		example: `alertnode drafts reject --by night-desk --reason "Wrong bank of the river" ID`,
		setup:   func(s *session) action { return setupVerdict(s, "reject") },
	}, {
		name: "drafts withdraw", args: "ID", summary: "Take back a draft of your own", example: "alertnode drafts withdraw --by day-desk ID",
		setup: func(s *session) action { return setupVerdict(s, "withdraw") },
	}}
}

func setupVerdict(s *session, verb string) action {
	var v model.Verdict
	if verb == "approve" {
		s.flags.StringVar(&v.Digest, "digest", "", "the `DIGEST` of the text that you have read")
	} else {
		s.flags.StringVar(&v.Reason, "reason", "", "`TEXT` that says why")
	}
	by := s.byFlag()
	s.siteFlags()
	return func(args []string) (err error) {
		path := client.Path("/v1/drafts", args[0])
		if v.By, err = by(); err == nil && verb == "reject" {
			err = s.required("reason")
		}
		if err == nil && verb == "approve" && v.Digest == "" {
			v.Digest, err = confirmDraft(s, path)
		}
		if err != nil {
			return err
		}
		return post(s, path+"/"+verb, v, func(d model.Submission) {
			if d.State != model.Sent {
				s.say("draft %s is %s", d.ID, d.State)
				return
			}
			s.say("draft %s went out as alert %s: %s", d.ID, d.Alert, display.Headline(d.Message.Alert.Alert))
			for _, caution := range d.Message.Cautions {
				s.remark("warning: %s", caution)
			}
		})
	}
}

// confirmDraft returns the digest of the text that it has shown, once its reader says yes.
func confirmDraft(s *session, path string) (digest string, err error) {
	if s.json {
		return "", usagef("--json needs --digest, which 'alertnode drafts show' gives")
	}
	var d model.Submission
	if err := s.site.Get(s.ctx, path, nil, &d); err != nil {
		return "", err
	}
	if d.State != model.Waiting {
		return d.Digest, nil // The site says what has become of it.
	}
	printDraft(s, d)
	fmt.Fprint(s.stderr, "\nSend this? Type yes: ")
	answer, _ := bufio.NewReader(s.stdin).ReadString('\n')
	if !strings.EqualFold(strings.TrimSpace(answer), "yes") {
		return "", exit{exitFailed, "not approved; to approve this text without being asked, add --digest " + d.Digest}
	}
	return d.Digest, nil
}

func draftTable(drafts []model.Submission) *display.Table {
	table := display.NewTable("ID,STATE,SUBMITTED,BY,SITE,HEADLINE")
	for _, d := range drafts {
		a := cmp.Or(d.Message.Alert.Alert, &cap.Alert{})
		table.Row(d.ID, draftState(d), when(d.Submitted), d.By, d.Site, display.Marked(a.Status, display.Headline(a)))
	}
	return table
}

func draftState(d model.Submission) string {
	switch {
	case d.Emergency:
		return "sent in an emergency"
	case d.State == model.Sent && d.DecidedBy != "":
		return "sent, approved by " + d.DecidedBy
	case d.State == model.Rejected:
		return "rejected by " + d.DecidedBy
	}
	return d.State
}

// printDraft leaves nothing out, since its reader vouches for all of it.
func printDraft(s *session, d model.Submission) {
	a := cmp.Or(d.Message.Alert.Alert, &cap.Alert{})
	s.banner(a.Status)
	s.detail("Draft", d.ID)
	s.detail("State", joined(draftState(d), d.Reason))
	s.detail("By", joined(d.By, "site "+d.Site, when(d.Submitted)))
	s.detail("Alert", d.Alert)
	s.detail("Message", joined(messageType(a), a.Status, a.Scope, a.Restriction, list(a.Addresses)))
	s.detail("Sender", joined(a.Sender, a.Source))
	s.detail("Sent", when(a.Sent))
	s.detail("Note", a.Note)
	s.detail("Codes", list(a.Code))
	s.detail("Incidents", list(a.Incidents))
	for _, r := range a.References {
		s.detail("Follows", r.Identifier)
	}
	for _, info := range a.Info {
		s.say("")
		s.printInfo(info)
		printParticulars(s, info)
	}
	s.say("")
	for _, c := range d.Message.Changes {
		s.detail("Changed", fmt.Sprintf("%s: from %q to %q", joined(c.Field, c.Language), c.Before, c.After))
	}
	for _, caution := range d.Message.Cautions {
		s.detail("Caution", caution)
	}
	for _, problem := range d.Message.Problems {
		s.detail("Profile", problem.Level+": "+problem.Message)
	}
	s.detail("Digest", d.Digest)
	s.banner(a.Status)
}

// printParticulars adds what printInfo leaves out.
func printParticulars(s *session, info cap.Info) {
	pairs := func(label string, pairs []cap.Pair) {
		for _, p := range pairs {
			s.detail(label, p.ValueName+"="+p.Value)
		}
	}
	s.detail("Category", list(info.Category))
	s.detail("Audience", info.Audience)
	pairs("Event code", info.EventCode)
	pairs("Parameter", info.Parameter)
	for _, area := range info.Area {
		pairs("Geocode", area.Geocode)
		for _, ring := range area.Polygon {
			var corners []string
			for _, p := range ring {
				corners = append(corners, fmt.Sprintf("%g,%g", p.Lat, p.Lon))
			}
			s.detail("Polygon", display.Clip(strings.Join(corners, " "), 400)+" ("+plural(len(ring), "point")+")")
		}
	}
	for _, r := range info.Resource {
		s.detail("Attachment", joined(r.ResourceDesc, r.MimeType, r.URI))
	}
}
