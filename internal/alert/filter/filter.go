// Package filter chooses alerts by severity, hazard and place, with the same
// keys for feeds and for receivers of notifications. A Filter never changes,
// so it is safe for concurrent use.
package filter

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/setting"
)

// Config is the part of a section that says which alerts it wants.
type Config struct {
	MinSeverity string   `yaml:"min_severity"`
	Hazards     []string `yaml:"hazards"`
	// Area holds polygons and circles as CAP writes them.
	Area []string `yaml:"area"`
	// Geocodes holds the starts of codes, as "VALUE" or "NAME=VALUE".
	Geocodes []string `yaml:"geocodes"`
	// Shaped, if set, adds the shapes of an alert's geocodes before it is held against Area.
	Shaped func(*cap.Alert) *cap.Alert `yaml:"-" json:"-"`
}

// Validate reports every mistake as a setting.Problem.
func (c Config) Validate() error {
	_, err := New(c)
	return err
}

// CheckHazards refuses a family that the table lacks, which would match nothing.
func (c Config) CheckHazards(hazards *alert.Hazards) error {
	families := hazards.Families()
	for i, name := range c.Hazards {
		if !slices.Contains(families, strings.ToLower(name)) {
			return setting.Invalid(fmt.Sprintf("hazards.%d", i), "%q: want one of %s", name, strings.Join(families, ", "))
		}
	}
	return nil
}

// A Filter is a checked Config.
type Filter struct {
	least   alert.Severity
	hazards []string
	region  area.Filter
	shaped  func(*cap.Alert) *cap.Alert
}

// New checks and compiles a Config.
func New(c Config) (*Filter, error) {
	f := &Filter{hazards: c.Hazards, region: area.Filter{Geocodes: c.Geocodes}}
	var problems []error
	if c.MinSeverity != "" {
		var err error
		if f.least, err = alert.ParseSeverity(c.MinSeverity); err != nil {
			problems = append(problems, setting.Invalid("min_severity", "%v", err))
		}
	}
	var shapes cap.Area
	for i, text := range c.Area {
		if err := AddShape(&shapes, text); err != nil {
			problems = append(problems, setting.Invalid(fmt.Sprintf("area.%d", i), "%v", err))
		}
	}
	if len(c.Area) > 0 {
		f.shaped = c.Shaped
	}
	f.region.Polygons, f.region.Circles = shapes.Polygon, shapes.Circle
	if i := slices.Index(c.Geocodes, ""); i >= 0 {
		problems = append(problems, setting.Invalid(fmt.Sprintf("geocodes.%d", i), "is empty"))
	}
	return f, errors.Join(problems...)
}

// AddShape adds a circle ("lat,lon km") or a polygon ("lat,lon lat,lon lat,lon ...") to an area.
func AddShape(to *cap.Area, text string) error {
	malformed := fmt.Errorf(`%.60q: want a quoted circle, "lat,lon km", or polygon, "lat,lon lat,lon lat,lon ..."`, text)
	words := strings.Fields(strings.ReplaceAll(text, ", ", ","))
	if len(words) == 2 {
		centre, ok := parsePoint(words[0])
		radius, err := strconv.ParseFloat(words[1], 64)
		if !ok || err != nil || radius < 0 || math.IsNaN(radius) || math.IsInf(radius, 0) {
			return malformed
		}
		to.Circle = append(to.Circle, cap.Circle{Center: centre, Radius: radius})
		return nil
	}
	var ring cap.Polygon
	for _, word := range words {
		point, ok := parsePoint(word)
		if !ok {
			return malformed
		}
		ring = append(ring, point)
	}
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	if len(ring) < 4 {
		return malformed
	}
	to.Polygon = append(to.Polygon, ring)
	return nil
}

func parsePoint(word string) (cap.Point, bool) {
	first, second, _ := strings.Cut(word, ",")
	lat, latErr := strconv.ParseFloat(first, 64)
	lon, lonErr := strconv.ParseFloat(second, 64)
	return cap.Point{Lat: lat, Lon: lon}, latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 180
}

// Rank orders the names of severities. Any other text is Unknown.
func Rank(severity string) alert.Severity {
	rank, _ := alert.ParseSeverity(severity)
	return rank
}

// Takes reports whether the alert passes every part of the filter.
func (f *Filter) Takes(a *cap.Alert, hazards *alert.Hazards) bool {
	if len(a.Info) == 0 {
		return f.least == alert.Unknown && len(f.hazards) == 0 && f.Everywhere()
	}
	return alert.SeverityOf(a) >= f.least && f.Concerns(hazards.Of(a)) && f.Covers(a)
}

// SevereEnough judges the name of a severity.
func (f *Filter) SevereEnough(severity string) bool { return Rank(severity) >= f.least }

// Concerns reports whether any of the hazard families is wanted.
func (f *Filter) Concerns(families []string) bool {
	return len(f.hazards) == 0 || slices.ContainsFunc(f.hazards, func(wanted string) bool {
		return slices.Contains(families, strings.ToLower(wanted))
	})
}

// Everywhere reports whether the filter names no place.
func (f *Filter) Everywhere() bool { return f.region.Empty() }

// Covers reports whether the alert touches the filter's places. One with no
// shape and no code could be anywhere, so it does.
func (f *Filter) Covers(a *cap.Alert) bool {
	for _, info := range a.Info {
		for _, place := range info.Area {
			coded := slices.ContainsFunc(place.Geocode, func(code cap.Pair) bool { return !area.IsHole(code) })
			if coded || len(place.Polygon)+len(place.Circle) > 0 {
				return f.region.Touches(a) || f.shaped != nil && f.region.Touches(f.shaped(a))
			}
		}
	}
	return true
}
