package main

import (
	"cmp"
	"slices"

	"github.com/spf13/pflag"

	"alertnet/internal/client"
	"alertnet/internal/compose"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

// A drafting holds the flags of inject that describe an alert.
type drafting struct {
	flags  *pflag.FlagSet
	draft  model.Draft
	dryRun bool
}

func (s *session) draftFlags() *drafting {
	d := &drafting{flags: pflag.NewFlagSet("", pflag.ContinueOnError)}
	f, draft := d.flags, &d.draft
	f.SortFlags = false
	f.StringVar(&draft.Event, "event", "", "`EVENT`: what is happening, such as Flood")
	f.StringVar(&draft.Severity, "severity", "", "`LEVEL`: Extreme, Severe, Moderate, Minor or Unknown")
	f.StringVar(&draft.Headline, "headline", "", "one line of `TEXT` (default: the event and the area)")
	f.StringVar(&draft.Description, "description", "", "`TEXT` that says more")
	f.StringVar(&draft.Instruction, "instruction", "", "`TEXT` that says what people should do")
	f.StringVar(&draft.Area, "area", "", "the `NAME` of the place")
	f.StringArrayVar(&draft.Circles, "circle", nil, "`\"LAT,LON KM\"`: a centre and a radius (repeatable)")
	f.StringArrayVar(&draft.Polygons, "polygon", nil, "a polygon's `CORNERS`, as \"LAT,LON LAT,LON ...\" (repeatable)")
	f.StringVar(&draft.Expires, "expires", "", "`TIME`: when it lapses: 6h, 2d or an RFC 3339 time (default 24h)")
	f.StringVar(&draft.Status, "status", "", "`STATUS`: Actual (the default), Exercise, Test, System or Draft")
	f.StringVar(&draft.Urgency, "urgency", "", "`URGENCY`: Immediate, Expected, Future or Past")
	f.StringVar(&draft.Certainty, "certainty", "", "`CERTAINTY`: Observed, Likely, Possible or Unlikely")
	f.StringVar(&draft.Category, "category", "", "a CAP `CATEGORY`, such as Met")
	f.StringVar(&draft.Scope, "scope", "", "`SCOPE`: Public (the default), or Restricted to keep it out of the feed")
	f.StringVar(&draft.Language, "language", "", "the `TAG` of your words' language, such as en-GB")
	f.StringVar(&draft.Sender, "sender", "", "the CAP `SENDER` (default operators@SITE)")
	f.StringVar(&draft.By, "by", "", "who you are, as a `NAME` (or ALERTNODE_BY)")
	f.String(compose.Update, "", "supersede the alert `ID`")
	f.String(compose.Cancel, "", "withdraw the alert `ID`, which should not have been sent")
	f.String(compose.AllClear, "", "say that the danger of the alert `ID` is over")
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
	draft := d.draft
	draft.By = cmp.Or(draft.By, s.getenv("ALERTNODE_BY"))
	for _, kind := range []string{compose.Update, compose.Cancel, compose.AllClear} {
		if !s.flags.Changed(kind) {
			continue
		}
		if draft.Kind != "" {
			return usagef("give --%s or --%s, not both", draft.Kind, kind)
		}
		if err := s.required(kind); err != nil {
			return err
		}
		draft.Kind, draft.Of = kind, s.flags.Lookup(kind).Value.String()
	}
	if draft.Kind == "" {
		if err := s.required("event"); err != nil {
			return err
		}
	} else if err := s.checkCurrent(draft.Of); err != nil {
		return err
	}
	var composed model.Composed
	if err := s.site.Post(s.ctx, "/v1/compose", draft, &composed); err != nil {
		return err
	}
	switch {
	case d.dryRun && s.json:
		return s.printJSON(composed)
	case d.dryRun:
		return s.printDocument([]byte(composed.CAP))
	}
	if draft.Kind == "" && draft.Severity == "" {
		s.remark("warning: with no --severity it is Unknown, and notifies nobody who has a min_severity")
	}
	in := input{name: display.Headline(composed.Alert.Alert), data: []byte(composed.CAP)}
	if s.json {
		in.name = ""
	}
	return s.inject(slices.Values([]input{in}), 1, o)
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
