package api

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/compose"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

// composing serves /v1/compose and /v1/templates.
type composing struct{ *API }

func (a composing) preview(w http.ResponseWriter, r *http.Request) error {
	var draft model.Draft
	if err := a.readJSON(r, &draft); err != nil {
		return err
	}
	draft, err := a.library().Apply(draft)
	if err != nil {
		return err
	}
	var of cap.Document
	if draft.Of != "" {
		if of, err = a.Site.Query.Document(r.Context(), draft.Of); err != nil {
			return err
		}
	}
	draft.By = caller(r, draft.By)
	composed, err := a.composer(r.Context()).Preview(draft, of.Alert, time.Now())
	if err != nil {
		return invalid("%v", err)
	}
	return answer(w, http.StatusOK)(&composed, a.Office.Preview(r.Context(), &composed))
}

func (a composing) composer(ctx context.Context) compose.Composer {
	authority := a.Config().Authority
	return compose.Composer{
		Site: a.Site.Host.ID, Sender: authority.Sender, Name: authority.Name, Contact: authority.Contact, Languages: authority.Languages,
		Profile: authority.Profile,
		Place: func(name string) (cap.Area, error) {
			place, err := a.Config().Gazetteer.Find(name)
			if err != nil {
				return cap.Area{}, err
			}
			return place.Area(), nil
		},
		AreasOf: func(object string) ([]cap.Area, error) { return a.areasOf(ctx, object) },
	}
}

func (a composing) areasOf(ctx context.Context, object string) ([]cap.Area, error) {
	kind, name, _ := strings.Cut(object, "/")
	switch kind {
	case "incident":
		return a.incidentAreas(ctx, name)
	case "sensor":
		rule, sensor, _ := strings.Cut(name, "/")
		if found, known := a.Gauges.Area(rule, sensor); known {
			return []cap.Area{found}, nil
		}
		return nil, refusal.New(refusal.ErrNotFound, "site %s knows no area for sensor %.60q of rule %.60q", a.Site.Host.ID, sensor, rule)
	}
	return nil, invalid("%.80q: want incident/ID or sensor/RULE/NAME", object)
}

// incidentAreas gives the areas of the active warnings, or else of the lead, each in its first language.
func (a composing) incidentAreas(ctx context.Context, id string) (areas []cap.Area, err error) {
	detail, err := a.Site.Query.Incident(ctx, id)
	if err != nil {
		return nil, err
	}
	if detail.WarningsOmitted > 0 && !slices.ContainsFunc(detail.Warnings, func(w model.Warning) bool { return w.State != model.Active }) {
		return nil, invalid("incident %s has too many warnings to take its area from", detail.ID)
	}
	var ids []string
	for _, warning := range detail.Warnings {
		if warning.State == model.Active {
			ids = append(ids, warning.Current...)
		}
	}
	if len(ids) == 0 {
		ids = []string{detail.Lead}
	}
	for _, id := range ids {
		document, err := a.Site.Query.Document(ctx, id)
		if err != nil {
			return nil, err
		}
		blocks := alert.Narrow(document.Alert, time.Now()).Info
		for _, info := range blocks {
			if info.Language == blocks[0].Language {
				areas = append(areas, info.Area...)
			}
		}
	}
	return areas, nil
}

func (a composing) library() compose.Templates { return compose.Templates{Records: a.Site.Register} }

func (a composing) templates(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, model.Templates{Templates: a.library().List()})
	return nil
}

func (a composing) saveTemplate(w http.ResponseWriter, r *http.Request) error {
	var template model.Template
	if err := a.readJSON(r, &template); err != nil {
		return err
	}
	template.Name, template.By = r.PathValue("name"), caller(r, template.By)
	return answer(w, http.StatusOK)(a.library().Save(r.Context(), template))
}

func (a composing) removeTemplate(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.library().Remove(r.Context(), r.PathValue("name"), caller(r, r.URL.Query().Get("by"))))
}
