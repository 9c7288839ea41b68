package notify

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/url"
	"strings"
	"text/template"
	"time"

	"alertnet/internal/setting"
)

// A body renders messages for one webhook: as they are, or through its template.
type body struct {
	contentType string
	template    *template.Template
	isJSON      bool
	wrap        func(string) field
}

// A field is text that escapes itself for the body's content type when a template prints it.
type field interface{ raw() string }

type (
	plainField string
	jsonField  string
	formField  string
)

func (f plainField) raw() string { return string(f) }
func (f jsonField) raw() string  { return string(f) }
func (f formField) raw() string  { return string(f) }

func (f jsonField) String() string {
	quoted := quote(string(f))
	return quoted[1 : len(quoted)-1]
}

func (f formField) String() string { return url.QueryEscape(string(f)) }

func quote(value any) string {
	if f, ok := value.(field); ok {
		value = f.raw()
	}
	quoted, _ := json.Marshal(value) // Templates hold only strings and numbers.
	return string(quoted)
}

// chatEscaper disarms what chat services read as links and mentions.
var chatEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "](", "]\u200b(")

func newBody(text, contentType string) (*body, error) {
	b := &body{contentType: cmp.Or(contentType, "application/json")}
	media, _, err := mime.ParseMediaType(b.contentType)
	if err != nil {
		return nil, setting.Invalid("content_type", "%q is not a media type", contentType)
	}
	b.isJSON = strings.HasSuffix(media, "json")
	b.wrap = func(text string) field { return plainField(text) }
	if b.isJSON {
		b.wrap = func(text string) field { return jsonField(text) }
	} else if media == "application/x-www-form-urlencoded" {
		b.wrap = func(text string) field { return formField(text) }
	}
	if text == "" {
		return b, nil
	}
	b.template, err = template.New("body").Option("missingkey=error").Funcs(template.FuncMap{
		"json": quote,
		"chat": func(f field) field { return b.wrap(chatEscaper.Replace(f.raw())) },
	}).Parse(text)
	// A mistake must show now, not on the night.
	awkward := trialMessage("a", `"quoted" \`, time.Time{})
	for _, sample := range []message{awkward, idleMessage("a", "b", 1, time.Time{})} {
		if err == nil {
			_, err = b.render(sample)
		}
	}
	if err != nil {
		return nil, setting.Invalid("template", "%v", err)
	}
	return b, nil
}

func (b *body) render(m message) ([]byte, error) {
	if b.template == nil {
		return m.encode()
	}
	in := cmp.Or(m.Data.Incident, &incidentJSON{})
	data := map[string]any{"Step": m.Data.Step}
	for name, text := range map[string]string{
		"ID": m.ID, "Type": m.Type, "Time": m.Timestamp.UTC().Format(time.RFC3339), "Summary": m.Data.Summary, "Text": m.text(),
		"URL": m.Data.URL, "Site": m.Data.Site, "Receiver": m.Data.Receiver, "Description": m.Data.Description, "Instruction": m.Data.Instruction,
		"Incident": in.ID, "Title": in.Title, "Severity": in.Severity, "State": in.State, "Status": in.Status,
		"Hazards": strings.Join(in.Hazards, ", "), "Area": in.Area, "Owner": in.Owner, "TakeURL": m.Data.TakeURL,
	} {
		data[name] = b.wrap(text)
	}
	var out bytes.Buffer
	if err := b.template.Execute(&out, data); err != nil {
		return nil, fmt.Errorf("fill in the template: %w", err)
	}
	if b.isJSON && !json.Valid(out.Bytes()) {
		return nil, errors.New(`the template does not give JSON: write "{{.Summary}}" or {{json .Summary}}, or set content_type`)
	}
	return out.Bytes(), nil
}

func (m message) encode() ([]byte, error) {
	m.Timestamp = m.Timestamp.UTC()
	return json.Marshal(m)
}
