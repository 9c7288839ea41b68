package main

import (
	"strconv"
	"time"

	"alertnet/internal/display"
	"alertnet/internal/sensor"
)

// replaySensors is `sensors test --since`.
func replaySensors(s *session, rules []sensor.Rule, since time.Time) error {
	replays, err := sensor.Rehearse(s.ctx, rules, since)
	if err != nil {
		return err
	}
	return printTrials(s, replays, func(r sensor.Replay) bool { return r.Error != "" }, printReplay)
}

func printReplay(s *session, replay sensor.Replay) {
	changes := display.NewTable("TIME,SENSOR,CHANGE,SEVERITY,DETAIL")
	for _, c := range replay.Changes {
		changes.Row(when(c.Time), c.Sensor, c.Kind, c.Severity, c.Detail)
	}
	summaries := display.NewTable("SENSOR,READINGS,RANGE,EPISODES,WORST,RAISED FOR,FAULTS,STATE")
	var readings, episodes, faults int
	for _, one := range replay.Sensors {
		readings, episodes, faults = readings+one.Readings, episodes+one.Episodes, faults+one.Faults
		raised := ""
		if one.Episodes > 0 {
			raised = span(one.Raised)
		}
		summaries.Row(one.Sensor, strconv.Itoa(one.Readings), one.Range, strconv.Itoa(one.Episodes), one.Worst, raised, strconv.Itoa(one.Faults), one.State)
	}
	if replay.Error != "" {
		s.say("Rule %s FAILS: %s", replay.Rule, replay.Error)
	} else {
		s.say("Rule %s read %s of %s since %s, and would have raised %s and %s.", replay.Rule, plural(readings, "reading"),
			plural(len(replay.Sensors), "sensor"), when(replay.Since), plural(episodes, "alert"), plural(faults, "fault"))
	}
	for _, warning := range replay.Warnings {
		s.remark("warning: rule %s: %s", replay.Rule, warning)
	}
	s.section(changes)
	s.section(summaries)
}
