package api

import (
	"context"
	"io"
	"net/http"

	"alertnet/internal/alert"
	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/replica"
	"alertnet/internal/source"
)

func (a *API) fullStatus(ctx context.Context) (model.Status, error) {
	status, err := a.Site.Status(ctx)
	status.Sources = append(append([]source.Health{}, a.Sensors.Health()...), a.Feeds.Health()...)
	status.Receivers = append([]source.Health{}, a.Notifier.Health()...)
	status.Warnings = append(status.Warnings, a.Warnings()...)
	a.rota().addTo(&status)
	return status, err
}

func (a *API) status(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.fullStatus(r.Context()))
}

func (a *API) clock(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Site.Host.Clock(r.Context()))
}

func (a *API) health(w http.ResponseWriter, r *http.Request) error {
	if err := a.Site.Host.Healthy(r.Context()); err != nil {
		return refusal.New(refusal.ErrUnavailable, "%v", err)
	}
	_, _ = io.WriteString(w, "ok\n")
	return nil
}

func (a *API) sensors(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, model.Sensors{Sensors: append([]model.Sensor{}, a.Sensors.Sensors()...)})
	return nil
}

func (a *API) shelve(verb string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var s model.Shelving
		err := a.readJSON(r, &s)
		if err != nil {
			return err
		}
		switch s.By = caller(r, s.By); verb {
		case "unshelve":
			err = a.Sensors.Unshelve(s.Rule, s.Sensor, s.By)
		case "forget":
			err = a.Sensors.Forget(s.Rule, s.Sensor, s.By)
		default:
			duration, mistake := parseDuration(s.For)
			if mistake != nil {
				return invalid("for %.40q: want a duration such as 4h or 2d", s.For)
			}
			err = a.Sensors.Shelve(s.Rule, s.Sensor, duration, s.Reason, s.By)
		}
		if err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	}
}

func (a *API) addSite(w http.ResponseWriter, r *http.Request) error {
	var change model.SiteChange
	if err := a.readJSON(r, &change); err != nil {
		return err
	}
	return a.changeSites(w, r, replica.Change{Site: change.ID})
}

func (a *API) removeSite(w http.ResponseWriter, r *http.Request) error {
	return a.changeSites(w, r, replica.Change{Site: r.PathValue("id"), Remove: true})
}

func (a *API) changeSites(w http.ResponseWriter, r *http.Request, change replica.Change) error {
	if err := a.Site.Host.ChangeSites(r.Context(), change); err != nil {
		return err
	}
	a.Log.WithField("by", caller(r, "")).WithField("peer", change.Site).WithField("removed", change.Remove).Info("the list of sites was changed")
	return a.status(w, r)
}

func (a *API) refound(w http.ResponseWriter, r *http.Request) error {
	var refounding model.Refounding
	if err := a.readJSON(r, &refounding); err != nil {
		return err
	}
	if refounding.Confirm != a.Site.Host.ID {
		return invalid("confirm: give this site's ID, %s; refounding is safe only if the sites out of reach are gone for good", a.Site.Host.ID)
	}
	if err := a.Site.Host.Refound(r.Context()); err != nil {
		return err
	}
	a.Log.WithField("by", caller(r, "")).Warn("the network was refounded")
	return a.status(w, r)
}

func (a *API) backup(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", backupType)
	a.abort(r, a.Site.Host.Store.Backup(patientWriter{w}, a.Site.Host.ID))
	return nil
}

func (a *API) snapshot(w http.ResponseWriter, r *http.Request) error {
	export, err := a.Site.Query.Export(r.Context(), r.URL.Query().Get("cut"))
	if err == nil {
		w.Header().Set("Content-Type", linesType)
		a.abort(r, export.Write(patientWriter{w}))
	}
	return err
}

func (a *API) session(w http.ResponseWriter, r *http.Request) error {
	who, file := auth.CallerOf(r.Context()), a.Config()
	reply(w, http.StatusOK, model.Session{
		Site: a.Site.Host.ID, Name: who.Name, Role: who.Role.String(), Credentials: a.Guard.On(), Staff: who.Staff,
		Hazards: alert.DefaultHazards().Extend(file.Hazards).Families(), Tiles: file.Console.Tiles, Overlay: file.Console.Overlay != nil,
	})
	return nil
}

func (a *API) overlay(w http.ResponseWriter, _ *http.Request) error {
	overlay := a.Config().Console.Overlay
	if overlay == nil {
		return refusal.New(refusal.ErrNotFound, "the configuration names no console.geojson")
	}
	w.Header().Set("Content-Type", geoType)
	_, _ = w.Write(overlay)
	return nil
}
