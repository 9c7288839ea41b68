package api

import (
	"net/http"

	"alertnet/internal/alert/area"
	"alertnet/internal/incident"
	"alertnet/internal/model"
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
