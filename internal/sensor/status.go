package sensor

import (
	"cmp"
	"math"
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
			status := w.plan.status(name, w.states[name], now)
			status.Fault, status.History = cmp.Or(w.failure, status.Fault), w.recent[name].points()
			status.Shelved = shelfInForce(shelves, name, w.states[name].Shelf, now)
			list = append(list, status)
		}
		w.mu.RUnlock()
	}
	return list
}

func (p *plan) status(sensor string, s state, now time.Time) model.Sensor {
	status := model.Sensor{Rule: p.Name, Sensor: sensor, Unit: p.Unit, Level: Normal, Fault: s.Trouble}
	if last := s.Last; !last.Time.IsZero() {
		status.Value, status.Time = &last.Value, last.Time
		status.Age = max(0, math.Round(now.Sub(last.Time).Seconds()))
	}
	if s.Episode != nil {
		status.Level, status.Limit = s.Episode.Limit.Severity, s.Episode.Limit.String()
	}
	for _, l := range p.limits {
		status.Limits = append(status.Limits, model.Limit{Kind: string(l.Kind), Value: l.Bound, Severity: l.Severity})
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
