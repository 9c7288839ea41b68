// Package report renders a report as one self-contained, printable page, which it writes as it reads.
//
// The page has no script and loads nothing. Its one style sheet is inline, so a
// server's content security policy must allow that. All times are UTC.
package report

import (
	"bufio"
	"cmp"
	"context"
	"embed"
	"fmt"
	"html/template"
	"io"
	"iter"
	"strings"

	"alertnet/cap"
	"alertnet/internal/model"
)

//go:embed page.html incident.html figures.html style.css
var files embed.FS

var templates = template.Must(template.New("page.html").Funcs(template.FuncMap{
	"time":    formatTime,
	"fine":    formatFine,
	"length":  formatLength,
	"latest":  latest,
	"join":    strings.Join,
	"owner":   formatOwner,
	"site":    formatSite,
	"areas":   formatAreas,
	"figures": newFiguresSection,
}).ParseFS(files, "*"))

// A Source gives the lists of a report, which may be too long to hold.
type Source interface {
	// Overview is Incidents with only the summary of each and its last change.
	Overview(context.Context) iter.Seq2[model.IncidentDetail, error]
	Incidents(context.Context) iter.Seq2[model.IncidentDetail, error]
	Acts(context.Context) iter.Seq2[model.Entry, error]
	Network(context.Context) iter.Seq2[model.Entry, error]
}

// HTML writes a report whose lists come from a source. One with Since set takes the form of a shift's hand-over.
func HTML(ctx context.Context, w io.Writer, head model.Report, source Source) error {
	out := &writer{Writer: bufio.NewWriter(w)}
	p := page{Report: head, Title: "Incident report", Shift: !head.Since.IsZero(), Now: exactly(head.Generated), contacts: contactsOf(head.Outages)}
	chapters := func() {
		for in := range until(out, source.Incidents(ctx)) {
			out.write("chapter", newChapter(p, in))
		}
	}
	if p.Shift {
		if p.Title = "Shift hand-over"; !head.Until.IsZero() {
			p.Title = "Report on a period"
		}
		out.write("head", p)
		table(out, "overview", source.Overview(ctx))
		out.write("standing", p)
		table(out, "acts", source.Acts(ctx))
		out.write("outages", p)
		table(out, "network", source.Network(ctx))
		chapters()
	} else {
		for in := range until(out, source.Overview(ctx)) {
			p.Title = cmp.Or(in.Title, p.Title)
		}
		out.write("head", p)
		chapters()
		out.write("outages", p)
		table(out, "network", source.Network(ctx))
	}
	out.write("foot", p)
	if err := cmp.Or(out.err, out.Flush()); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	return nil
}

type page struct {
	model.Report
	Title string
	Shift bool
	Now   model.Interval
	// contacts are the starts and ends of the outages, in the order of time.
	contacts []model.Entry
}

// A writer writes nothing after its first error.
type writer struct {
	*bufio.Writer
	err error
}

func (w *writer) write(template string, data any) {
	if w.err == nil {
		w.err = templates.ExecuteTemplate(w, template, data)
	}
}

// until walks a list for as long as nothing has failed.
func until[T any](w *writer, list iter.Seq2[T, error]) iter.Seq[T] {
	return func(yield func(T) bool) {
		if w.err != nil {
			return
		}
		for item, err := range list {
			if w.err = err; err != nil || !yield(item) || w.err != nil {
				return
			}
		}
	}
}

// table writes the templates "NAME head" and "NAME row", or nothing for an empty list.
func table[T any](w *writer, name string, rows iter.Seq2[T, error]) {
	begun := false
	for row := range until(w, rows) {
		if !begun {
			w.write(name+" head", nil)
		}
		w.write(name+" row", row)
		begun = true
	}
	if begun {
		w.write("table foot", nil)
	}
}

func formatOwner(o model.Owner) string { return o.By + " at " + formatSite(o.Site) }

// formatSite keeps a site's number from reading as a count or a time.
func formatSite(id string) string {
	if strings.Trim(id, "0123456789") == "" {
		return "site " + id
	}
	return id
}

func formatAreas(areas []cap.Area) string {
	var names []string
	seen := map[string]bool{}
	for _, area := range areas {
		if !seen[area.AreaDesc] {
			names, seen[area.AreaDesc] = append(names, area.AreaDesc), true
		}
	}
	return strings.Join(names, "; ")
}
