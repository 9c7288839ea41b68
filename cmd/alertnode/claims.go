package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func claimCommands() []command {
	return []command{{
		name: "select", args: "OBJECT...", summary: "Become the one owner of objects: all of them, or none",
		about:   "An object is any name, and incident/ID names an incident. An owner is a name at a site, or a member of staff.\nIt exits 3 if someone else owns one, and 4 if there is no answer yet or no majority.",
		example: "alertnode select --by day-desk incident/ID pump/7\nalertnode select --by night-desk --take-over --reason \"No answer by phone\" pump/7",
		setup: func(s *session) action {
			claim := new(model.Claim)
			s.flags.BoolVar(&claim.TakeOver, "take-over", false, "take them from whoever has them, on the record")
			s.flags.StringVar(&claim.Reason, "reason", "", "`TEXT` that says why; --take-over needs it")
			s.flags.Uint64Var(&claim.Expect, "expect", 0, "with --take-over, only from the owner who holds the token `N`")
			return s.claimFlags(claim)
		},
	}, {
		name: "deselect", args: "OBJECT...", summary: "Release objects that you own",
		example: "alertnode deselect --by day-desk pump/7",
		setup: func(s *session) action {
			claim := new(model.Claim)
			s.flags.Uint64Var(&claim.Token, "grant", 0, "only if they are still held under the token `N` that select gave")
			return s.claimFlags(claim)
		},
	}, {
		name: "transfer", args: "[OBJECT...]", summary: "Hand objects that you own to someone else",
		example: "alertnode transfer --by day-desk --to night-desk --to-site south incident/ID\nalertnode transfer --by day-desk --to night-desk --all",
		setup: func(s *session) action {
			claim := new(model.Claim)
			s.flags.BoolVar(&claim.All, "all", false, "hand over everything that you own, as at the end of a shift")
			s.flags.StringVar(&claim.To, "to", "", "the new owner's `NAME`")
			s.flags.StringVar(&claim.ToSite, "to-site", "", "the new owner's site, by `ID` (default: this one)")
			s.flags.StringVar(&claim.Reason, "reason", "", "`TEXT` for the timeline")
			return s.claimFlags(claim)
		},
	}, {
		name: "selections", summary: "List who owns what",
		example: "alertnode selections --strict",
		setup:   setupSelections,
	}, {
		name: "operation", args: "ID", summary: "Look up a select, deselect or transfer that was pending",
		about:   "It exits as the operation itself would have, or 1 if that is void and will never take effect.",
		example: "alertnode operation ID",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error {
				outcome := model.Outcome{Op: args[0]}
				if err := s.site.Get(s.ctx, client.Path("/v1/operations", args[0]), nil, &outcome); err != nil {
					return err
				}
				return s.printOutcome(outcome, "")
			}
		},
	}}
}

// patienceFlags declares --timeout and --mode, and returns a function that gives their values.
func (s *session) patienceFlags() func() (timeout, mode string, err error) {
	var timeout time.Duration
	s.durationFlag(&timeout, "timeout", 5*time.Second, "wait for the other sites for up to this `DURATION`")
	mode := s.flags.String("mode", "delay", "the `MODE` outside a majority: delay waits, and cancel gives up at once")
	return func() (string, string, error) {
		err := s.oneOf("mode", "delay", "cancel")
		return timeout.String(), *mode, err
	}
}

func (s *session) claimFlags(claim *model.Claim) action {
	by, patience := s.byFlag(), s.patienceFlags()
	s.siteFlags()
	return func(objects []string) (err error) {
		switch claim.Objects = objects; {
		case claim.All && len(objects) > 0:
			return usagef("--all takes no OBJECT")
		case !claim.All && (len(objects) == 0 || objects[0] == ""):
			return usagef("OBJECT is missing")
		}
		if claim.By, err = by(); err != nil {
			return err
		}
		if claim.Timeout, claim.Mode, err = patience(); err != nil {
			return err
		}
		switch {
		case claim.TakeOver:
			err = s.required("reason")
		case claim.Expect != 0:
			err = usagef("--expect needs --take-over")
		case s.command.name == "transfer":
			err = s.required("to")
		}
		if err != nil {
			return err
		}
		outcome, err := s.site.Claim(s.ctx, s.command.name, *claim)
		if err != nil {
			if refusal, ok := errors.AsType[*client.Error](err); ok && s.json && refusal.Body != nil {
				_ = s.printJSON(json.RawMessage(refusal.Body)) // The site's error matters more.
			}
			return needsMajority(err)
		}
		subject := list(objects)
		if claim.All {
			subject = plural(outcome.Handed, "object")
		}
		if claim.To != "" {
			subject += " to " + claim.To
		}
		return s.printOutcome(outcome, subject)
	}
}

func (s *session) printOutcome(o model.Outcome, subject string) error {
	status, detail := exitDone, subject
	switch o.Result {
	case model.Granted:
		detail = joined(subject, "token "+strconv.FormatUint(o.Token, 10))
	case model.Refused:
		status, detail = exitRefused, o.Error
		if o.Owner != nil && o.Object != "" {
			detail = o.Object + " is owned by " + display.Owner(o.Owner)
		}
	case model.Pending:
		status, detail = exitPending, "it may yet take effect; ask this site with `alertnode operation "+o.Op+"`"
	case model.Void:
		status, detail = exitFailed, cmp.Or(o.Error, "it will never take effect; try again")
	}
	switch {
	case s.json:
		if err := s.printJSON(o); err != nil {
			return err
		}
	case detail == "":
		s.say("%s", o.Result)
	default:
		s.say("%s: %s", o.Result, detail)
	}
	if o.Warning != "" {
		s.remark("warning: %s", o.Warning)
	}
	if status == exitDone {
		return nil
	}
	return exit{status: status}
}

func setupSelections(s *session) action {
	strict := s.flags.Bool("strict", false, "ask the other sites too, so that the list cannot be out of date")
	patience := s.patienceFlags()
	s.siteFlags()
	return func([]string) error {
		timeout, mode, err := patience()
		if err != nil {
			return err
		}
		var query url.Values
		if *strict {
			query = url.Values{"strict": {"true"}, "timeout": {timeout}, "mode": {mode}}
		}
		return needsMajority(get(s, "/v1/selections", query, s.printSelections))
	}
}

// printSelections leaves out the alerts that were granted as part of an incident, which may be thousands.
func (s *session) printSelections(answer model.Selections) {
	withIncident := map[uint64]bool{}
	for _, held := range answer.Selections {
		withIncident[held.Token] = withIncident[held.Token] || strings.HasPrefix(held.Object, "incident/")
	}
	table := display.NewTable("OBJECT,OWNER,SITE,TOKEN,STATE")
	for _, held := range answer.Selections {
		if withIncident[held.Token] && strings.HasPrefix(held.Object, "alert/") {
			continue
		}
		state := "held"
		if held.Orphaned {
			state = "orphaned: anyone may take it"
		}
		table.Row(held.Object, held.By, held.Site, held.Token, state)
	}
	s.listing(table, "nothing is selected")
}
