package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"alertnet/internal/client"
	"alertnet/internal/compose"
	"alertnet/internal/model"
)

// A drafting holds the flags of inject that describe an alert.
type drafting struct {
	*draftFlags
	emergency string
	dryRun    bool
}

func (s *session) drafting() *drafting {
	d := &drafting{draftFlags: newDraftFlags()}
	f := d.flags
	f.StringVar(&d.draft.Template, "template", "", "take what the flags leave out from the template `NAME`")
	f.StringArrayVar(&d.blanks, "set", nil, "fill in a blank, as `BLANK=VALUE` (repeatable)")
	f.StringVar(&d.draft.By, "by", "", "who you are, as a `NAME` (or ALERTNODE_BY)")
	f.String(compose.Update, "", "supersede the alert `ID`")
	f.String(compose.Cancel, "", "withdraw the alert `ID`, which should not have been sent")
	f.String(compose.AllClear, "", "say that the danger of the alert `ID` is over")
	f.StringVar(&d.emergency, "emergency", "", "send without a second issuer's approval, for this `REASON`, which everyone is told")
	f.BoolVar(&d.dryRun, "dry-run", false, "print the composed CAP, and send nothing")
	s.flags.AddFlagSet(f)
	return d
}

// firstGiven names a flag that asks for an alert to be composed, or is empty.
func (d *drafting) firstGiven() (name string) {
	d.flags.VisitAll(func(f *pflag.Flag) {
		if f.Changed && f.Name != "by" {
			name = cmp.Or(name, f.Name)
		}
	})
	return name
}

func (s *session) injectDraft(d *drafting, o client.Injection) error {
	draft, err := d.read(s.stdin)
	if err != nil {
		return err
	}
	for _, name := range []string{"template", "emergency"} {
		if s.flags.Changed(name) {
			if err := s.required(name); err != nil {
				return err
			}
		}
	}
	draft.By = cmp.Or(draft.By, s.getenv("ALERTNODE_BY"))
	o.By = draft.By
	var followed string
	for _, kind := range []string{compose.Update, compose.Cancel, compose.AllClear} {
		if !s.flags.Changed(kind) {
			continue
		}
		if followed != "" {
			return usagef("give --%s or --%s, not both", followed, kind)
		}
		if err := s.required(kind); err != nil {
			return err
		}
		followed, draft.Kind, draft.Of = kind, kind, s.flags.Lookup(kind).Value.String()
	}
	if draft.Of != "" {
		err = s.checkCurrent(draft.Of)
	} else if strings.TrimSpace(draft.Event+draft.Template+d.file) == "" {
		err = s.required("event")
	}
	if err != nil {
		return err
	}
	if d.file != "" && draft.Template == "" && len(draft.Blanks) == 0 {
		// The file may be a template, whose blanks must not go out as they are.
		if _, err := compose.Expand(draft, model.Draft{}); err != nil {
			return err
		}
	}
	var composed model.Composed
	if err := s.site.Post(s.ctx, "/v1/compose", draft, &composed); err != nil {
		return err
	}
	for _, caution := range composed.Cautions {
		s.remark("warning: %s", caution)
	}
	for _, problem := range composed.Problems {
		s.remark("profile %s: %s", problem.Level, problem.Message)
	}
	switch {
	case o.Strict && slices.ContainsFunc(composed.Problems, isError):
		return exit{exitFailed, "nothing was sent: with --strict, the alert must meet its profile"}
	case d.dryRun && s.json:
		return s.printJSON(composed)
	case d.dryRun:
		return s.printDocument([]byte(composed.CAP))
	}
	if draft.Of == "" && draft.Severity == "" && composed.Alert.Severity == "Unknown" {
		s.remark("warning: with no --severity it is Unknown, and notifies nobody who has a min_severity")
	}
	return s.sendDraft(composed, model.Sending{CAP: composed.CAP, Basis: composed.Basis, By: o.By, Draft: &draft, Emergency: d.emergency}, o)
}

// checkCurrent refuses to follow up an alert that another has replaced: an
// all-clear for it would leave the later warning in force.
func (s *session) checkCurrent(id string) error {
	const maxChain = 1000
	var a model.Alert
	for current, steps := id, 0; steps < maxChain; steps++ {
		a = model.Alert{}
		if err := s.site.Get(s.ctx, client.Path("/v1/alerts", current), nil, &a); err != nil {
			return err
		}
		if len(a.EndedBy) == 0 && steps == 0 {
			return nil
		} else if len(a.EndedBy) == 0 {
			break
		}
		current = a.EndedBy[len(a.EndedBy)-1]
	}
	if messageType(a.Alert) != "Update" {
		return exit{exitFailed, "alert " + id + " was ended by " + a.ID + "; to warn again, send a new alert"}
	}
	return exit{exitFailed, "alert " + id + " is superseded; its latest update is " + a.ID + ", so follow up that one"}
}
