package sensor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/logger"
)

// maxProblems bounds those that one answer lists.
const maxProblems = 20

// Push judges the readings in a JSON list, and returns once they are synced.
// An empty rule stands for the only one whose source is push, here and in PushCSV.
func (m *Manager) Push(rule string, list []byte) (model.ReadingsTaken, error) {
	return m.push(rule, func(_ *plan, take func(intake.Row)) ([]string, error) {
		return nil, intake.Mapping{}.Read(list, take)
	})
}

// PushCSV is Push for a file. The sensor names the readings of one that does not.
func (m *Manager) PushCSV(rule, sensor string, file []byte) (model.ReadingsTaken, error) {
	return m.push(rule, func(p *plan, take func(intake.Row)) ([]string, error) {
		options := p.csvOptions()
		options.LastLine = logger.Whole // A request that was cut off never gets here.
		options.Station = cmp.Or(sensor, options.Station)
		return intake.ReadCSV(file, options, take)
	})
}

func (m *Manager) push(rule string, read func(*plan, func(intake.Row)) ([]string, error)) (taken model.ReadingsTaken, err error) {
	w, p, err := m.pushedTo(rule)
	if err != nil {
		return taken, err
	}
	var rows []intake.Row
	var problems []string
	count := 0
	unread, err := read(p, func(row intake.Row) {
		count++
		if _, found := row[intake.Value]; !found && len(problems) < maxProblems {
			problems = append(problems, fmt.Sprintf("reading %d is ignored, because it has no value (send null for a sensor that has failed)", count))
		} else if found && count <= p.MaxRows {
			rows = append(rows, row)
		}
	})
	if err != nil {
		return taken, fmt.Errorf("%w: %w", ErrInvalid, err)
	} else if count > p.MaxRows {
		return taken, fmt.Errorf("%w: send at most max_rows (%d) readings at a time", ErrInvalid, p.MaxRows)
	}
	return w.takePushed(rows, append(problems, unread...))
}

func (m *Manager) pushedTo(rule string) (*watcher, *plan, error) {
	var found *watcher
	var its *plan
	for _, w := range *m.running.Load() {
		w.mu.RLock()
		p := w.plan
		w.mu.RUnlock()
		switch {
		case rule == w.name && p.Source != fromPush:
			return nil, nil, fmt.Errorf("%w: rule %q has the source %s, and only one with source: push takes readings here", ErrInvalid, rule, p.Source)
		case p.Source != fromPush || rule != "" && rule != w.name:
		case found != nil:
			return nil, nil, fmt.Errorf("%w: rules %q and %q both take readings: name the rule", ErrInvalid, its.Name, p.Name)
		default:
			found, its = w.watcher, p
		}
	}
	if found == nil && rule == "" {
		return nil, nil, refusal.New(refusal.ErrNotFound, "this site has no sensor rule with source: push")
	} else if found == nil {
		return nil, nil, refusal.New(refusal.ErrNotFound, "this site has no sensor rule %.200q", rule)
	}
	return found, its, nil
}

// takePushed takes what it can: one bad reading must not hold back a flood at another gauge.
func (w *watcher) takePushed(rows []intake.Row, problems []string) (model.ReadingsTaken, error) {
	w.writing.Lock()
	defer w.writing.Unlock()
	g, err := w.gatherAll(rows)
	if err == nil && w.plan.Source != fromPush {
		err = errRetired
	}
	if err != nil {
		return model.ReadingsTaken{}, refusal.New(refusal.ErrUnavailable, "%v", err)
	}
	if g.leftOut() != "" {
		problems = append(problems, g.leftOut())
	}
	if len(rows) == g.nameless {
		return model.ReadingsTaken{}, fmt.Errorf("%w: %s", ErrInvalid, append(problems, "there are no readings")[0])
	}
	result := g.finish(false)
	result.defect = "" // The sender is told.
	if err := w.judgeWhole(result); err != nil {
		return model.ReadingsTaken{}, refusal.New(refusal.ErrUnavailable, "%v", err)
	}
	taken := model.ReadingsTaken{Rule: w.plan.Name, Accepted: len(rows) - g.nameless - g.late, Late: g.late}
	for _, name := range slices.Sorted(maps.Keys(result.rows)) {
		if s, known := w.states[name]; !known {
			taken.Accepted -= len(result.rows[name])
			problems = append(problems, fmt.Sprintf("sensor %q is ignored, because a rule has at most %d", name, maxSensors))
		} else if s.Trouble != "" {
			problems = append(problems, fmt.Sprintf("sensor %q is at fault: %s", name, s.Trouble))
		}
	}
	if taken.Accepted+taken.Late == 0 {
		return model.ReadingsTaken{}, refusal.New(refusal.ErrFull, "%s", problems[len(problems)-1])
	}
	taken.Problems = problems[:min(len(problems), maxProblems)]
	return taken, nil
}
