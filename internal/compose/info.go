package compose

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/incident"
	"alertnet/internal/model"
)

// fill writes the draft over the message's info blocks.
func fill(a *cap.Alert, d model.Draft) error {
	expires, err := parseExpiry(d.Expires, a.Sent)
	if err != nil {
		return err
	}
	shapes, err := parseShapes(d)
	if err != nil || len(a.Info) == 0 {
		return err
	}
	language := cmp.Or(d.Language, a.Info[0].Language)
	spoken := func(info cap.Info) bool { return strings.EqualFold(info.Language, language) }
	if !slices.ContainsFunc(a.Info, spoken) {
		translation := a.Info[0]
		translation.Language, translation.Headline, translation.Description, translation.Instruction = language, "", "", ""
		a.Info = append(a.Info, translation)
	}
	for i := range a.Info {
		info := &a.Info[i]
		var areaName string
		if spoken(*info) {
			info.Event, areaName = cmp.Or(d.Event, info.Event), d.Area
		}
		place(info, areaName, shapes)
		end(info, d.Kind)
		grade(info, d)
		if spoken(*info) {
			info.Headline = cmp.Or(d.Headline, info.Headline, subject(info))
			info.Description = cmp.Or(d.Description, info.Description)
			info.Instruction = cmp.Or(d.Instruction, info.Instruction)
		}
		info.Expires = cmp.Or(expires, info.Expires, a.Sent.Add(incident.DefaultLifetime))
		if !info.Effective.Before(info.Expires) {
			info.Effective = time.Time{}
		}
		if !info.Onset.Before(info.Expires) {
			info.Onset = time.Time{}
		}
	}
	return nil
}

func grade(info *cap.Info, d model.Draft) {
	info.Severity = cmp.Or(d.Severity, info.Severity)
	info.Urgency = cmp.Or(d.Urgency, info.Urgency)
	info.Certainty = cmp.Or(d.Certainty, info.Certainty)
	if d.Category != "" {
		info.Category = []string{d.Category}
	}
}

// end drops the warning's words in every language: "leave now" must not outlive the danger.
func end(info *cap.Info, kind string) {
	switch kind {
	case Cancel:
		info.Headline, info.ResponseType = "Cancelled: "+subject(info), []string{"None"}
	case AllClear:
		info.Headline, info.ResponseType, info.Severity = "All clear: "+subject(info), []string{"AllClear"}, "Minor"
	default:
		return
	}
	info.Urgency, info.Description, info.Instruction, info.Resource = "Past", "", "", nil
	info.Effective, info.Onset = time.Time{}, time.Time{}
}

func subject(info *cap.Info) string {
	const longestPlace = 100 // CAP asks for headlines of 160 characters at most.
	if name := areaNames(info); name != "" && len(name) <= longestPlace {
		return info.Event + ", " + name
	}
	return info.Event
}

func areaNames(info *cap.Info) string {
	var names []string
	for _, area := range info.Area {
		if area.AreaDesc != "" {
			names = append(names, area.AreaDesc)
		}
	}
	return strings.Join(slices.Compact(names), "; ")
}

// place replaces the areas by new shapes. A name alone renames them, and keeps their shapes.
func place(info *cap.Info, name string, area cap.Area) {
	if len(area.Circle)+len(area.Polygon) == 0 {
		if name == "" || name == areaNames(info) {
			return
		}
		for _, old := range info.Area {
			area.Polygon = append(area.Polygon, old.Polygon...)
			area.Circle = append(area.Circle, old.Circle...)
			area.Geocode = append(area.Geocode, old.Geocode...)
		}
	}
	area.AreaDesc = cmp.Or(name, areaNames(info), "the marked area")
	info.Area = []cap.Area{area}
}
