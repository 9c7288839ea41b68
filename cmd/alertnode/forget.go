package main

import (
	"errors"
	"fmt"
	"slices"

	"alertnet/internal/model"
	"alertnet/internal/sensor"
)

func forgetCommand() command {
	return command{
		name: "sensors forget", args: "SENSOR", summary: "Drop a sensor that is gone for good, and cancel or keep its live warning",
		about: "Cancelling ends the warning at every site, and pages \"Ended\" to those who were told of it.\n" +
			"At a terminal you must say which you want. A script that does not say cancels it.",
		example: "alertnode sensors forget --by day-desk --keep-warning upper-weir",
		setup: func(s *session) action {
			var request model.Shelving
			s.flags.BoolVar(&request.KeepWarning, "keep-warning", false, "leave a live warning to stand until it expires")
			cancel := s.flags.Bool("cancel-warning", false, "cancel a live warning at every site, and page \"Ended\"")
			s.flags.StringVar(&request.Rule, "rule", "", "the rule's `NAME`, if several have this sensor")
			by := s.byFlag()
			s.addressFlags()
			return func(args []string) (err error) {
				if request.By, err = by(); err != nil {
					return err
				}
				if request.Sensor = args[0]; request.KeepWarning && *cancel {
					return errors.New("give --keep-warning or --cancel-warning, not both")
				}
				return forget(s, request, request.KeepWarning || *cancel)
			}
		},
	}
}

func forget(s *session, request model.Shelving, chosen bool) error {
	var answer model.Sensors
	if err := s.site.Get(s.ctx, "/v1/sensors", rowsOf(request), &answer); err != nil {
		return err
	}
	for i, one := range answer.Sensors {
		// Only this site's warning is at stake, whichever site's reading leads the row.
		if own := slices.IndexFunc(one.Others, func(r model.Reader) bool { return r.Here }); own >= 0 {
			answer.Sensors[i].Level, answer.Sensors[i].SourceDown = one.Others[own].Level, one.Others[own].SourceDown
		}
	}
	live := slices.IndexFunc(answer.Sensors, func(one model.Sensor) bool {
		return one.Sensor == request.Sensor && (request.Rule == "" || one.Rule == request.Rule) && !one.Elsewhere && one.Level != sensor.Normal
	})
	// The first release names no site, and would ignore the wish.
	if live >= 0 && request.KeepWarning && answer.Sensors[live].Site == "" {
		return errors.New("this site's version can only cancel the warning: upgrade it, or shelve the sensor instead")
	}
	if live >= 0 && !chosen {
		if err := checkForgetting(answer.Sensors[live], isTerminal(s.stdin)); err != nil {
			return err
		}
	}
	if err := s.site.Post(s.ctx, "/v1/sensors/forget", request, nil); err != nil {
		return err
	}
	s.say("at this site, %s is forgotten", request.Sensor)
	if live >= 0 && request.KeepWarning {
		s.say("its %s warning stands until it expires", answer.Sensors[live].Level)
	} else if live >= 0 {
		s.say("its %s warning is cancelled at every site, and those who were told of it are paged \"Ended\"", answer.Sensors[live].Level)
	}
	return nil
}

// checkForgetting stops a live warning from being cancelled by someone who did not ask for that.
func checkForgetting(raised model.Sensor, byPerson bool) error {
	const choice = `forgetting it would cancel its %s warning at every site and page "Ended": add --keep-warning, or --cancel-warning`
	switch {
	case raised.SourceDown:
		return fmt.Errorf("the whole source of rule %s is down, so %s may not be gone, and "+choice, raised.Rule, raised.Sensor, raised.Level)
	case byPerson:
		return fmt.Errorf("%s is over a limit, and "+choice, raised.Sensor, raised.Level)
	}
	return nil
}
