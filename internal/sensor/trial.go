package sensor

import (
	"context"
	"sync"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

// A Trial is what one run of a rule found.
type Trial struct {
	Rule string `json:"rule"`
	// Error says why the rule does not work, or not for every row.
	Error    string         `json:"error,omitempty"`
	Warnings []string       `json:"warnings,omitempty"`
	Sensors  []model.Sensor `json:"sensors"`
	// Alerts would be raised if the readings stayed as they are.
	Alerts []*cap.Alert `json:"alerts"`
}

// Try runs each rule once, as a site with no stored state would, but without
// waiting out raise_after and fault_after. It stores and sends nothing.
// The error is for rules that are invalid.
func Try(ctx context.Context, rules []Rule) ([]Trial, error) {
	plans, err := planAll(rules)
	if err != nil {
		return nil, err
	}
	trials := make([]Trial, len(plans))
	var running sync.WaitGroup
	for i, p := range plans {
		running.Go(func() { trials[i] = p.try(ctx) })
	}
	running.Wait()
	return trials, nil
}

func (p *plan) try(ctx context.Context) Trial {
	p.RaiseAfter, p.faultAfter = 0, 0
	trial := Trial{Rule: p.Name, Sensors: []model.Sensor{}, Alerts: []*cap.Alert{}}
	if p.Source != fromSQL && p.poller == nil {
		trial.Warnings = append(trial.Warnings, p.untried())
		return trial
	}
	result := p.poll(ctx, p.since(state{}, time.Now()))
	trial.Warnings = append(trial.Warnings, result.warnings...)
	if len(result.missing) > 0 {
		trial.Warnings = append(trial.Warnings, missingColumns(result.missing))
	}
	if p.blind() {
		trial.Warnings = append(trial.Warnings, blindSpot)
	}
	if !result.resume.IsZero() {
		trial.Warnings = append(trial.Warnings, "only the first max_rows rows were tried; a site reads the rest in further pages")
	}
	for _, o := range p.judgePoll("test", nil, result) {
		if o.sensor == wholeRule {
			trial.Error = o.state.Trouble
			if o.state.absent != "" && result.failure == "" {
				trial.Warnings = append(trial.Warnings, o.state.absent)
			}
		} else {
			trial.Sensors = append(trial.Sensors, p.status(o.sensor, o.state, result.ended))
		}
		trial.Alerts = append(trial.Alerts, o.alerts...)
	}
	return trial
}
