package compose

import (
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
)

// Cautions lists what a message's author may not have meant. before is its target, or nil.
func Cautions(before, after *cap.Alert) []string {
	cautions := languageCautions(before, after)
	if shapes := shapesOf(after); !alert.IsEnding(after) && slices.ContainsFunc(shapes.Circles, func(c cap.Circle) bool { return c.Radius == 0 }) {
		cautions = append(cautions, "one of the circles is only a point, so it covers nobody")
	}
	if before == nil || len(after.Info) == 0 {
		return cautions
	}
	if before.Scope != after.Scope && before.Scope != "" {
		cautions = append(cautions, fmt.Sprintf("the earlier message was %s, and this one is %s", before.Scope, after.Scope))
	}
	for _, language := range languagesOf(before) {
		if len(inLanguage(after, language)) == 0 {
			cautions = append(cautions, fmt.Sprintf("the earlier message was also in %s, and this one is not", language))
		}
	}
	return slices.Concat(cautions, responseCautions(before, after), areaCautions(before, after))
}

// Missing names those of an authority's languages that a public message lacks.
func (c Composer) Missing(a *cap.Alert) (cautions []string) {
	for _, language := range c.Languages {
		if a.Scope == "Public" && len(a.Info) > 0 && len(inLanguage(a, language)) == 0 {
			cautions = append(cautions, fmt.Sprintf("there is no text in %s, one of the authority's languages", language))
		}
	}
	return cautions
}

// languageCautions finds the words that were written in one language and left behind in another.
func languageCautions(before, after *cap.Alert) (cautions []string) {
	if before == nil || alert.IsEnding(after) {
		before = &cap.Alert{} // No words are inherited.
	}
	languages := languagesOf(after)
	for _, f := range wordFields {
		changed := slices.IndexFunc(languages, func(language string) bool {
			inherited := len(inLanguage(before, language)) > 0
			if !inherited && (len(before.Info) > 0 || f.name == "headline") {
				return false
			}
			return f.text(before, language) != f.text(after, language)
		})
		if changed < 0 {
			continue
		}
		for _, language := range languages {
			switch text := f.text(after, language); {
			case text != f.text(before, language):
			case text != "":
				cautions = append(cautions, fmt.Sprintf("the %s changed in %s, but %s still says %q", f.name, languages[changed], language, alert.Clip(text, 200)))
			case f.text(after, languages[changed]) != "":
				cautions = append(cautions, fmt.Sprintf("the %s is given in %s, but not in %s", f.name, languages[changed], language))
			}
		}
	}
	return cautions
}

// responseCautions finds an order to act that has outlived the instruction it came with.
func responseCautions(before, after *cap.Alert) []string {
	is := &after.Info[0]
	earlier := inLanguage(before, is.Language)
	if len(earlier) == 0 || earlier[0].Instruction == is.Instruction || !slices.Equal(earlier[0].ResponseType, is.ResponseType) {
		return nil
	}
	if !slices.Contains(is.ResponseType, "Evacuate") && !slices.Contains(is.ResponseType, "Shelter") {
		return nil
	}
	return []string{"the instruction changed, but the response is still " + strings.Join(is.ResponseType, ", ")}
}

func areaCautions(before, after *cap.Alert) (cautions []string) {
	was, is := shapesOf(before), shapesOf(after)
	lost := uncovered(was, is)
	if lost > 0 {
		cautions = append(cautions, fmt.Sprintf("this leaves out all or part of %d of the %d earlier shapes; add to the areas to keep them", lost, len(was.Circles)+len(was.Polygons)))
	}
	earlier, codes := geocodeField.list(before, ""), geocodeField.list(after, "")
	dropped := slices.DeleteFunc(slices.Clone(earlier), func(code string) bool { return slices.Contains(codes, code) })
	if len(dropped) > 0 {
		cautions = append(cautions, "this drops the geocodes "+alert.Clip(strings.Join(dropped, ", "), 200))
	}
	moved := lost+uncovered(is, was) > 0
	if moved && len(codes) > 0 && slices.Equal(earlier, codes) {
		cautions = append(cautions, "the shapes changed, but the geocodes are still "+alert.Clip(strings.Join(codes, ", "), 200))
	}
	name := areaNames(&after.Info[0])
	if (moved || len(dropped) > 0) && len(before.Info) > 0 && name == areaNames(&before.Info[0]) && name != unnamed {
		cautions = append(cautions, fmt.Sprintf("the area changed, but it is still called %q", alert.Clip(name, 200)))
	}
	return cautions
}

// shapesOf gives the shapes of a message's first language, which the others repeat.
func shapesOf(a *cap.Alert) (shapes area.Filter) {
	for _, info := range a.Info {
		for _, part := range info.Area {
			if strings.EqualFold(info.Language, a.Info[0].Language) {
				shapes.Circles, shapes.Polygons = append(shapes.Circles, part.Circle...), append(shapes.Polygons, part.Polygon...)
			}
		}
	}
	return shapes
}

// uncovered counts the shapes that no one shape of the cover holds.
func uncovered(shapes, cover area.Filter) (count int) {
	outside := func(shape cap.Area) bool { return cover.Empty() || !cover.Encloses(shape) }
	for _, circle := range shapes.Circles {
		if !slices.Contains(cover.Circles, circle) && outside(cap.Area{Circle: []cap.Circle{circle}}) {
			count++
		}
	}
	for _, ring := range shapes.Polygons {
		same := func(other cap.Polygon) bool { return slices.Equal(ring, other) }
		if !slices.ContainsFunc(cover.Polygons, same) && outside(cap.Area{Polygon: []cap.Polygon{ring}}) {
			count++
		}
	}
	return count
}
