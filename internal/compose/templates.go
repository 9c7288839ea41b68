package compose

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

const maxTemplates = 500

// Templates are those that every site shares. Names match in any letter case.
type Templates struct{ Records *register.Register }

func templateKey(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// List returns them by name.
func (t Templates) List() []model.Template {
	list := []model.Template{}
	for _, record := range t.Records.List(model.KindTemplate) {
		var template model.Template
		if json.Unmarshal(record.Value, &template) == nil {
			list = append(list, template)
		}
	}
	return list
}

// Get finds one.
func (t Templates) Get(name string) (template model.Template, err error) {
	record, found := t.Records.Get(model.KindTemplate, templateKey(name))
	if !found || json.Unmarshal(record.Value, &template) != nil {
		return template, refusal.New(refusal.ErrNotFound, "this site knows no template %.60q", name)
	}
	return template, nil
}

// Apply gives the draft with its template and its blanks filled in. Braces are plain text in one that has neither.
func (t Templates) Apply(d model.Draft) (model.Draft, error) {
	var template model.Template
	var err error
	switch {
	case d.Template != "":
		if template, err = t.Get(d.Template); err != nil {
			return d, err
		}
	case len(d.Blanks) == 0:
		return d, nil
	}
	d, err = Expand(d, template.Draft)
	return d, refusal.Invalid(err)
}

// Save adds or replaces one.
func (t Templates) Save(ctx context.Context, template model.Template) (model.Template, error) {
	template.Name = strings.TrimSpace(template.Name)
	d := &template.Draft
	d.Of, d.By, d.Template, d.Blanks = "", "", "", nil // These belong to one use of it.
	if err := cmp.Or(refusal.CheckName("name", template.Name), checkTemplate(*d)); err != nil {
		return template, refusal.Invalid(err)
	}
	template.Blanks = Blanks(*d)
	value, err := json.Marshal(template)
	if err != nil {
		return template, fmt.Errorf("write the template: %w", err)
	}
	return template, t.put(ctx, template.Name, template.By, "saved", value, func() error {
		if _, known := t.Records.Get(model.KindTemplate, templateKey(template.Name)); !known && len(t.Records.List(model.KindTemplate)) >= maxTemplates {
			return refusal.New(refusal.ErrConflict, "there are %d templates, which is the most: remove one first", maxTemplates)
		}
		return nil
	})
}

// Remove deletes one, and returns it.
func (t Templates) Remove(ctx context.Context, name, by string) (model.Template, error) {
	template, err := t.Get(name)
	if err != nil {
		return template, err
	}
	return template, t.put(ctx, template.Name, by, "removed", nil, nil)
}

func (t Templates) put(ctx context.Context, name, by, result string, value []byte, check func() error) error {
	author := cmp.Or(by, "someone")
	if err := refusal.CheckName("by", author); err != nil {
		return err
	}
	act := register.Act{Kind: model.KindTemplate, By: by, Result: result, Summary: fmt.Sprintf("%s %s the template %q", author, result, name)}
	return t.Records.Put(ctx, register.Record{Act: act, Key: templateKey(name), Value: value}, check)
}

// checkTemplate finds mistakes on the quiet day when it is saved, in the fields that hold no blank.
func checkTemplate(d model.Draft) error {
	if reflect.ValueOf(d).IsZero() {
		return errors.New("draft: the template is empty")
	}
	for _, text := range []*string{&d.Status, &d.Scope, &d.Category, &d.Severity, &d.Urgency, &d.Certainty, &d.Web, &d.Onset, &d.Expires} {
		if blankPattern.MatchString(*text) {
			*text = ""
		}
	}
	for _, list := range []*[]string{&d.Circles, &d.Polygons, &d.Geocodes, &d.EventCodes, &d.Parameters, &d.Response} {
		*list = slices.DeleteFunc(slices.Clone(*list), blankPattern.MatchString)
	}
	d.Attachments = slices.DeleteFunc(slices.Clone(d.Attachments), func(a model.Attachment) bool { return blankPattern.MatchString(a.URL) })
	d.Places, d.AreasOf = nil, nil // Another site may know them.
	d, err := normalise(d)
	if err != nil {
		return err
	}
	if _, err := parseDetails(d, time.Now()); err != nil {
		return err
	}
	_, err = Composer{}.parseRegion(d)
	return err
}
