package sensor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"alertnet/cap"
)

const (
	// maxSensors bounds a rule's sensors. More are ignored, and the rule is at fault.
	maxSensors = 100_000
	// maxFaultAlerts bounds a rule's live fault alerts for single sensors. One
	// alert for the rule counts the rest.
	maxFaultAlerts = 20
)

// An outcome is what one poll means for one sensor.
type outcome struct {
	sensor string
	state  state
	alerts []*cap.Alert
	// urgent outcomes are stored before they take effect. The others can be
	// worked out again after a crash, and wait for a checkpoint.
	urgent bool
	// behind means that readings were left for the next poll.
	behind bool
	// forgotten deletes the state.
	forgotten bool
}

// judgePoll is the whole of the judging, as a pure function. The outcome for
// wholeRule comes last, so that it is never stored ahead of what it covers.
func (p *plan) judgePoll(site string, states map[string]state, result poll) []outcome {
	rule := states[wholeRule]
	result.expected = p.expected(result.inventory)
	names, ignored := sensorNames(states, result)
	faults := 0
	for _, name := range names {
		if states[name].Fault != nil {
			faults++
		}
	}
	outcomes := make([]outcome, 0, len(names)+1)
	unreported, behind := 0, false
	var silent []string
	for _, name := range names {
		old, known := states[name]
		j := p.newJudge(name, old)
		j.site, j.now, j.columnNames = site, result.ended, result.columnNames
		if j.unheard() && len(result.rows[name]) == 0 {
			if row, listed := result.inventory.rows[name]; listed {
				j.setColumns(result.inventory.columnNames, row)
			} else if !result.expected[name] && result.failure == "" && result.inventory.failure == "" {
				j.withdraw("The sensor is no longer expected")
				outcomes = append(outcomes, outcome{sensor: name, alerts: j.alerts, urgent: true, forgotten: true})
				continue
			}
		}
		j.follow(result.shelves)
		if result.failure != "" {
			j.interrupt()
		} else {
			j.read(result.rows[name], result.timed, p.history(rule, old, result))
		}
		j.maintain(result.failure == "" && faults < maxFaultAlerts)
		if old.Fault == nil && j.Fault != nil {
			faults++
		}
		if j.owesFault() {
			unreported++
		}
		if result.expected[name] && j.silent() && j.Shelf == nil {
			silent = append(silent, name)
		}
		behind = behind || j.behind
		outcomes = append(outcomes, j.outcome(old, !known))
	}

	j := judge{plan: p, state: rule, site: site, now: result.ended, behind: behind}
	j.absent = absence(silent, len(result.expected))
	complete := result.failure == "" && result.resume.IsZero() && !behind
	if complete {
		j.Judged = result.began
	}
	trouble := cmp.Or(result.failure, result.defect, result.inventory.failure)
	switch {
	case trouble != "":
	case len(names) == 0:
		trouble = "the query returns no rows"
	case ignored > 0:
		trouble = fmt.Sprintf("%d sensors are ignored, because a rule has at most %d", ignored, maxSensors)
	case unreported > 0:
		trouble = fmt.Sprintf("%d more sensors are at fault than have an alert of their own", unreported)
	}
	j.setTrouble(trouble, j.now)
	if unreported > 0 && j.Fault == nil && result.failure == "" {
		j.TroubleSince = j.now.Add(-p.faultAfter) // They have done their waiting.
	}
	j.maintain(true)
	return append(outcomes, j.outcome(rule, rule.Judged.IsZero() && complete))
}

// history returns the time before which a sensor's rows are only its past.
func (p *plan) history(rule, sensor state, result poll) time.Time {
	switch {
	case !sensor.Judged.IsZero():
		return time.Time{}
	case rule.Judged.IsZero():
		return result.began
	}
	return rule.Judged.Add(-p.staleAfter)
}

func (j *judge) outcome(old state, first bool) outcome {
	urgent := first || len(j.alerts) > 0 || j.Shelf != old.Shelf ||
		!j.TroubleSince.Equal(old.TroubleSince) || !slices.Equal(j.Holds, old.Holds)
	return outcome{sensor: j.sensor, state: j.state, alerts: j.alerts, urgent: urgent, behind: j.behind}
}

// sensorNames returns those known and those new, in order.
func sensorNames(states map[string]state, result poll) (names []string, ignored int) {
	var added []string
	for name := range result.rows {
		if _, known := states[name]; !known {
			added = append(added, name)
		}
	}
	for name := range result.expected {
		if _, known := states[name]; !known && result.rows[name] == nil {
			added = append(added, name)
		}
	}
	slices.Sort(added)
	names = slices.DeleteFunc(slices.Collect(maps.Keys(states)), func(name string) bool { return name == wholeRule })
	room := min(len(added), max(0, maxSensors-len(names)))
	names = append(names, added[:room]...)
	slices.Sort(names)
	return names, len(added) - room
}
