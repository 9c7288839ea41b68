package sensor

import (
	"cmp"
	"math"
	"slices"
	"time"

	"alertnet/internal/model"
)

// Normal is the level of a sensor with no live alert.
const Normal = "Normal"

// historyLength bounds a sensor's recent values; the oldest goes first.
const historyLength = 30

// Sensors lists every sensor, by rule and then by name.
func (m *Manager) Sensors() []model.Sensor {
	list, now := []model.Sensor{}, time.Now()
	for _, w := range *m.running.Load() {
		shelves := m.shelves.Of(w.name)
		w.mu.RLock()
		names, _ := sensorNames(w.states, poll{})
		for _, name := range names {
			s := w.states[name]
			s.Shelf = shelfInForce(shelves, name, s.Shelf, now)
			status := w.plan.status(name, s, now)
			status.Fault, status.History = cmp.Or(w.failure, status.Fault), w.recent[name].points()
			if w.failure != "" && slices.Contains([]string{model.SensorNormal, model.SensorNoLimits, model.SensorFaulty}, status.State) {
				status.State = model.SensorSilent
			}
			status.SourceDown = w.failure != ""
			list = append(list, status)
		}
		w.mu.RUnlock()
	}
	return list
}

func (p *plan) status(sensor string, s state, now time.Time) model.Sensor {
	j := p.newJudge(sensor, s)
	status := model.Sensor{Rule: p.Name, Sensor: sensor, Unit: j.unit(), Level: Normal, Fault: s.Trouble, Shelved: s.Shelf}
	if last := s.Last; !last.Time.IsZero() {
		status.Value, status.Time, status.Text = &last.Value, last.Time, j.amount(last.Value)
		status.Age = max(0, math.Round(now.Sub(last.Time).Seconds()))
	}
	if s.Episode != nil {
		status.Level, status.Limit = s.Episode.Limit.Severity, s.Episode.Limit.String()
	}
	for _, l := range j.inForce {
		status.Limits = append(status.Limits, model.Limit{Kind: string(l.Kind), Value: l.Bound, Severity: l.Severity})
		if s.Shelf != nil && status.Over == "" && status.Value != nil && !l.isRate() && l.passed(s.Last.Value, false, 0) {
			status.Over = j.condition(l)
		}
	}
	area := j.area(j.fields(s.Episode.level(), s.Last))
	if !placeholder.MatchString(area.AreaDesc) {
		status.Area = area.AreaDesc
	}
	if len(area.Circle) > 0 {
		status.Lat, status.Lon = &area.Circle[0].Center.Lat, &area.Circle[0].Center.Lon
	}
	switch {
	case status.Over != "":
		status.State = model.SensorOver
	case s.Episode != nil:
		status.State = model.SensorRaised
	case s.Shelf != nil:
		status.State = model.SensorShelved
	case s.silent():
		status.State = model.SensorSilent
	case s.Trouble != "":
		status.State = model.SensorFaulty
	case len(j.inForce) == 0:
		status.State = model.SensorNoLimits
	default:
		status.State = model.SensorNormal
	}
	return status
}

// shelfInForce does not wait for a poll to show a change.
func shelfInForce(shelves map[string]model.Shelf, sensor string, own *model.Shelf, now time.Time) *model.Shelf {
	shelf, shared := shelves[sensor]
	if !shared && own != nil {
		shelf = *own
		shelf.Local = true
	}
	if !now.Before(shelf.Until) {
		return nil
	}
	return new(shelf)
}

// recent holds a sensor's last values in half the space of model.Readings.
type recent []sample

type sample struct {
	unixMilli int64
	value     float64
}

// with adds the usable rows that are new, up to the one last judged.
func (h recent) with(rows []reading, judged time.Time) recent {
	for _, r := range rows[max(0, len(rows)-historyLength):] {
		at := r.at.UnixMilli()
		if r.flaw != "" || r.timeFlaw != "" || r.at.After(judged) || len(h) > 0 && at <= h[len(h)-1].unixMilli {
			continue
		}
		if len(h) == historyLength {
			h = h[:copy(h, h[1:])]
		}
		h = append(h, sample{at, r.value})
	}
	return h
}

func (h recent) points() []model.Reading {
	points := make([]model.Reading, len(h))
	for i, s := range h {
		points[i] = model.Reading{Time: time.UnixMilli(s.unixMilli).UTC(), Value: s.value}
	}
	return points
}
