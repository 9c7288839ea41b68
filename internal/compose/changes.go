package compose

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/model"
)

// Describe shows a message as its author and its approver must see it. before is its target, or nil.
func Describe(before *cap.Alert, document cap.Document) model.Composed {
	a := document.Alert
	return model.Composed{
		Alert: model.Alert{ID: alert.Identify(a).String(), Alert: a, Severity: alert.SeverityOf(a).String()},
		CAP:   string(document.Bytes), Geometry: area.GeoJSON(a), Cautions: Cautions(before, a), Changes: Changes(before, a),
	}
}

// A field is one part of an info block, under its name in a draft.
type field struct {
	name   string
	values func(*cap.Info) []string
}

func single(name string, value func(*cap.Info) string) field {
	return field{name, func(in *cap.Info) []string { return []string{value(in)} }}
}

var (
	wordFields = []field{
		single("event", func(in *cap.Info) string { return in.Event }),
		single("headline", func(in *cap.Info) string { return in.Headline }),
		single("description", func(in *cap.Info) string { return in.Description }),
		single("instruction", func(in *cap.Info) string { return in.Instruction }),
		single("area", areaNames),
	}
	geocodeField = field{"geocodes", inAreas(func(a cap.Area) []string {
		return each(slices.DeleteFunc(slices.Clone(a.Geocode), area.IsHole), pairText)
	})}
	sharedFields = []field{
		single("severity", func(in *cap.Info) string { return in.Severity }),
		single("urgency", func(in *cap.Info) string { return in.Urgency }),
		single("certainty", func(in *cap.Info) string { return in.Certainty }),
		{"category", func(in *cap.Info) []string { return in.Category }},
		{"response", func(in *cap.Info) []string { return in.ResponseType }},
		single("onset", func(in *cap.Info) string { return timeText(in.Onset) }),
		single("expires", func(in *cap.Info) string { return timeText(in.Expires) }),
		{"circles", inAreas(func(a cap.Area) []string { return each(a.Circle, circleText) })},
		{"polygons", inAreas(func(a cap.Area) []string { return each(a.Polygon, ringText) })},
		geocodeField,
		{"eventCodes", func(in *cap.Info) []string { return each(in.EventCode, pairText) }},
		{"parameters", func(in *cap.Info) []string { return each(in.Parameter, pairText) }},
		single("web", func(in *cap.Info) string { return in.Web }),
		{"attachments", func(in *cap.Info) []string { return each(in.Resource, resourceText) }},
		single("senderName", func(in *cap.Info) string { return in.SenderName }),
		single("contact", func(in *cap.Info) string { return in.Contact }),
	}
)

// list gives the field's distinct values in one language, or for "" in all.
func (f field) list(a *cap.Alert, language string) (values []string) {
	seen := map[string]bool{"": true}
	for i := range a.Info {
		if language != "" && !strings.EqualFold(a.Info[i].Language, language) {
			continue
		}
		for _, value := range f.values(&a.Info[i]) {
			if !seen[value] {
				seen[value], values = true, append(values, value)
			}
		}
	}
	return values
}

func (f field) text(a *cap.Alert, language string) string {
	return strings.Join(f.list(a, language), "; ")
}

// Changes lists what a follow-up alters, under the names that a draft uses. It is empty if before is nil.
func Changes(before, after *cap.Alert) (changes []model.Change) {
	if before == nil {
		return nil
	}
	note := func(name, language, was, is string) {
		if was != is {
			changes = append(changes, model.Change{Field: name, Language: language, Before: was, After: is})
		}
	}
	note("scope", "", before.Scope, after.Scope)
	note("restriction", "", before.Restriction, after.Restriction)
	for _, language := range languagesOf(after, before) {
		for _, f := range wordFields {
			note(f.name, language, f.text(before, language), f.text(after, language))
		}
	}
	for _, f := range sharedFields {
		note(f.name, "", f.text(before, ""), f.text(after, ""))
	}
	return changes
}

func languagesOf(alerts ...*cap.Alert) (tags []string) {
	for _, a := range alerts {
		for _, info := range a.Info {
			if !slices.ContainsFunc(tags, func(tag string) bool { return strings.EqualFold(tag, info.Language) }) {
				tags = append(tags, info.Language)
			}
		}
	}
	return tags
}

func inAreas(values func(cap.Area) []string) func(*cap.Info) []string {
	return func(in *cap.Info) []string { return slices.Concat(each(in.Area, values)...) }
}

func each[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

func pairText(p cap.Pair) string { return p.ValueName + "=" + p.Value }

func pointText(p cap.Point) string { return fmt.Sprintf("%g,%g", p.Lat, p.Lon) }

func circleText(c cap.Circle) string { return fmt.Sprintf("%s %g", pointText(c.Center), c.Radius) }

// ringText shortens a long ring to a fingerprint, which still differs if one corner moves.
func ringText(ring cap.Polygon) string {
	const longest = 9
	text := strings.Join(each(ring, pointText), " ")
	if len(ring) <= longest {
		return text
	}
	return fmt.Sprintf("%d corners from %s (%.3x)", len(ring)-1, pointText(ring[0]), sha256.Sum256([]byte(text)))
}

func resourceText(r cap.Resource) string {
	if r.DerefURI == "" {
		return r.ResourceDesc + " (" + r.URI + ")"
	}
	return fmt.Sprintf("%s (enclosed, %.3x)", r.ResourceDesc, sha256.Sum256([]byte(r.DerefURI)))
}
