package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"alertnet/internal/display"
	"alertnet/internal/model"
)

func statusCommands() []command {
	return []command{{
		name: "status", summary: "Show how a site, its peers, its sources and its receivers stand",
		example: "alertnode status --node 127.0.0.1:8002",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error { return get(s, "/v1/status", nil, s.printStatus) }
		},
	}, {
		name: "clock", summary: "Show the matrix clock, lts and the ts estimates",
		about:   "A row counts the events that one site is known to hold, and a column is the site that made them.",
		example: "alertnode clock",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error {
				return get(s, "/v1/clock", nil, func(c model.Clock) {
					s.say("Site %s: lts %d, %s executed, %d waiting", c.ID, c.LTS, plural(c.Executed, "strong operation"), c.Waiting)
					s.section(display.Matrix(c))
				})
			}
		},
	}}
}

func (s *session) printStatus(status model.Status) {
	s.detail("Site", status.ID)
	if status.Primary {
		s.detail("Selects", fmt.Sprintf("work: this site is in a majority (view %d)", status.View))
	} else {
		s.detail("Selects", "CANNOT FINISH HERE: "+cmp.Or(status.Reason, "this site is not in a majority"))
	}
	s.detail("Alerts", fmt.Sprint(status.Alerts))
	if status.HeldBack > 0 {
		s.detail("Held back", plural(status.HeldBack, "event")+", until their causes arrive")
	}
	if p := status.Refilling; p != nil {
		s.detail("Refilling", fmt.Sprintf("%s of about %s, from site %s", size(p.Bytes), size(p.Total), p.From))
	}
	if status.Database != nil {
		s.detail("Database", describeCopy(*status.Database))
	}
	if status.OnCall != nil {
		s.detail("On call", inTurn(status.OnCall.People))
	}
	s.detail("Disk", size(status.Disk.Used)+" used, "+size(status.Disk.Free)+" free")
	s.detail("Running", "version "+status.Version+", since "+when(status.Started))
	if status.Level > 0 {
		s.detail("Level", describeLevel(status))
	}
	for _, warning := range status.Warnings {
		s.detail("WARNING", warning)
	}
	s.section(siteTable(status))
	health := display.NewTable("NAME,KIND,HEALTH,LAST SUCCESS,COUNT,PROBLEM")
	for _, h := range slices.Concat(status.Sources, status.Receivers) {
		state := "FAILING"
		if h.OK && h.Untried {
			state = "untried"
		} else if h.OK {
			state = "ok"
		}
		health.Row(h.Name, h.Kind, state, cmp.Or(when(h.LastSuccess), "never"), h.Alerts, cmp.Or(h.Error, h.Caution))
	}
	s.section(health)
}

func siteTable(status model.Status) *display.Table {
	table := display.NewTable("SITE,STATE,LINK,BEHIND BY,LAST HEARD,CLOCK,VERSION,PROBLEM")
	for _, site := range status.Sites {
		if site.ID == status.ID {
			table.Row(site.ID, site.State, "this site", "", "", "", status.Version)
			continue
		}
		link, heard := "none", "never"
		if site.Linked {
			link = "direct"
		} else if site.State == "active" {
			link = "relayed"
		}
		if site.Silent != nil {
			heard = span(*site.Silent) + " ago"
		}
		table.Row(site.ID, site.State, link, plural(site.Lag, "event"), heard, offsetOf(site.Clock), versionOf(site), site.Problem)
	}
	return table
}

// offsetOf rounds to milliseconds, and the bound upwards.
func offsetOf(clock *model.Offset) string {
	if clock == nil {
		return "unknown"
	}
	shown := math.Round(clock.Offset * 1000)
	bound := math.Ceil(clock.Uncertainty*1000 + math.Abs(clock.Offset*1000-shown))
	if shown == 0 {
		shown = 0 // not minus zero
	}
	return fmt.Sprintf("%+.3f ± %.3f s", shown/1000, bound/1000)
}

func versionOf(site model.Site) string {
	if site.Level == 1 {
		return "first release"
	}
	return site.Version
}

func describeLevel(status model.Status) string {
	var holders []string
	for _, site := range status.Sites {
		if slices.Contains(status.LevelHeldBy, site.ID) {
			holders = append(holders, fmt.Sprintf("%s (%s)", site.ID, cmp.Or(versionOf(site), "not yet heard")))
		}
	}
	if len(holders) == 0 {
		return fmt.Sprint(status.Level)
	}
	return fmt.Sprintf("%d, held back by %s: newer features wait until each is upgraded or removed", status.Level, strings.Join(holders, ", "))
}
