package logger

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Options are a rule's csv section. Most files need none.
type Options struct {
	// Sensor, Value, Time and Date name columns. Date goes with a Time that holds only the time of day.
	Sensor string `yaml:"sensor"`
	Value  string `yaml:"value"`
	Time   string `yaml:"time"`
	Date   string `yaml:"date"`
	// Values names the columns that are each a sensor.
	Values []string `yaml:"values"`
	// Station names the sensor of a file that has no column for it.
	Station string `yaml:"station"`
	// Columns stands in for the header of a file that has none.
	Columns []string `yaml:"columns"`
	// Separator is one character, or "tab".
	Separator string `yaml:"separator"`
	// Decimal is "point" or "comma", or the mark itself.
	Decimal string `yaml:"decimal"`
	// DateOrder is "dmy", "mdy" or "ymd".
	DateOrder string `yaml:"date_order"`
	// LastLine is Whole for files whose writer puts no line end after the last line.
	LastLine string `yaml:"last_line"`

	// Zone is the zone of times written without one; nil means UTC.
	Zone *time.Location `yaml:"-"`
	// Name is the file's name, which names the sensor if nothing else does.
	Name string `yaml:"-"`
	// Growing means that the file is still being written, so a last line without an end is left for later.
	Growing bool `yaml:"-"`
}

// Whole is the one value of Options.LastLine.
const Whole = "whole"

var decimalMarks = map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}

// Validate names the first option that cannot be used.
func (o Options) Validate() error {
	if _, known := decimalMarks[strings.ToLower(o.Decimal)]; !known {
		return fmt.Errorf("decimal is %q, but must be point or comma", o.Decimal)
	}
	if o.DateOrder != "" && !slices.Contains(dateOrders, strings.ToLower(o.DateOrder)) {
		return fmt.Errorf("date_order is %q, but must be dmy, mdy or ymd", o.DateOrder)
	}
	if o.Separator != "" && !usableSeparator(o.separators()[0]) {
		return fmt.Errorf(`separator is %q, but must be tab or one character like ";"`, o.Separator)
	}
	if o.LastLine != "" && !strings.EqualFold(o.LastLine, Whole) {
		return fmt.Errorf("last_line is %q, but must be whole or left out", o.LastLine)
	}
	if o.Value != "" && len(o.Values) > 0 {
		return errors.New("give value or values, not both")
	}
	if o.Sensor != "" && o.Station != "" {
		return errors.New("give sensor (a column) or station (a name), not both")
	}
	var named []string
	for _, name := range append([]string{o.Sensor, o.Value, o.Time, o.Date}, o.Values...) {
		if name != "" && slices.Contains(named, fold(name)) {
			return fmt.Errorf("the column %q is named twice", name)
		}
		named = append(named, fold(name))
	}
	return nil
}

func (o Options) separators() []string {
	switch strings.ToLower(o.Separator) {
	case "":
		return []string{"\t", ";", ",", "|"}
	case "tab", `\t`:
		return []string{"\t"}
	}
	return []string{o.Separator}
}

func usableSeparator(s string) bool { return len(s) == 1 && strings.Contains("\t;,| :~^!", s) }
