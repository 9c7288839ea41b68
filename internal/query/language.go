package query

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
)

// Languages are a reader's language tags, the preferred one first. Where an alert
// has none of them, or cannot be read, the words stay as they are.
type Languages []string

func languageOf(in *cap.Info) string { return strings.ToLower(cmp.Or(in.Language, "en-US")) }

func baseOf(tag string) string {
	base, _, _ := strings.Cut(tag, "-")
	return base
}

// choose returns the block that says what the first one does in the best language,
// or nil. A milder block is no translation, and must not give the title.
func (wanted Languages) choose(blocks []cap.Info) *cap.Info {
	for _, tag := range wanted {
		var near *cap.Info
		for i := range blocks {
			switch in := &blocks[i]; {
			case !strings.EqualFold(in.Severity, blocks[0].Severity):
			case strings.EqualFold(languageOf(in), tag):
				return in
			case near == nil && strings.EqualFold(baseOf(languageOf(in)), baseOf(tag)):
				near = in
			}
		}
		if near != nil {
			return near
		}
	}
	return nil
}

// TranslateIncidents puts titles and areas into the reader's language.
func (q *Reader) TranslateIncidents(ctx context.Context, wanted Languages, incidents []model.Incident) {
	for i := range incidents {
		in := &incidents[i]
		q.translate(ctx, wanted, in.Lead, &in.Title, &in.Area)
	}
}

// TranslateDetail does so for an incident, its warnings, its relations and its timeline.
func (q *Reader) TranslateDetail(ctx context.Context, wanted Languages, detail *model.IncidentDetail) {
	if len(wanted) == 0 {
		return
	}
	q.translate(ctx, wanted, detail.Lead, &detail.Title, &detail.Area)
	for i := range detail.Warnings {
		if w := &detail.Warnings[i]; len(w.Current) > 0 {
			q.translate(ctx, wanted, w.Current[0], &w.Title, &w.Area)
		}
	}
	for i := range detail.Relations {
		related := &detail.Relations[i]
		if in, err := q.Brief(ctx, related.ID); err == nil {
			q.translate(ctx, wanted, in.Lead, &related.Title, &related.Area)
		}
	}
	q.TranslateEntries(ctx, wanted, detail.Timeline)
}

// TranslateEntries does so for the alerts of a timeline, also where a merge or a split quotes them.
func (q *Reader) TranslateEntries(ctx context.Context, wanted Languages, entries []model.Entry) {
	if len(wanted) == 0 {
		return
	}
	var quotes []string
	for i := range entries {
		e := &entries[i]
		if e.Kind != model.KindAlert || ctx.Err() != nil {
			continue
		}
		short, _ := q.headingOf(e.ID)
		if short == nil {
			continue
		}
		if in := wanted.choose(short.Info); in != nil && in != &short.Info[0] {
			before, translated := e.Text, *short
			translated.Info = []cap.Info{*in}
			describeMessage(e, &translated)
			quotes = append(quotes, quoted(before), quoted(e.Text))
		}
	}
	translator := strings.NewReplacer(quotes...)
	for i := range entries {
		if e := &entries[i]; e.Kind == "merge" || e.Kind == "split" {
			// The reason is a person's own words.
			reason := because(e.Text)
			e.Summary = translator.Replace(strings.TrimSuffix(e.Summary, reason)) + reason
		}
	}
}

func (q *Reader) translate(ctx context.Context, wanted Languages, id string, title, area *string) {
	if len(wanted) == 0 || ctx.Err() != nil {
		return
	}
	// The heading is cached, so an alert in one language is not parsed again for every list.
	short, position := q.headingOf(id)
	if short == nil || len(short.Info) < 2 {
		return
	}
	_, parsed, err := q.load(position)
	if err != nil {
		return
	}
	blocks := alert.Narrow(parsed, q.host.Now()).Info
	if in := wanted.choose(blocks); in != nil {
		*title = cmp.Or(oneLine(cmp.Or(in.Headline, in.Event)), *title)
		*area = cmp.Or(areasIn(blocks, languageOf(in)), *area)
	}
}

func areasIn(blocks []cap.Info, language string) string {
	const maxAreas, maxLetters = 100, 480
	var areas []string
	for i := range blocks {
		if languageOf(&blocks[i]) != language {
			continue
		}
		for _, area := range blocks[i].Area {
			if len(areas) < maxAreas && area.AreaDesc != "" && !slices.Contains(areas, area.AreaDesc) {
				areas = append(areas, area.AreaDesc)
			}
		}
	}
	return lineOf(strings.Join(areas, "; "), maxLetters)
}
