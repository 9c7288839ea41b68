package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/display"
	"alertnet/internal/model"
	"alertnet/internal/sensor"
)

func sensorTable(sensors []model.Sensor) *display.Table {
	table := display.NewTable("RULE,SENSOR,VALUE,AGE,LEVEL,TREND,SITE,REMARK")
	for _, one := range sensors {
		var value, age string
		if one.Value != nil {
			value, age = cmp.Or(one.Text, measure(*one.Value, one.Unit)), span(one.Age)
		}
		if one.Fault != "" {
			one.Trend = "" // It would read as the present.
		}
		table.Row(one.Rule, one.Sensor, value, age, levelOf(one), one.Trend, one.Site, remarksOn(one))
	}
	return table
}

func measure(value float64, unit string) string {
	return strings.TrimSpace(strconv.FormatFloat(value, 'g', 10, 64) + " " + unit)
}

// levelOf says Normal only of a gauge that is being read and judged.
func levelOf(one model.Sensor) string {
	switch {
	case one.Level != sensor.Normal && one.Level != "":
		return one.Level
	case one.OutOfDate:
		return "OUT OF DATE"
	case one.Over != "":
		return "OVER LIMIT"
	case one.Shelved != nil:
		return "Shelved"
	case one.State == model.SensorSilent:
		return "SILENT"
	case one.Fault != "" || one.Value == nil:
		return "FAULTY"
	case one.State == model.SensorNoLimits:
		return "No limits"
	}
	return one.Level
}

func remarksOn(one model.Sensor) string {
	remarks := []string{cmp.Or(one.Over, one.Limit)}
	if one.Fault != "" {
		remarks = append(remarks, "FAULT: "+one.Fault)
	}
	if shelf := one.Shelved; shelf != nil {
		shelved := fmt.Sprintf("shelved by %s until %s: %s", shelf.By, when(shelf.Until), shelf.Reason)
		switch {
		case shelf.Local && (one.Elsewhere || slices.ContainsFunc(one.Others, func(r model.Reader) bool { return r.Here })):
			shelved += " (at " + one.Site + " only)"
		case shelf.Local:
			shelved += " (at this site only)"
		case one.Elsewhere && one.Site == "":
			shelved += " (not read at this site)"
		}
		remarks = append(remarks, shelved)
	}
	for _, other := range one.Others {
		remark := "also read at " + other.Site
		if other.Fault != "" {
			remark += ", with a fault"
			if other.Here {
				remark += ": " + other.Fault
			}
		} else if other.Value != nil && (one.Fault != "" || other.Level != one.Level) {
			remark += fmt.Sprintf(": %s, %s, %s old", other.Level, measure(*other.Value, one.Unit), span(other.Age))
		}
		remarks = append(remarks, remark)
	}
	return joined(remarks...)
}
