package main

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"mime"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"alertnet/internal/compose"
	"alertnet/internal/model"
	"alertnet/internal/textfile"
)

// draftFlags describe an alert or a template.
type draftFlags struct {
	flags                             *pflag.FlagSet
	draft                             model.Draft
	file                              string
	translations, attachments, blanks []string
}

func newDraftFlags() *draftFlags {
	d := &draftFlags{flags: pflag.NewFlagSet("", pflag.ContinueOnError)}
	f, draft := d.flags, &d.draft
	f.SortFlags = false
	f.StringVar(&draft.Event, "event", "", "`EVENT`: what is happening, such as Flood")
	f.StringVar(&draft.Severity, "severity", "", "`LEVEL`: Extreme, Severe, Moderate, Minor or Unknown")
	f.StringVar(&draft.Headline, "headline", "", "one line of `TEXT` (default: the event and the area)")
	f.StringVar(&draft.Description, "description", "", "`TEXT` that says more")
	f.StringVar(&draft.Instruction, "instruction", "", "`TEXT` that says what people should do; \"\" empties it in an update")
	f.StringVar(&draft.Area, "area", "", "the `NAME` of the place")
	f.StringArrayVar(&draft.Circles, "circle", nil, "`\"LAT,LON KM\"`: a centre and a radius (repeatable)")
	f.StringArrayVar(&draft.Polygons, "polygon", nil, "a polygon's `CORNERS`, as \"LAT,LON LAT,LON ...\" (repeatable)")
	f.StringVar(&draft.Expires, "expires", "", "`TIME`: when it lapses: 6h, 2d or an RFC 3339 time (default 24h)")
	f.StringVar(&draft.Status, "status", "", "`STATUS`: Actual (the default), Exercise, Test, System or Draft")
	f.StringVar(&draft.Urgency, "urgency", "", "`URGENCY`: Immediate, Expected, Future or Past")
	f.StringVar(&draft.Certainty, "certainty", "", "`CERTAINTY`: Observed, Likely, Possible or Unlikely")
	f.StringVar(&draft.Category, "category", "", "a CAP `CATEGORY`, such as Met")
	f.StringVar(&draft.Scope, "scope", "", "`SCOPE`: Public (the default), or Restricted to keep it out of the feed")
	f.StringVar(&draft.Language, "language", "", "the `TAG` of your words' language, such as en-GB")
	f.StringVar(&draft.Sender, "sender", "", "the CAP `SENDER` (default: the authority's, or operators@SITE)")
	f.StringArrayVar(&d.translations, "translate", nil, "`TAG.FIELD=TEXT`: the event, headline, description, instruction or area in a further language (repeatable)")
	f.StringArrayVar(&draft.Places, "place", nil, "a place from the site's files, by its `NAME|CODE` (repeatable)")
	f.StringArrayVar(&draft.AreasOf, "area-of", nil, "the area of an `OBJECT`: incident/ID or sensor/RULE/NAME (repeatable)")
	f.BoolVar(&draft.AddAreas, "add-areas", false, "keep the earlier areas beside those given")
	f.StringArrayVar(&draft.Geocodes, "geocode", nil, "a geocode, as `NAME=VALUE` (repeatable)")
	f.StringArrayVar(&draft.EventCodes, "event-code", nil, "an event code, as `NAME=VALUE` (repeatable)")
	f.StringArrayVar(&draft.Parameters, "parameter", nil, "a parameter, as `NAME=VALUE` (repeatable)")
	f.StringSliceVar(&draft.Response, "response", nil, "a response `TYPE`, such as Evacuate, Shelter or Monitor (repeatable)")
	f.StringVar(&draft.Onset, "onset", "", "`TIME`: when the event begins: 2h or an RFC 3339 time")
	f.StringVar(&draft.Web, "web", "", "the `URL` of a page that says more")
	f.StringArrayVar(&d.attachments, "attach", nil, "`[DESCRIPTION=]URL|FILE`: link to a file, or enclose a small one (repeatable)")
	f.StringVar(&draft.Restriction, "restriction", "", "`TEXT` that says who may see a Restricted alert")
	f.StringVar(&draft.Profile, "profile", "", "check against the `PROFILE` ipaws, cap-cp or cap-au (default: the authority's)")
	f.StringSliceVar(&draft.Clear, "clear", nil, "a `FIELD` not to inherit, such as response, geocodes or attachments (repeatable)")
	f.StringVar(&d.file, "draft", "", "take what the flags leave out from a draft in the JSON `FILE`, or - for standard input")
	return d
}

