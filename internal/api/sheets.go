package api

import (
	"iter"
	"net/http"
	"strings"
	"time"

	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/query"
	"alertnet/internal/sheet"
)

const (
	csvType = "text/csv"
	// maxSheets bounds the exports that run at once. Each holds one page of sheetPage items.
	maxSheets, sheetPage = 4, 250
)

// sheets serves CSV. Its answers are streamed, so they take no place in a lane, which would hold them whole.
type sheets struct{ *API }

func (s sheets) alerts(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	filter, page := q.list()
	return sendSheet(s.API, w, r, q, "alerts", sheet.Alerts, paged(page, q.most(), func(page incident.Page) ([]model.Alert, string, error) {
		found, err := s.Site.Query.Alerts(r.Context(), filter, page)
		return found.Alerts, found.Next, err
	}))
}

func (s sheets) incidents(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	return sendSheet(s.API, w, r, q, "incidents", sheet.Incidents, s.matching(r, q))
}

func (s sheets) timelines(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	matching, id := s.matching(r, q), q.Get("incident")
	for name := range strings.FieldsSeq(filterQuery + " owned limit") {
		if id != "" && q.Get(name) != "" {
			q.note(invalid("give either an incident or filters, and %s is a filter", name))
		}
	}
	return sendSheet(s.API, w, r, q, "timelines", sheet.Timelines, func(yield func(sheet.Step, error) bool) {
		var account *query.Account
		var err error
		if id != "" {
			account, err = s.Site.Reports.Incident(r.Context(), id)
		} else {
			account, err = s.Site.Reports.Chosen(r.Context(), q.time("from"), q.time("to"), matching)
		}
		if err != nil {
			yield(sheet.Step{}, err)
			return
		}
		sheet.Steps(account.Head.Scale, account.Timelines(r.Context()))(yield)
	})
}

// matching yields the incidents that a list's parameters pick.
func (s sheets) matching(r *http.Request, q *parameters) iter.Seq2[model.Incident, error] {
	wanted, languages := q.incidents(), q.languages()
	wanted.Brief = true
	return paged(wanted.Page, q.most(), func(page incident.Page) ([]model.Incident, string, error) {
		wanted.Page = page
		found, err := s.Site.Query.Incidents(r.Context(), wanted)
		s.Site.Query.TranslateIncidents(r.Context(), languages, found.Incidents)
		return found.Incidents, found.Next, err
	})
}

// paged yields the items of every page, or the first most of them.
func paged[T any](page incident.Page, most int, read func(incident.Page) ([]T, string, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for more := true; more && most > 0; {
			page.Limit = min(sheetPage, most)
			items, next, err := read(page)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			page.After, more, most = next, next != "", most-len(items)
		}
	}
}

var dialects = map[string]sheet.Dialect{"comma": sheet.Commas, "semicolon": sheet.Semicolons}

// sendSheet answers with an error if it has sent nothing yet. Later it breaks the connection.
func sendSheet[T any](a *API, w http.ResponseWriter, r *http.Request, q *parameters, name string, table sheet.Table[T], items iter.Seq2[T, error]) error {
	dialect := pick(q, "separator", dialects, "comma or semicolon")
	if q.err != nil {
		return q.err
	}
	if err := take(r.Context(), a.sheets); err != nil {
		return err
	}
	defer func() { <-a.sheets }()
	file := &attachment{to: w, name: name + "-" + time.Now().UTC().Format("20060102-150405") + ".csv"}
	out := table.Begin(file, dialect)
	for item, err := range items {
		if err == nil {
			err = out.Write(item)
		}
		if err != nil && !file.begun {
			allow(w, 0)
			return err
		} else if err != nil {
			out.Abandon(err)
			_ = http.NewResponseController(w).Flush()
			a.abort(r, err)
		}
	}
	a.abort(r, out.Flush())
	return nil
}

// An attachment sets its headers with its first bytes.
type attachment struct {
	to    http.ResponseWriter
	name  string
	begun bool
}

func (f *attachment) Write(p []byte) (int, error) {
	if header := f.to.Header(); !f.begun {
		f.begun = true
		header.Set("Content-Type", csvType+"; charset=utf-8; header=present")
		header.Set("Content-Disposition", `attachment; filename="`+f.name+`"`)
		header["X-Content-Type-Options"] = nosniffHeader
	}
	return patientWriter{f.to}.Write(p)
}
