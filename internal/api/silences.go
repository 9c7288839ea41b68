package api

import (
	"fmt"
	"net/http"

	"alertnet/internal/gauges"
	"alertnet/internal/model"
)

// silences serves /v1/silences.
type silences struct{ *API }

func (a silences) list(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, model.Silences{Silences: a.Site.Silences.List()})
	return nil
}

func (a silences) add(w http.ResponseWriter, r *http.Request) error {
	var asked model.Silencing
	if err := a.readJSON(r, &asked); err != nil {
		return err
	}
	status, err := a.Site.Host.Status(r.Context())
	if err != nil {
		return err
	}
	var sites []string
	for _, site := range status.Sites {
		sites = append(sites, site.ID)
	}
	asked.By = caller(r, asked.By)
	added, err := a.Site.Silences.Add(r.Context(), asked, sites)
	added.Warning = a.doubt(added.Matchers)
	return answer(w, http.StatusCreated)(added, err)
}

// doubt only warns of an unknown sensor, since it may be new, or read by a site that is out of reach.
func (a silences) doubt(m model.Matchers) string {
	if m.Rule+m.Sensor == "" || a.Gauges.List(gauges.Query{Rule: m.Rule, Sensor: m.Sensor, Limit: 1}).Total > 0 {
		return ""
	}
	name := "sensor"
	if m.Sensor != "" {
		name += fmt.Sprintf(" %q", m.Sensor)
	}
	if m.Rule != "" {
		name += fmt.Sprintf(" of rule %q", m.Rule)
	}
	return fmt.Sprintf("site %s knows no %s: check the name, or this may silence nothing", a.Site.Host.ID, name)
}

func (a silences) end(w http.ResponseWriter, r *http.Request) error {
	var asked model.Unsilencing
	if r.ContentLength != 0 {
		if err := a.readJSON(r, &asked); err != nil {
			return err
		}
	}
	return answer(w, http.StatusOK)(a.Site.Silences.End(r.Context(), r.PathValue("id"), caller(r, asked.By)))
}

func (a silences) mark(incidents []model.Incident) {
	each := make([]*model.Incident, len(incidents))
	for i := range incidents {
		each[i] = &incidents[i]
	}
	a.Site.Query.MarkSilenced(a.Site.Silences.InForce(), each...)
}
