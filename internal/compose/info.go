package compose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

// fill writes the draft over the message's info blocks.
func (c Composer) fill(a *cap.Alert, d model.Draft) error {
	details, err := parseDetails(d, a.Sent)
	if err != nil {
		return err
	}
	region, err := c.parseRegion(d)
	if err != nil || len(a.Info) == 0 {
		return err
	}
	versions, err := addLanguages(a, d)
	if err != nil {
		return err
	}
	for i := range a.Info {
		info := &a.Info[i]
		words, spoken := versions[strings.ToLower(info.Language)]
		automatic := info.Headline == subject(info)
		forget(info, d.Clear, words.Clear)
		info.Event = cmp.Or(words.Event, info.Event)
		region.place(info, words)
		if automatic {
			info.Headline = subject(info)
		}
		end(info, d.Kind)
		grade(info, d)
		if spoken {
			info.Headline = cmp.Or(words.Headline, info.Headline, subject(info))
			info.Description = cmp.Or(words.Description, info.Description)
			info.Instruction = cmp.Or(words.Instruction, info.Instruction)
		}
		if c.Sender == "" || a.Sender == c.Sender {
			info.SenderName, info.Contact = cmp.Or(c.Name, info.SenderName), cmp.Or(c.Contact, info.Contact)
		}
		if err := details.apply(info, a.Sent); err != nil {
			return err
		}
	}
	return nil
}

// addLanguages gives the message a block for each new language, and returns the draft's words by lower-case tag.
func addLanguages(a *cap.Alert, d model.Draft) (map[string]model.Translation, error) {
	first := a.Info[0]
	own := model.Translation{
		Language: cmp.Or(d.Language, first.Language), Clear: d.Clear,
		Event: d.Event, Headline: d.Headline, Description: d.Description, Instruction: d.Instruction, Area: d.Area,
	}
	versions := map[string]model.Translation{}
	for i, words := range append([]model.Translation{own}, d.Translations...) {
		tag := strings.ToLower(words.Language)
		if earlier, twice := versions[tag]; twice && (d.Language != "" || hasWords(earlier)) {
			return nil, fmt.Errorf("translations: %s is given twice; the draft's own words are in %s", words.Language, own.Language)
		}
		if len(inLanguage(a, tag)) == 0 {
			if i > 0 && !hasWords(words) {
				continue // A form's empty column is no translation.
			}
			added := first
			added.Language, added.Headline, added.Description, added.Instruction = words.Language, "", "", ""
			added.Area = slices.Clone(first.Area)
			a.Info = append(a.Info, added)
			words.Event, words.Area = cmp.Or(words.Event, d.Event), cmp.Or(words.Area, d.Area)
		}
		versions[tag] = words
	}
	if slices.Contains(d.Clear, "translations") {
		a.Info = slices.DeleteFunc(a.Info, func(info cap.Info) bool {
			_, named := versions[strings.ToLower(info.Language)]
			return !named
		})
	}
	return versions, nil
}

func hasWords(t model.Translation) bool {
	return t.Event+t.Headline+t.Description+t.Instruction+t.Area != ""
}

func inLanguage(a *cap.Alert, tag string) (blocks []*cap.Info) {
	for i := range a.Info {
		if strings.EqualFold(a.Info[i].Language, tag) {
			blocks = append(blocks, &a.Info[i])
		}
	}
	return blocks
}

// forget empties what a follow-up does not inherit: some fields in every language, and words in this one.
func forget(info *cap.Info, fields, words []string) {
	empty(&info.Headline, words, "headline")
	empty(&info.Description, words, "description")
	empty(&info.Instruction, words, "instruction")
	empty(&info.EventCode, fields, "eventCodes")
	empty(&info.Parameter, fields, "parameters")
	empty(&info.ResponseType, fields, "response")
	empty(&info.Web, fields, "web")
	empty(&info.Resource, fields, "attachments")
	empty(&info.Onset, fields, "onset")
	empty(&info.Expires, fields, "expires")
	empty(&info.Category, fields, "category")
	for i := range info.Area {
		empty(&info.Area[i].AreaDesc, words, "area")
		empty(&info.Area[i].Circle, fields, "circles")
		empty(&info.Area[i].Polygon, fields, "polygons")
		empty(&info.Area[i].Geocode, fields, "geocodes")
	}
}

func empty[T any](field *T, cleared []string, name string) {
	if slices.Contains(cleared, name) {
		var zero T
		*field = zero
	}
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
		if area.AreaDesc != "" && !slices.Contains(names, area.AreaDesc) {
			names = append(names, area.AreaDesc)
		}
	}
	return strings.Join(names, "; ")
}