// read gives the draft that the flags and their file describe.
func (d *draftFlags) read(stdin io.Reader) (draft model.Draft, err error) {
	draft = d.draft
	for _, name := range []string{"headline", "description", "instruction", "onset", "web"} {
		if f := d.flags.Lookup(name); f.Changed && strings.TrimSpace(f.Value.String()) == "" {
			draft.Clear = append(draft.Clear, name)
		}
	}
	for _, text := range d.translations {
		if draft.Translations, err = translate(draft.Translations, text); err != nil {
			return draft, err
		}
	}
	for _, text := range d.attachments {
		attachment, err := attach(text)
		if err != nil {
			return draft, fmt.Errorf("--attach: %w", err)
		}
		draft.Attachments = append(draft.Attachments, attachment)
	}
	if d.flags.Changed("draft") {
		saved, err := readDraft(d.file, stdin)
		if err != nil {
			return draft, fmt.Errorf("--draft %s: %w", d.file, err)
		}
		draft = compose.Overlay(draft, saved)
	}
	for _, text := range d.blanks {
		name, value, found := strings.Cut(text, "=")
		if !found {
			return draft, usagef("--set %q: want BLANK=VALUE", text)
		}
		if draft.Blanks == nil {
			draft.Blanks = map[string]string{}
		}
		maps.DeleteFunc(draft.Blanks, func(held, _ string) bool { return strings.EqualFold(held, name) })
		draft.Blanks[name] = value
	}
	return draft, nil
}

// translate adds one --translate to the translations.
func translate(all []model.Translation, text string) ([]model.Translation, error) {
	key, value, found := strings.Cut(text, "=")
	language, name, _ := strings.Cut(key, ".")
	i := slices.IndexFunc(all, func(t model.Translation) bool { return strings.EqualFold(t.Language, language) })
	if i < 0 {
		i, all = len(all), append(all, model.Translation{Language: language})
	}
	t := &all[i]
	field := map[string]*string{
		"event": &t.Event, "headline": &t.Headline, "description": &t.Description, "instruction": &t.Instruction, "area": &t.Area,
	}[strings.ToLower(name)]
	if !found || field == nil {
		return nil, usagef("--translate %q: want TAG.FIELD=TEXT, such as cy.headline=Llifogydd, for the event, headline, description, instruction or area", text)
	}
	if *field = value; strings.TrimSpace(value) == "" {
		t.Clear = append(t.Clear, name)
	}
	return all, nil
}

func attach(text string) (model.Attachment, error) {
	description, source, named := strings.Cut(text, "=")
	if !named || strings.Contains(description, "://") {
		description, source = "", text
	}
	if strings.Contains(source, "://") || strings.HasPrefix(source, "{") {
		return model.Attachment{Description: cmp.Or(description, source), URL: source}, nil
	}
	file, err := os.Open(source)
	if err != nil {
		return model.Attachment{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, compose.MaxEmbedded+1))
	if len(data) > compose.MaxEmbedded {
		err = fmt.Errorf("%s is over %d KiB: publish it, and give its URL", source, compose.MaxEmbedded>>10)
	}
	return model.Attachment{
		Description: cmp.Or(description, filepath.Base(source)), MimeType: mime.TypeByExtension(filepath.Ext(source)), Data: base64.StdEncoding.EncodeToString(data),
	}, err
}

// readDraft takes a draft alone, or inside a template or a submission. A misspelt field is an error, since it would be left out of a warning.
func readDraft(path string, stdin io.Reader) (draft model.Draft, err error) {
	var data []byte
	if path == "-" {
		data, err = io.ReadAll(stdin)
	} else {
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return draft, cause(err)
	}
	data = textfile.Clean(data)
	var wrapper map[string]json.RawMessage
	if err := json.Unmarshal(data, &wrapper); err != nil {
		return draft, fmt.Errorf("want one JSON object: %w", err)
	}
	if inner, wrapped := wrapper["draft"]; wrapped {
		data = inner
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&draft)
	return draft, err
}
