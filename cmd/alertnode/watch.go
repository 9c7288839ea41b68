package main

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func watchCommand() command {
	return command{
		name: "watch", summary: "Print events as they happen",
		about:   "If the site goes away, watch waits for it and misses nothing. With --json each line has a\n\"cursor\", which --after takes.",
		example: "alertnode watch\nalertnode watch --json --kind alert --after 0",
		setup: func(s *session) action {
			after := s.flags.String("after", "", "begin after this `CURSOR`; 0 gives all that is stored (default: now)")
			kinds := s.flags.StringSlice("kind", nil, "only these `KINDS` of event, such as alert,select,note")
			s.siteFlags()
			return func([]string) error { return s.watch(*after, *kinds) }
		},
	}
}

func (s *session) watch(after string, kinds []string) error {
	known := []string{
		model.KindAlert, model.KindNote, model.KindField, model.KindSelect, model.KindDeselect, model.KindTransfer,
		model.KindTakeOver, model.KindMerge, model.KindSplit, model.KindClose, model.KindReopen,
		model.KindNotification, model.KindStart, model.KindView, model.KindRetired, model.KindContact,
		model.KindStaff, model.KindShelf, model.KindSensor, model.KindSite, model.KindDatabase, model.KindHandOver, "silence", "rota", "override",
	}
	for i, kind := range kinds {
		if kinds[i] = strings.ToLower(strings.TrimSpace(kind)); !slices.Contains(known, kinds[i]) {
			return usagef("--kind %q: want some of %s", kind, list(known))
		}
	}
	defer s.interruptible()()
	err := s.site.Follow(s.ctx, after, func(e client.Event) error {
		switch {
		case e.Kind == client.Connected:
			s.remark("watching %s", s.site.URL())
		case e.Kind == client.Lost:
			s.remark("lost the site at %s; waiting for it, and will catch up", s.site.URL())
		case e.Kind == client.Gap:
			s.remark("warning: the site no longer keeps some of the events since then; `alertnode alerts` lists what it has")
		case len(kinds) == 0 || slices.Contains(kinds, e.Kind):
			return s.printEvent(e)
		}
		return nil
	})
	if s.ctx.Err() != nil {
		return nil
	}
	return err
}

func (s *session) printEvent(e client.Event) error {
	if s.json {
		fields := map[string]json.RawMessage{}
		err := json.Unmarshal([]byte(e.Data), &fields)
		if err != nil {
			return err
		}
		if fields["cursor"], err = json.Marshal(e.ID); err != nil {
			return err
		}
		return s.printJSON(fields)
	}
	var entry model.Entry
	if err := json.Unmarshal([]byte(e.Data), &entry); err != nil {
		return err
	}
	s.say("%s  site %s  %-8s  %s", when(entry.Time), entry.Site, entry.Kind, describe(entry))
	return s.stdout.err
}

func describe(e model.Entry) string {
	if e.Kind == model.KindAlert {
		return e.ID + "  " + display.Marked(e.Status, strings.TrimPrefix(e.Summary, strings.ToUpper(e.Status)+" "))
	}
	return e.Summary
}

// printTimeline numbers the entries, so that one can name those that it is concurrent with.
func (s *session) printTimeline(entries []model.Entry, omitted int) {
	numbers := make(map[string]int, len(entries))
	for i, e := range entries {
		numbers[e.Event] = omitted + i + 1
	}
	table := display.NewTable("#,TIME,SITE,EVENT,WHAT")
	if omitted > 0 {
		table.Row("", "", "", "", plural(omitted, "earlier event")+" left out")
	}
	for _, e := range entries {
		what := describe(e)
		var others []int
		for _, event := range e.Concurrent {
			if n, shown := numbers[event]; shown {
				others = append(others, n)
			}
		}
		if slices.Sort(others); len(others) > 0 {
			what += "  (concurrent with " + numbered(others) + ")"
		}
		table.Row(numbers[e.Event], when(cmp.Or(e.At.Middle(), e.Time)), e.Site, e.Kind, what)
	}
	s.section(table)
}

func numbered(numbers []int) string {
	words := make([]string, len(numbers))
	for i, n := range numbers {
		words[i] = "#" + strconv.Itoa(n)
	}
	return list(words)
}
