package api

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"alertnet/internal/database"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

// copies serves /v1/database.
type copies struct{ *API }

var errNoDatabase = refusal.New(refusal.ErrNotFound, "this site keeps no copy of a database: add a `database` section to its configuration, and restart it")

// addTo names other sites' stopped copies even at a site that keeps none.
func (a copies) addTo(status *model.Status) {
	others := database.Others(a.Site.Register, *status)
	if a.Database != nil {
		status.Database = new(a.Database.Status())
		status.Database.Others = others
		status.Warnings = append(status.Warnings, a.Database.Warnings()...)
	}
	for _, other := range others {
		if other.State == model.CopyStopped {
			status.Warnings = append(status.Warnings, "site "+other.Site+"'s copy of the database has stopped: "+other.Cause)
		}
	}
}

func (a copies) show(w http.ResponseWriter, r *http.Request) error {
	if a.Database == nil {
		return errNoDatabase
	}
	status, err := a.Site.Host.Status(r.Context())
	a.addTo(&status)
	return answer(w, http.StatusOK)(status.Database, err)
}

func (a copies) read(w http.ResponseWriter, r *http.Request) (asked model.DatabaseRequest, timeout time.Duration, err error) {
	if a.Database == nil {
		return asked, 0, errNoDatabase
	}
	if r.ContentLength != 0 {
		if err := a.readJSON(r, &asked); err != nil {
			return asked, 0, err
		}
	}
	if asked.By = caller(r, asked.By); asked.By != "" {
		if err := refusal.CheckName("by", asked.By); err != nil {
			return asked, 0, err
		}
	}
	timeout, err = parseTimeout(cmp.Or(r.URL.Query().Get("timeout"), "1m"))
	allow(w, timeout)
	return asked, timeout, err
}

func (a copies) change(do func(*database.Service, context.Context, model.DatabaseRequest) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		asked, timeout, err := a.read(w, r)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		if err := do(a.Database, ctx, asked); err != nil {
			return err
		}
		return a.show(w, r)
	}
}

func (a copies) verify(w http.ResponseWriter, r *http.Request) error {
	asked, timeout, err := a.read(w, r)
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK)(a.Database.Verify(r.Context(), asked, timeout))
}
