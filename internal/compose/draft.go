package compose

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/setting"
)

var languageTag = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)

// An enumeration is the words that CAP allows in one element.
type enumeration string

const (
	categories  enumeration = "Geo Met Safety Security Rescue Fire Health Env Transport Infra CBRNE Other"
	responses   enumeration = "Shelter Evacuate Prepare Execute Avoid Monitor Assess AllClear None"
	severities  enumeration = "Extreme Severe Moderate Minor Unknown"
	urgencies   enumeration = "Immediate Expected Future Past Unknown"
	certainties enumeration = "Observed Likely Possible Unlikely Unknown"
)

// spell gives CAP's spelling of a word, or "" if it is not allowed.
func (e enumeration) spell(word string) string {
	for choice := range strings.FieldsSeq(string(e)) {
		if strings.EqualFold(choice, word) {
			return choice
		}
	}
	return ""
}

func (e enumeration) filter(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return e.spell(word) == "" })
}

// normalise trims the draft and gives its enumerations CAP's spelling.
func normalise(d model.Draft) (model.Draft, error) {
	for _, text := range []*string{&d.By, &d.Sender, &d.Language, &d.Event, &d.Headline, &d.Description, &d.Instruction, &d.Area, &d.Expires} {
		*text = strings.TrimSpace(*text)
	}
	for _, field := range []struct {
		name    string
		value   *string
		choices enumeration
	}{
		{"kind", &d.Kind, "alert update cancel all-clear"},
		{"status", &d.Status, "Actual Exercise System Test Draft"},
		{"scope", &d.Scope, "Public Restricted Private"},
		{"category", &d.Category, categories},
		{"severity", &d.Severity, severities},
		{"urgency", &d.Urgency, urgencies},
		{"certainty", &d.Certainty, certainties},
	} {
		given := strings.TrimSpace(*field.value)
		if *field.value = field.choices.spell(given); *field.value == "" && given != "" {
			return d, fmt.Errorf("%s %.40q: want one of %s", field.name, given, strings.ReplaceAll(string(field.choices), " ", ", "))
		}
	}
	d.Kind = cmp.Or(d.Kind, Alert)
	if d.Language = strings.ReplaceAll(d.Language, "_", "-"); d.Language != "" && !languageTag.MatchString(d.Language) {
		return d, fmt.Errorf("language %.40q: want a tag such as en-GB", d.Language)
	}
	return d, nil
}

// parseExpiry gives the zero time for empty text.
func parseExpiry(text string, sent time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		var after setting.Duration
		if after.UnmarshalText([]byte(text)) != nil {
			return at, fmt.Errorf("expires %.40q: want a duration such as 6h or 2d, or a time such as %s", text, sent.Add(6*time.Hour).Format(time.RFC3339))
		}
		at = sent.Add(time.Duration(after))
	}
	if at = at.Truncate(time.Second); !at.After(sent) {
		return at, fmt.Errorf("expires %.40q: that is not in the future", text)
	}
	return at, nil
}

func parseShapes(d model.Draft) (area cap.Area, err error) {
	for _, text := range d.Circles {
		n := numbers(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "km"))
		if len(n) != 3 || !onEarth(n[0], n[1]) || n[2] < 0 {
			return area, fmt.Errorf(`circle %.60q: want "LAT,LON KM" with a latitude within ±90, such as "52.71,-2.75 3"`, text)
		}
		area.Circle = append(area.Circle, cap.Circle{Center: cap.Point{Lat: n[0], Lon: n[1]}, Radius: n[2]})
	}
	for _, text := range d.Polygons {
		ring, ok := parseRing(text)
		if !ok {
			return area, fmt.Errorf(`polygon %.60q: want three or more corners "LAT,LON LAT,LON ...", with latitudes within ±90`, text)
		}
		area.Polygon = append(area.Polygon, ring)
	}
	return area, nil
}

func parseRing(text string) (ring cap.Polygon, ok bool) {
	n := numbers(text)
	// One comma for each corner tells pairs from numbers written with decimal commas.
	if len(n) == 0 || len(n) != 2*strings.Count(text, ",") {
		return nil, false
	}
	for pair := range slices.Chunk(n, 2) {
		if !onEarth(pair[0], pair[1]) {
			return nil, false
		}
		ring = append(ring, cap.Point{Lat: pair[0], Lon: pair[1]})
	}
	if ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	return ring, len(ring) >= 4
}

// numbers returns nil unless all of text is finite numbers between commas and spaces.
func numbers(text string) (values []float64) {
	for word := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == ',' || unicode.IsSpace(c) }) {
		value, err := strconv.ParseFloat(strings.ReplaceAll(word, "\u2212", "-"), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil
		}
		values = append(values, value)
	}
	return values
}

func onEarth(lat, lon float64) bool { return math.Abs(lat) <= 90 && math.Abs(lon) <= 180 }
