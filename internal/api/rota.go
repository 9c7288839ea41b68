package api

import (
	"net/http"

	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/rota"
)

// rotaRoutes serves the rota, with what this site's receivers make of it.
type rotaRoutes struct {
	rota     *rota.Rota
	notifier *notify.Notifier
	readJSON func(*http.Request, any) error
}

func (a *API) rota() rotaRoutes { return rotaRoutes{a.Site.Rota, a.Notifier, a.readJSON} }

func (o rotaRoutes) show(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, o.rota.Show(o.notifier.OnCallPeople()))
	return nil
}

func (o rotaRoutes) set(w http.ResponseWriter, r *http.Request) error {
	var plan model.Plan
	if err := o.readJSON(r, &plan); err != nil {
		return err
	}
	if err := o.rota.Set(r.Context(), plan, caller(r, r.URL.Query().Get("by"))); err != nil {
		return err
	}
	return o.show(w, r)
}

func (o rotaRoutes) override(w http.ResponseWriter, r *http.Request) error {
	var asked model.OverrideRequest
	if err := o.readJSON(r, &asked); err != nil {
		return err
	}
	asked.By = caller(r, asked.By)
	made, err := o.rota.Override(r.Context(), asked)
	made.Warnings = o.rota.Doubts(made.Who, o.notifier.OnCallPeople())
	return answer(w, http.StatusCreated)(made, err)
}

func (o rotaRoutes) remove(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(o.rota.Remove(r.Context(), r.PathValue("id"), caller(r, r.URL.Query().Get("by"))))
}

func (o rotaRoutes) addTo(status *model.Status) {
	shown := o.rota.Show(o.notifier.OnCallPeople())
	if status.Warnings = append(status.Warnings, shown.Warnings...); shown.Plan != nil || len(shown.Overrides) > 0 {
		status.OnCall = &shown.OnCall
	}
}
