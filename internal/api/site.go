package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"alertnet/internal/alert"
	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/replica"
	"alertnet/internal/source"
)

func (a *API) fullStatus(ctx context.Context) (model.Status, error) {
	status, err := a.Site.Status(ctx)
	status.Sources = append(append([]source.Health{}, a.Sensors.Health()...), a.Feeds.Health()...)
	status.Receivers = append([]source.Health{}, a.Notifier.Health()...)
	status.Warnings = append(status.Warnings, a.Warnings()...)
	if status.Gauges = a.Gauges.Tally(); status.Gauges != nil && status.Gauges.Unshared > 0 {
		status.Warnings = append(status.Warnings, fmt.Sprintf("this site reads too many gauges to share them all: other sites do not show %d", status.Gauges.Unshared))
	}
	drafts{a}.warn(&status)
	a.rota().addTo(&status)
	copies{a}.addTo(&status)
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
	verb, done := "add", "added"
	if change.Remove {
		verb, done = "remove", "removed"
	}
	err := a.Site.Host.ChangeSites(r.Context(), change)
	if errors.Is(err, refusal.ErrUnavailable) {
		// It may still pass, and would then have no author.
		a.recordSiteChange(r, model.Pending, "asked to "+verb+" site "+change.Site+", and no majority agreed in time")
	}
	if err != nil {
		return err
	}
	a.recordSiteChange(r, done, done+" site "+change.Site)
	a.Log.WithField("by", caller(r, "")).WithField("peer", change.Site).WithField("removed", change.Remove).Info("the list of sites was changed")
	return a.status(w, r)
}

// recordSiteChange journals what has been done, even if the caller has gone meanwhile.
func (a *API) recordSiteChange(r *http.Request, result, what string) {
	by := caller(r, "")
	act := register.Act{Kind: model.KindSite, By: by, Result: result, Summary: cmp.Or(by, "someone") + " " + what}
	if err := a.Site.Register.Journal(context.WithoutCancel(r.Context()), act); err != nil {
		a.Log.WithError(err).Warn("the journal lacks this: " + act.Summary)
	}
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
	a.recordSiteChange(r, "refounded", "refounded the network")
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
		Authority: a.Office.Authority(),
		Hazards:   alert.DefaultHazards().Extend(file.Hazards).Families(), Tiles: file.Console.Tiles, Overlay: file.Console.Overlay != nil,
		PMTiles: file.Console.PMTiles != "", Credit: file.Console.Credit,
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
