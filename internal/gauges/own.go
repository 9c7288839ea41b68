package gauges

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

// maxArea bounds the JSON of an area that is shared.
const maxArea = 4096

func describe(s model.Sensor) model.Sensor {
	s.Rule, s.Sensor, s.Value, s.Time, s.Age, s.History, s.Text = "", "", nil, time.Time{}, 0, nil, ""
	if s.Shelved != nil && !s.Shelved.Local {
		s.Shelved = nil // Every site has it from the register.
	}
	return s
}

// record makes the site's own table say what it reads, as a new version.
func (t *table) record(read []model.Sensor, areaOf func(rule, sensor string) (cap.Area, bool), now time.Time) {
	if len(read) > maxShared {
		slices.SortStableFunc(read, worstFirst)
		read = read[:maxShared]
	}
	present, gone := make(map[key]bool, len(read)), 0
	for _, s := range read {
		present[key{s.Rule, s.Sensor}] = true
	}
	for k := range t.rows {
		if !present[k] {
			gone++
		}
	}
	if t.epoch == 0 || gone > maxGone {
		t.begin(rand.Uint64() | 1)
		t.drop(func(*row) bool { return true })
	}
	version := whole(t.cursors) + 1
	for k, r := range t.rows {
		if !present[k] && !r.gone {
			*r = row{gone: true, changed: r.changed}
			r.changed[stateLane] = version
		}
	}
	for _, s := range read {
		r := t.rows[key{s.Rule, s.Sensor}]
		if r == nil {
			r = t.add(key{s.Rule, s.Sensor})
		}
		r.record(s, areaOf, version, now)
	}
	for lane := range lanes {
		t.cursors[lane].done, t.current[lane] = version, now
	}
}

func (r *row) record(s model.Sensor, areaOf func(rule, sensor string) (cap.Area, bool), version uint64, now time.Time) {
	was, is := r.description, description{Sensor: describe(s)}
	if !r.read(s, version, now) && r.described > 0 && r.text == s.Text && reflect.DeepEqual(was.Sensor, is.Sensor) {
		return
	}
	if area, known := areaOf(s.Rule, s.Sensor); known {
		if data, err := json.Marshal(area); err == nil && len(data) <= maxArea {
			is.Area = &area
		}
	}
	if r.described == 0 || !reflect.DeepEqual(was, is) {
		r.description, r.described = is, version
	}
	switch {
	case (raised(is.Sensor) || raised(was.Sensor)) && rank(is.Sensor) != rank(was.Sensor):
		r.changed[levelLane] = version
	case silent(is.Sensor) != silent(was.Sensor):
		r.changed[stateLane] = version
	case raised(is.Sensor):
		r.changed[raisedLane] = version
	default:
		r.changed[valueLane] = version
	}
	r.gone, r.text = false, s.Text
}

// read reports whether the sensor has a new reading.
func (r *row) read(s model.Sensor, version uint64, now time.Time) bool {
	if s.Value == nil {
		had := len(r.history) > 0
		r.history, r.trend = nil, noTrend
		return had
	}
	if len(r.history) == 1 && len(s.History) > 0 && s.History[0].Time.UnixMilli() < min(r.history[0].unixMilli, s.Time.UnixMilli()) {
		r.history = nil // After a restart the last reading is known before the first poll brings those that led to it.
	}
	before, latest := r.history.last(), point{s.Time.UnixMilli(), *s.Value, version}
	if before.unixMilli == latest.unixMilli && before.value == latest.value {
		return false
	}
	for _, p := range s.History {
		if at := p.Time.UnixMilli(); at > before.unixMilli && at < latest.unixMilli {
			r.history = r.history.with(point{at, p.Value, version})
		}
	}
	r.history = r.history.with(latest)
	r.trend, r.taken = r.history.trend(), now.Add(-time.Duration(s.Age*float64(time.Second)))
	return true
}
