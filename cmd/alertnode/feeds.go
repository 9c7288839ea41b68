package main

import (
	"cmp"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/display"
	"alertnet/internal/feed"
)

func feedCommands() []command {
	return []command{{
		name: "feeds test", args: "[FILE] [NAME...]", summary: "Read the feeds and streams of a file once, and print what a site would take",
		about: "It needs no site and stores nothing, but it does contact the agencies. With no name it tries all.\n" +
			"It waits for a stream's first message, which can take a minute.",
		example: "alertnode feeds test site.yaml weather-service",
		setup: func(s *session) action {
			return s.configFlags(func(f configuration, names []string) error { return testFeeds(s, f, names) })
		},
	}}
}

func testFeeds(s *session, file configuration, names []string) error {
	var all []string
	for _, c := range file.Feeds {
		all = append(all, c.Name)
	}
	for _, c := range file.Streams {
		all = append(all, c.Name)
	}
	names, err := pick(file, all, names, "feed or stream", func(name string) string { return name })
	if err != nil {
		return err
	}
	sources := feed.Sources{
		Feeds:   slices.DeleteFunc(file.Feeds, func(c feed.Config) bool { return !slices.Contains(names, c.Name) }),
		Streams: slices.DeleteFunc(file.Streams, func(c feed.StreamConfig) bool { return !slices.Contains(names, c.Name) }),
		Hazards: alert.DefaultHazards().Extend(file.Hazards),
	}
	if len(sources.Streams) > 0 && !s.json {
		s.remark("waiting for each stream's first message")
	}
	trials, err := feed.Try(s.ctx, sources, file.Gazetteer)
	if err != nil {
		return err
	}
	return printTrials(s, trials, func(t feed.Trial) bool { return !t.OK }, printFeedTrial)
}

func printFeedTrial(s *session, trial feed.Trial) {
	if !trial.OK {
		s.say("The %s %s FAILS: %s", trial.Kind, trial.Name, trial.Error)
		return
	}
	s.say("The %s %s gave %s, and a site would take %d.", trial.Kind, trial.Name, plural(trial.Read, "alert"), len(trial.Alerts))
	if trial.Error != "" {
		s.remark("warning: %s %s: %s", trial.Kind, trial.Name, trial.Error)
	}
	table := display.NewTable("SENT,TYPE,STATUS,SEVERITY,HEADLINE")
	for _, a := range trial.Alerts {
		headline := a.Identifier
		if len(a.Info) > 0 {
			headline = cmp.Or(a.Info[0].Headline, a.Info[0].Event, headline)
		}
		table.Row(when(a.Sent), a.MsgType, a.Status, alert.SeverityOf(a).String(), headline)
	}
	s.section(table)
}
