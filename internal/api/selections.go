package api

import (
	"cmp"
	"net/http"
	"strings"

	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/strongops"
)

func (a *API) claim(verb strongops.Verb) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var c model.Claim
		if err := a.readJSON(r, &c); err != nil {
			return err
		}
		patience, err := parsePatience(w, c.Timeout, c.Mode)
		if err != nil {
			return err
		}
		verb := verb
		if verb == strongops.Select && c.TakeOver {
			verb = strongops.TakeOver
		}
		c.By, c.Person = caller(r, c.By), auth.CallerOf(r.Context()).Staff
		var warning string
		if verb == strongops.Transfer {
			c.To, warning = a.receiver(c.To, cmp.Or(c.ToSite, a.Site.Host.ID))
		}
		var outcome model.Outcome
		switch {
		case !c.All:
			outcome, err = a.Site.Desk.Claim(r.Context(), verb, c, patience)
		case verb == strongops.Transfer:
			outcome, err = a.Site.Desk.TransferAll(r.Context(), c, patience)
		default:
			return invalid("all: only a transfer takes it")
		}
		if warning != "" && (outcome.Handed > 0 || outcome.Result == model.Granted || outcome.Result == model.Pending) {
			outcome.Warning = strings.TrimSuffix(warning+"; "+outcome.Warning, "; ")
		}
		return answer(w, statusOf(outcome))(outcome, err)
	}
}

func statusOf(outcome model.Outcome) int {
	switch outcome.Result {
	case model.Refused:
		return http.StatusConflict
	case model.Pending:
		return http.StatusAccepted
	}
	return http.StatusOK
}

func (a *API) operation(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Site.Query.Operation(r.Context(), r.PathValue("op")))
}

func (a *API) selections(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	strict := q.flag("strict")
	patience, err := parsePatience(w, q.Get("timeout"), q.Get("mode"))
	if q.note(err); q.err != nil {
		return q.err
	}
	if strict {
		if err := a.Site.Desk.Barrier(r.Context(), patience); err != nil {
			return err
		}
	}
	return a.queries.serve(func(w http.ResponseWriter, r *http.Request) error {
		selections, err := a.Site.Query.Selections(r.Context())
		return answer(w, http.StatusOK)(model.Selections{Selections: selections}, err)
	}, w, r)
}

func (a *API) note(w http.ResponseWriter, r *http.Request) error {
	var n model.Note
	if err := a.readJSON(r, &n); err != nil {
		return err
	}
	n.By = caller(r, n.By)
	return answer(w, http.StatusCreated)(a.Site.Desk.Note(r.Context(), n))
}

func (a *API) field(w http.ResponseWriter, r *http.Request) error {
	var f model.Field
	if err := a.readJSON(r, &f); err != nil {
		return err
	}
	f.By, f.Person = caller(r, f.By), auth.CallerOf(r.Context()).Staff
	return answer(w, http.StatusCreated)(a.Site.Desk.SetField(r.Context(), f))
}

func (a *API) object(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Site.Query.Object(r.Context(), r.PathValue("object")))
}
