package logger

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"
)

var (
	// housekeeping matches the folded names of a logger's columns about itself.
	housekeeping = regexp.MustCompile(`^(|record|recnbr|rec|no|nr|id|index|row|line|(batt|ptemp|paneltemp).*)$`)
	// details are columns that describe a reading, and are never sensors.
	details = strings.Fields("lat lon radiuskm area unit quality flag status")
	// fileStamp matches the date that a logger adds to each file's name.
	fileStamp = regexp.MustCompile(`[-_ .]+20\d\d[-_.]?\d\d[-_.]?\d\d([-_ T.]?\d\d){0,3}Z?([-_]\d+)?$`)
	timeOfDay = regexp.MustCompile(`^\d\d?:\d\d`)
)

// A layout says what each column is for. A column that the file lacks is -1.
type layout struct {
	// names are without their units.
	names, units       []string
	sensor, date, time int
	values, others     []int
	// wide means that each column of values is a sensor, and is part of its name.
	wide    bool
	station string
	zone    *time.Location
}

func (l layout) timed() bool { return l.date >= 0 || l.time >= 0 }

func (l layout) stamp(r record) string {
	date, clock := r.cell(l.date), r.cell(l.time)
	if l.date >= 0 && l.time >= 0 && (clock == "" || isDate(clock)) {
		return clock
	}
	return strings.TrimSpace(date + " " + clock)
}

func (l layout) sensorName(r record, column int) string {
	name := cmp.Or(r.cell(l.sensor), l.station)
	switch {
	case !l.wide || name == "" && l.sensor >= 0:
		return name
	case name == "":
		return l.names[column]
	}
	return name + "/" + l.names[column]
}

// newLayout takes the header, the row of units if there is one, and the rows of readings.
func newLayout(names []string, units record, rows []record, o Options) (layout, error) {
	l := layout{
		sensor: find(names, o.Sensor, sensorNames), date: find(names, o.Date, dateNames), time: find(names, o.Time, timeNames),
		station: o.Station, zone: cmp.Or(o.Zone, time.UTC),
	}
	for _, given := range append([]string{o.Sensor, o.Value, o.Date, o.Time}, o.Values...) {
		if given != "" && find(names, given, nil) < 0 {
			return l, fmt.Errorf("there is no column %q: the columns are %s", given, list(names))
		}
	}
	for at, name := range names {
		bare, unit := cutRemark(name)
		l.names, l.units = append(l.names, bare), append(l.units, cmp.Or(unit, strings.Trim(units.cell(at), "[]()")))
	}
	for at, bare := range slices.Clone(l.names) { // "Level (upper)" and "Level (lower)" are told apart by what looked like a unit.
		if twin := slices.Index(l.names[:at], bare); twin >= 0 || slices.ContainsFunc(names[:at], func(n string) bool { b, _ := cutRemark(n); return b == bare }) {
			if twin >= 0 {
				l.names[twin], l.units[twin] = names[twin], units.cell(twin)
			}
			l.names[at], l.units[at] = names[at], units.cell(at)
		}
	}
	if l.date == l.time {
		l.date = -1
	}
	l.findTimes(rows)
	if err := l.findValues(names, rows, o); err != nil {
		return l, err
	}
	for at, name := range l.names {
		if l.free(at) && name != "" && !slices.Contains(l.values, at) && (!l.wide || slices.Contains(details, fold(name)) || l.sensor >= 0) {
			l.others = append(l.others, at)
		}
	}
	return l, nil
}

func (l layout) free(at int) bool { return at != l.sensor && at != l.date && at != l.time }

// holding returns the columns without a role in which some cell passes the test.
func (l layout) holding(rows []record, test func(string) bool) []int {
	var found []int
	for at := range l.names {
		if l.free(at) && slices.ContainsFunc(rows, func(r record) bool { return r.cell(at) != "" && test(r.cell(at)) }) {
			found = append(found, at)
		}
	}
	return found
}

// findTimes knows a time under any name, since otherwise old readings would pass for fresh ones.
func (l *layout) findTimes(rows []record) {
	rows = rows[:min(len(rows), 20)]
	onlyClock := slices.ContainsFunc(rows, func(r record) bool { return timeOfDay.MatchString(r.cell(l.time)) })
	if dates := l.holding(rows, isDate); l.date < 0 && (l.time < 0 || onlyClock) && len(dates) > 0 {
		l.date = dates[0]
	}
	onlyDay := !slices.ContainsFunc(rows, func(r record) bool { return strings.Contains(r.cell(l.date), ":") })
	if clocks := l.holding(rows, timeOfDay.MatchString); l.time < 0 && l.date >= 0 && onlyDay && len(clocks) > 0 {
		l.time = clocks[0]
	}
	for _, at := range []int{l.date, l.time} {
		if at >= 0 {
			if zone, fixed := fixedZone(strings.ToUpper(l.units[at])); fixed {
				l.zone = zone
			}
		}
	}
}

func (l *layout) findValues(names []string, rows []record, o Options) error {
	for _, name := range o.Values {
		l.values, l.wide = append(l.values, find(names, name, nil)), true
	}
	if l.wide {
		return nil
	}
	named := find(names, o.Value, valueNames)
	if named >= 0 && (l.sensor >= 0 || o.Value != "" || fold(l.names[named]) == "value") {
		l.values = []int{named}
	} else {
		l.values = slices.DeleteFunc(l.holding(rows, func(cell string) bool { return isNumber(cell) || strings.EqualFold(cell, "NAN") }), func(at int) bool {
			return housekeeping.MatchString(fold(l.names[at])) || slices.Contains(details, fold(l.names[at]))
		})
		l.wide = l.sensor < 0 && (len(l.values) != 1 || l.values[0] != named)
	}
	switch {
	case len(l.values) == 0 || len(l.values) > 1 && !l.wide || l.wide && !l.timed():
		return fmt.Errorf("it is not clear which of %s hold the sensor and the value: set sensor and value in the rule's csv section", list(names))
	case slices.ContainsFunc(l.values, func(at int) bool { return l.units[at] != l.units[l.values[0]] }):
		// One rule's limits cannot suit both a level and a temperature.
		return fmt.Errorf("the columns %s have different units: choose among them with value or values in the rule's csv section", list(names))
	case l.sensor < 0 && !l.wide && l.station == "":
		if o.Name == "" {
			return fmt.Errorf("none of %s names the sensor: add a column sensor, or set sensor or station in the rule's csv section", list(names))
		}
		file := path.Base(strings.ReplaceAll(o.Name, `\`, "/"))
		l.station = fileStamp.ReplaceAllString(strings.TrimSuffix(file, path.Ext(file)), "")
	}
	return nil
}

func list(names []string) string { return fmt.Sprintf("%.40q", names[:min(len(names), 12)]) }
