package sensor

import (
	"time"

	"alertnet/cap"
)

// A lastRow says where a calm sensor is, also when its newest row has no usable value.
type lastRow struct{ names, values []string }

// Area gives the area that a sensor's warnings have, if this site reads it.
func (m *Manager) Area(rule, sensor string) (cap.Area, bool) {
	for _, w := range *m.running.Load() {
		if w.name == rule {
			return w.areaOf(sensor)
		}
	}
	return cap.Area{}, false
}

func (w *watcher) areaOf(sensor string) (cap.Area, bool) {
	w.mu.RLock()
	defer w.mu.RUnlock()
	s, known := w.states[sensor]
	if !known || sensor == wholeRule {
		return cap.Area{}, false
	}
	j := judge{plan: w.plan, state: s, sensor: sensor, now: time.Now()}
	if row, read := w.rows[sensor]; read && len(row.values) == len(row.names) {
		j.columnNames, j.latest = row.names, &reading{columns: row.values}
		j.keepColumns()
	}
	return j.area(j.fields(s.Episode.level(), s.Last)), true
}
