package main

import (
	"cmp"
	"strings"
	"time"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func silenceCommands() []command {
	return []command{{
		name: "silence add", summary: "Hold back pages during planned work, at every site",
		about: "Give at least one of --site, --sensor, --rule, --hazard, --area and --geocode. All that you give must match.\n" +
			"Nothing is hidden, and what is still live at the end is paged then.",
		example: "alertnode silence add --by day-desk --site north --for 2h --reason \"New disks\"\n" +
			"alertnode silence add --by day-desk --sensor upper-weir --from \"2027-03-01 08:00\" --for 4h --reason Dredging",
		setup: setupSilenceAdd,
	}, {
		name: "silence list", summary: "List the silences that are in force, scheduled or lately ended",
		example: "alertnode silence list",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error {
				return get(s, "/v1/silences", nil, func(answer model.Silences) { s.listing(silenceTable(answer.Silences), "no silences") })
			}
		},
	}, {
		name: "silence end", args: "ID", summary: "End a silence early, or call off a scheduled one",
		example: "alertnode silence end --by day-desk ID",
		setup: func(s *session) action {
			by := s.byFlag()
			s.siteFlags()
			return func(args []string) error {
				name, err := by()
				if err != nil {
					return err
				}
				return post(s, client.Path("/v1/silences", args[0])+"/end", model.Unsilencing{By: name}, func(ended model.Silence) {
					s.say("the silence of %s ended at %s", ended.Covers, when(cmp.Or(ended.Ended, ended.Until)))
				})
			}
		},
	}}
}

func setupSilenceAdd(s *session) action {
	var asked model.Silencing
	s.flags.StringVar(&asked.Site, "site", "", "a site's `ID`: alone, its absence and its sensors' faults; else only what its sensors raise")
	s.flags.StringVar(&asked.Sensor, "sensor", "", "the warnings and faults of the sensor with this `NAME`")
	s.flags.StringVar(&asked.Rule, "rule", "", "those of the sensor rule with this `NAME`")
	s.flags.StringSliceVar(&asked.Hazards, "hazard", nil, "warnings of this `FAMILY`, such as flood (repeatable)")
	s.flags.StringArrayVar(&asked.Area, "area", nil, "warnings wholly in this `SHAPE`: \"lat,lon km\" or \"lat,lon lat,lon lat,lon ...\" (repeatable)")
	s.flags.StringSliceVar(&asked.Geocodes, "geocode", nil, "warnings only for this `CODE`: VALUE or NAME=VALUE, which may end in * (repeatable)")
	s.flags.StringVar(&asked.From, "from", "", "begin at this `TIME`: RFC 3339, or \"2027-03-01 08:00\" in this machine's zone (default: now)")
	s.flags.StringVar(&asked.Until, "until", "", "end at this `TIME`")
	s.flags.StringVar(&asked.For, "for", "", "end after this `DURATION`, such as 2h or 3d")
	s.flags.StringVar(&asked.Reason, "reason", "", "`TEXT` that says why")
	by := s.byFlag()
	s.siteFlags()
	return func([]string) (err error) {
		if err := s.required("reason"); err != nil {
			return err
		}
		// An unset shell variable must neither widen a silence nor start it early.
		for _, name := range []string{"site", "sensor", "rule", "hazard", "geocode", "from"} {
			if f := s.flags.Lookup(name); f.Changed && strings.Trim(f.Value.String(), "[] ") == "" {
				return usagef("--%s is empty", name)
			}
		}
		if (asked.Until == "") == (asked.For == "") {
			return usagef("a silence needs an end: give either --until TIME or --for DURATION")
		}
		if asked.By, err = by(); err != nil {
			return err
		}
		asked.From, asked.Until = withZone(asked.From), withZone(asked.Until)
		return post(s, "/v1/silences", asked, func(added model.Silence) {
			s.say("silence %s covers %s from %s until %s", added.ID, added.Covers, when(added.From), when(added.Until))
			if added.Warning != "" {
				s.remark("warning: %s", added.Warning)
			}
		})
	}
}

// withZone turns a local time into RFC 3339, and leaves any other text for the site to judge.
func withZone(text string) string {
	for _, layout := range []string{"2006-01-02 15:04", time.DateTime} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, "T", " ", 1), time.Local); err == nil {
			return t.Format(time.RFC3339)
		}
	}
	return text
}

func silenceTable(silences []model.Silence) *display.Table {
	table := display.NewTable("ID,STATE,FROM,UNTIL,BY,COVERS,REASON")
	for _, one := range silences {
		if one.EndedBy != "" {
			one.State += " by " + one.EndedBy
		}
		table.Row(one.ID, one.State, when(one.From), when(cmp.Or(one.Ended, one.Until)), one.By, one.Covers, one.Reason)
	}
	return table
}

// silenced says until when and why pages about an incident are held back, or gives "".
func silenced(i model.Incident) string {
	if i.Silenced == nil {
		return ""
	}
	text := "silenced until " + when(i.Silenced.Until) + ": " + display.Clip(i.Silenced.Reason, 80)
	if i.Silenced.Partly {
		return "partly " + text
	}
	return text
}

// silenceNote follows a title, as kinship does.
func silenceNote(i model.Incident) string {
	if i.Silenced == nil {
		return ""
	}
	return " (" + silenced(i) + ")"
}
