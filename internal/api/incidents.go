package api

import (
	"bytes"
	"net/http"

	"alertnet/internal/alert/area"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/report"
)

func (a *API) incidents(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	wanted := q.incidents()
	geo, languages := q.format("geojson"), q.languages()
	if q.err != nil {
		return q.err
	}
	found, err := a.Site.Query.Incidents(r.Context(), wanted)
	a.Site.Query.TranslateIncidents(r.Context(), languages, found.Incidents)
	silences{a}.mark(found.Incidents)
	if err != nil || !geo {
		return answer(w, http.StatusOK)(found, err)
	}
	replyFeatures(w, found.Incidents, found.Next, func(in model.Incident) (string, *area.Geometry) { return in.ID, a.Site.Query.Geometry(in) })
	return nil
}

func (a *API) incident(w http.ResponseWriter, r *http.Request) error {
	detail, err := a.Site.Query.Incident(r.Context(), r.PathValue("id"))
	if err == nil {
		a.Site.Query.TranslateDetail(r.Context(), queryOf(r).languages(), &detail)
		a.Site.Query.MarkSilenced(a.Site.Silences.InForce(), &detail.Incident)
	}
	return answer(w, http.StatusOK)(detail, err)
}

func (a *API) decide(verb incident.Verb) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var d model.Decision
		if err := a.readJSON(r, &d); err != nil {
			return err
		}
		d.By = caller(r, d.By)
		id, err := a.Site.Desk.Decide(r.Context(), verb, r.PathValue("id"), d)
		if err != nil {
			return err
		}
		return answer(w, http.StatusOK)(a.Site.Query.Brief(r.Context(), id))
	}
}

func (a *API) report(w http.ResponseWriter, r *http.Request) (err error) {
	q := queryOf(r)
	id, since, html := q.Get("incident"), q.time("since"), q.format("html")
	var made model.Report
	switch {
	case q.err != nil:
		return q.err
	case (id == "") == since.IsZero():
		return invalid("give either incident=ID or since=12h")
	case id != "":
		made, err = a.Site.Query.ReportIncident(r.Context(), id)
	default:
		made, err = a.Site.Query.ReportSince(r.Context(), since)
	}
	if err != nil || !html {
		return answer(w, http.StatusOK)(made, err)
	}
	var page bytes.Buffer
	if err := report.HTML(&page, made); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	_, _ = page.WriteTo(w)
	return nil
}
