package main

import (
	"net/url"
	"time"

	"alertnet/internal/display"
	"alertnet/internal/model"
	"alertnet/internal/sensor"
)

func sensorCommands() []command {
	return []command{{
		name: "sensors", summary: "List every site's sensors, with each one's value, trend, age and level",
		example: "alertnode sensors",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error {
				query := url.Values{}
				if !s.json {
					query.Set("history", "false") // The table has no use for it, and it is most of the answer.
				}
				return get(s, "/v1/sensors", query, func(answer model.Sensors) {
					s.listing(sensorTable(answer.Sensors), "no sensors: no site has a rule, or `alertnode status` says why it fails")
				})
			}
		},
	}, {
		name: "sensors test", args: "[FILE] [RULE...]", summary: "Run the sensor rules of a file once, and print what they would raise",
		about:   "It needs no site, and stores and sends nothing. With --since it replays the readings of that time, delays included.",
		example: "alertnode sensors test site.yaml --since 30d",
		setup: func(s *session) action {
			var back time.Duration
			s.durationFlag(&back, "since", 0, "replay the history of this `DURATION`, such as 30d")
			return s.configFlags(func(file configuration, names []string) error {
				rules, err := pick(file, file.Sensors, names, "sensor rule", func(r sensor.Rule) string { return r.Name })
				switch {
				case err != nil:
					return err
				case s.flags.Changed("since"):
					return replaySensors(s, rules, time.Now().Add(-back))
				}
				return s.testSensors(rules)
			})
		},
	},
		shelvingCommand("shelve", "Stop every site from judging a sensor for a time", `--for 8h --reason "Being cleaned" `, "shelved"),
		shelvingCommand("unshelve", "Judge a shelved sensor again", "", "judged again from the next poll"),
		forgetCommand(),
	}
}

func shelvingCommand(verb, summary, example, done string) command {
	return command{
		name: "sensors " + verb, args: "SENSOR", summary: summary,
		example: "alertnode sensors " + verb + " --by day-desk " + example + "upper-weir",
		setup: func(s *session) action {
			var request model.Shelving
			var length time.Duration
			var needed []string
			if verb == "shelve" {
				s.durationFlag(&length, "for", 0, "the `DURATION`, such as 8h or 3d")
				s.flags.StringVar(&request.Reason, "reason", "", "`TEXT` that says why")
				needed = []string{"for", "reason"}
			}
			s.flags.BoolVar(&request.Elsewhere, "elsewhere", false, "the name is right, though this site runs the rule and has heard of no such sensor")
			s.flags.StringVar(&request.Rule, "rule", "", "the rule's `NAME`, if several have this sensor or this site has not heard of it")
			by := s.byFlag()
			s.addressFlags()
			return func(args []string) (err error) {
				if err := s.required(needed...); err != nil {
					return err
				}
				if request.By, err = by(); err != nil {
					return err
				}
				until := ""
				if request.Sensor = args[0]; verb == "shelve" {
					request.For, until = length.String(), " until "+when(time.Now().Add(length))
				}
				if err := s.site.Post(s.ctx, "/v1/sensors/"+verb, request, nil); err != nil {
					return err
				}
				s.say("%s%s is %s%s", reachOf(s, verb, request), request.Sensor, done, until)
				return nil
			}
		},
	}
}

// rowsOf asks for no more than a change is about. The first release answers with every sensor all the same.
func rowsOf(request model.Shelving) url.Values {
	return url.Values{"sensor": {request.Sensor}, "history": {"false"}}
}

// reachOf says where a change holds, if that is known.
func reachOf(s *session, verb string, request model.Shelving) string {
	const here = "at this site, "
	var answer model.Sensors
	if verb != "shelve" || s.site.Get(s.ctx, "/v1/sensors", rowsOf(request), &answer) != nil {
		return ""
	}
	for _, one := range answer.Sensors {
		switch {
		case one.Shelved == nil || one.Sensor != request.Sensor || request.Rule != "" && one.Rule != request.Rule:
			continue
		case one.Shelved.Local:
			s.remark("warning: the network cannot share this shelf yet: repeat it at each site that runs the rule")
			return here
		case one.Elsewhere && one.Site == "":
			s.remark("warning: this site has not heard of that sensor, so it could not check the names")
		}
		return "at every site, "
	}
	return ""
}

func (s *session) testSensors(rules []sensor.Rule) error {
	trials, err := sensor.Try(s.ctx, rules)
	if err != nil {
		return err
	}
	return printTrials(s, trials, func(t sensor.Trial) bool { return t.Error != "" }, (*session).printTrial)
}

func (s *session) printTrial(trial sensor.Trial) {
	if trial.Error != "" {
		s.say("Rule %s FAILS: %s", trial.Rule, trial.Error)
	} else {
		s.say("Rule %s read %s, and would raise %s.", trial.Rule, plural(len(trial.Sensors), "sensor"), plural(len(trial.Alerts), "alert"))
	}
	for _, warning := range trial.Warnings {
		s.remark("warning: rule %s: %s", trial.Rule, warning)
	}
	s.section(sensorTable(trial.Sensors))
	alerts := display.NewTable("WOULD RAISE,SEVERITY,HEADLINE")
	for _, a := range trial.Alerts {
		alerts.Row(messageType(a), severity(a), display.Headline(a))
	}
	s.section(alerts)
}
