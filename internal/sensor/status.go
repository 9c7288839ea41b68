package sensor

import (
	"cmp"
	"math"
	"time"
)

// Normal is the level of a sensor with no live alert.
const Normal = "Normal"

// historyLength bounds a sensor's recent values; the oldest goes first.
const historyLength = 30

// A Status is one sensor as an operator sees it.
type Status struct {
	Rule   string `json:"rule"`
	Sensor string `json:"sensor"`
	// Value, Time and Age (in seconds) are of the newest usable reading. Value
	// is nil if there has never been one.
	Value *float64  `json:"value"`
	Unit  string    `json:"unit,omitempty"`
	Time  time.Time `json:"time,omitzero"`
	Age   float64   `json:"age"`
	// Level is Normal, or the severity of the live alert, and Limit the limit passed.
	Level string `json:"level"`
	Limit string `json:"limit,omitempty"`
	// Fault says why the sensor cannot be relied on. It shows at once, before
	// any fault alert.
	Fault   string `json:"fault,omitempty"`
	Shelved *Shelf `json:"shelved,omitempty"`
	// History is oldest first, and starts again when the site does.
	History []Point `json:"history,omitempty"`
}

// Sensors lists every sensor, by rule and then by name.
func (m *Manager) Sensors() []Status {
	list, now := []Status{}, time.Now()
	for _, w := range *m.running.Load() {
		w.mu.RLock()
		names, _ := sensorNames(w.states, poll{})
		for _, name := range names {
			status := w.plan.status(name, w.states[name], now)
			status.Fault, status.History = cmp.Or(w.failure, status.Fault), w.recent[name].points()
			list = append(list, status)
		}
		w.mu.RUnlock()
	}
	return list
}

func (p *plan) status(sensor string, s state, now time.Time) Status {
	status := Status{Rule: p.Name, Sensor: sensor, Unit: p.Unit, Level: Normal, Fault: s.Trouble}
	if last := s.Last; !last.Time.IsZero() {
		status.Value, status.Time = &last.Value, last.Time
		status.Age = max(0, math.Round(now.Sub(last.Time).Seconds()))
	}
	if s.Episode != nil {
		status.Level, status.Limit = s.Episode.Limit.Severity, s.Episode.Limit.String()
	}
	if s.Shelf != nil && now.Before(s.Shelf.Until) {
		status.Shelved = new(*s.Shelf)
	}
	return status
}

// recent holds a sensor's last values in half the space of Points.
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

func (h recent) points() []Point {
	points := make([]Point, len(h))
	for i, s := range h {
		points[i] = Point{Time: time.UnixMilli(s.unixMilli).UTC(), Value: s.value}
	}
	return points
}
