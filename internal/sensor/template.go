package sensor

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/sensor/query"
)

const maxRadiusKM = 1000

var (
	placeholder = regexp.MustCompile(`\{[\pL_][\pL\pN_]*\}`)
	languageTag = regexp.MustCompile(`^[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*$`)

	// builtinFields are set by judge.fields, and hide columns of the same name.
	builtinFields = []string{"rule", "sensor", "value", "time", "event", "severity", "limit"}
	// placeColumns are read although no template names them.
	placeColumns = []string{"area", "lat", "latitude", "lon", "longitude", "radius_km"}
)

type template struct{ key, text string }

func (r *Rule) templates() []template {
	all := []template{{"headline", r.Headline}, {"description", r.Description}, {"instruction", r.Instruction}, {"area", r.Area}}
	for i, level := range r.Levels {
		all = append(all, template{fmt.Sprintf("levels.%d.instruction", i), level.Instruction})
	}
	for _, name := range slices.Sorted(maps.Keys(r.Geocodes)) {
		all = append(all, template{"geocodes." + name, r.Geocodes[name]})
	}
	return all
}

func fieldName(braced string) string { return strings.ToLower(strings.Trim(braced, "{}")) }

// namedColumns returns the columns that the rule's templates need.
func (r *Rule) namedColumns() []string {
	var names []string
	for _, t := range r.templates() {
		for _, braced := range placeholder.FindAllString(t.text, -1) {
			if name := fieldName(braced); name != "unit" && !slices.Contains(builtinFields, name) && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// expand leaves an unknown name as written: a misspelling must not stop an alert.
func expand(text string, fields map[string]string) string {
	return strings.TrimSpace(placeholder.ReplaceAllStringFunc(text, func(braced string) string {
		if value, known := fields[fieldName(braced)]; known {
			return value
		}
		return braced
	}))
}

func (j *judge) fields(level limit, reading model.Reading) map[string]string {
	fields := map[string]string{}
	maps.Copy(fields, j.Columns)
	fields["unit"] = j.unit()
	fields["rule"], fields["sensor"], fields["event"] = j.Name, j.sensor, j.Event
	fields["value"], fields["time"] = j.rounded(reading.Value), reading.Time.In(j.zone).Format("2006-01-02 15:04 MST")
	fields["severity"], fields["limit"] = level.Severity, j.boundText(level)
	return fields
}

// area prefers the row's own place to the rule's, and does without one that is
// not on the globe.
func (j *judge) area(fields map[string]string) cap.Area {
	area := cap.Area{AreaDesc: cmp.Or(expand(j.Area, fields), fields["area"], j.sensor)}
	for _, name := range slices.Sorted(maps.Keys(j.Geocodes)) {
		if code := expand(j.Geocodes[name], fields); code != "" && !placeholder.MatchString(code) {
			area.Geocode = append(area.Geocode, cap.Pair{ValueName: name, Value: code})
		}
	}
	radius, err := query.Number(fields["radius_km"])
	if err != nil || radius <= 0 || radius > maxRadiusKM {
		radius = j.RadiusKM
	}
	lat, latErr := query.Number(cmp.Or(fields["lat"], fields["latitude"]))
	lon, lonErr := query.Number(cmp.Or(fields["lon"], fields["longitude"]))
	switch {
	case latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 180:
		area.Circle = []cap.Circle{{Center: cap.Point{Lat: lat, Lon: lon}, Radius: radius}}
	case j.Lat != nil:
		area.Circle = []cap.Circle{{Center: cap.Point{Lat: *j.Lat, Lon: *j.Lon}, Radius: radius}}
	}
	return area
}
