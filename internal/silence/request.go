package silence

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/setting"
)

const (
	day = 24 * time.Hour
	// longest bounds a silence, so that one which is forgotten still ends, and furthest how far ahead it begins.
	longest, furthest = 30 * day, 366 * day
	maxReason         = 500
	// maxAreaBytes bounds the shapes and codes, which every live alert is held against.
	maxAreaBytes = 16 << 10
)

func invalid(format string, args ...any) error {
	return refusal.New(refusal.ErrInvalid, format, args...)
}

// draft checks a request, and returns the silence without its ID.
func draft(asked model.Silencing, sites, families []string, now time.Time) (s model.Silence, err error) {
	s = model.Silence{Matchers: tidy(asked.Matchers), Reason: strings.Join(strings.Fields(asked.Reason), " "), By: asked.By, Added: now.UTC()}
	if err := refusal.CheckName("by", s.By); err != nil {
		return s, err
	}
	if s.Reason == "" || utf8.RuneCountInString(s.Reason) > maxReason {
		return s, invalid("reason: say why, in at most %d characters", maxReason)
	}
	if err := check(s.Matchers, sites, families); err != nil {
		return s, err
	}
	s.Covers = describe(s.Matchers)
	s.From, s.Until, err = period(asked, s.Added)
	return s, err
}

func tidy(m model.Matchers) model.Matchers {
	each := func(texts []string, change func(string) string) (changed []string) {
		for _, text := range texts {
			if text = change(strings.TrimSpace(text)); !slices.Contains(changed, text) {
				changed = append(changed, text)
			}
		}
		return changed
	}
	return model.Matchers{
		Site: strings.TrimSpace(m.Site), Rule: strings.TrimSpace(m.Rule), Sensor: strings.TrimSpace(m.Sensor),
		Hazards: each(m.Hazards, strings.ToLower), Area: each(m.Area, strings.Clone), Geocodes: each(m.Geocodes, strings.Clone),
	}
}

func check(m model.Matchers, sites, families []string) error {
	if m.Site+m.Rule+m.Sensor == "" && len(m.Hazards)+len(m.Area)+len(m.Geocodes) == 0 {
		return invalid("say what to silence: a site, a sensor, a rule, a hazard, an area or a geocode")
	}
	if m.Site != "" && !slices.Contains(sites, m.Site) {
		return invalid("site %.40q: want one of %s", m.Site, strings.Join(sites, ", "))
	}
	for name, value := range map[string]string{"rule": m.Rule, "sensor": m.Sensor} {
		if err := refusal.CheckName(name, value); value != "" && err != nil {
			return err
		}
	}
	for _, hazard := range m.Hazards {
		if !slices.Contains(families, hazard) {
			return invalid("hazard %.40q: want one of %s", hazard, strings.Join(families, ", "))
		}
	}
	for _, code := range m.Geocodes {
		if value := code[strings.IndexByte(code, '=')+1:]; strings.Trim(value, "*") == "" || len(strings.Fields(value)) > 1 {
			return invalid("geocode %.40q: want one VALUE or NAME=VALUE, which may end in *", code)
		}
	}
	_, err := shapesOf(m.Area)
	return err
}

// checkSize comes first, since the other checks cost by the size.
func checkSize(m model.Matchers) error {
	if size := len(strings.Join(slices.Concat(m.Hazards, m.Area, m.Geocodes), " ")); size > maxAreaBytes {
		return invalid("the hazards, area and geocodes take %d bytes: want at most %d", size, maxAreaBytes)
	}
	return nil
}

func period(asked model.Silencing, now time.Time) (from, until time.Time, err error) {
	if from = now; asked.From != "" {
		if from, err = parseTime("from", asked.From); err != nil {
			return from, until, err
		}
	}
	var length setting.Duration
	switch {
	case (asked.Until == "") == (asked.For == ""):
		err = invalid("a silence needs an end: give either until or for")
	case asked.Until != "":
		until, err = parseTime("until", asked.Until)
	case length.UnmarshalText([]byte(asked.For)) != nil || length <= 0:
		err = invalid("for %.40q: want a duration such as 4h or 2d", asked.For)
	default:
		until = from.Add(time.Duration(length))
	}
	if from.Before(now) {
		from = now // The record must not say that pages were held back before they were.
	}
	switch {
	case err != nil:
	case !until.After(now):
		err = invalid("the end, %s, has passed", stamp(until))
	case !until.After(from):
		err = invalid("the end, %s, is not after the start, %s", stamp(until), stamp(from))
	case until.Sub(from) > longest:
		err = invalid("a silence lasts at most %d days", longest/day)
	case from.Sub(now) > furthest:
		err = invalid("the start, %s, is more than a year away", stamp(from))
	}
	return from, until, err
}

func parseTime(name, text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return t, invalid("%s %.40q: want a time such as 2026-03-01T18:00:00Z", name, text)
	}
	return t.UTC(), nil
}

func stamp(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 MST") }

func describe(m model.Matchers) string {
	const maxPlaces = 80
	places := strings.Join(slices.Concat(m.Geocodes, m.Area), " or ")
	if utf8.RuneCountInString(places) > maxPlaces {
		places = fmt.Sprintf("%.*s…", maxPlaces, places)
	}
	var parts []string
	for _, part := range [][2]string{{"site", m.Site}, {"rule", m.Rule}, {"sensor", m.Sensor}, {"hazard", strings.Join(m.Hazards, " or ")}, {"area", places}} {
		if part[1] != "" {
			parts = append(parts, part[0]+" "+part[1])
		}
	}
	return strings.Join(parts, ", ")
}
