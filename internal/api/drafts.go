package api

import (
	"context"
	"net/http"

	"alertnet/internal/alertlog"
	"alertnet/internal/auth"
	"alertnet/internal/issuing"
	"alertnet/internal/model"
)

// drafts serves /v1/drafts.
type drafts struct{ *API }

func person(r *http.Request, claimed string) issuing.Person {
	who := auth.CallerOf(r.Context())
	return issuing.Person{Name: caller(r, claimed), Role: who.Role, Proven: who.Name != ""}
}

// rawPerson is whoever writes to the raw port. A client certificate makes nobody an issuer.
func (a *API) rawPerson() issuing.Person {
	if a.Guard.On() {
		return issuing.Person{Role: auth.Operator}
	}
	return issuing.Person{Role: auth.Admin}
}

// warn adds to a status what is amiss with the authority's warnings.
func (a drafts) warn(status *model.Status) {
	var sites []string
	for _, site := range status.Sites {
		sites = append(sites, site.ID)
	}
	status.Warnings = append(status.Warnings, a.Office.Warnings(sites, a.Guard.On())...)
}

func waitOf(w http.ResponseWriter, r *http.Request) (alertlog.Wait, error) {
	q := queryOf(r)
	quorum := pick(q, "wait", quorums, "majority or all")
	timeout, err := parseTimeout(q.Get("timeout"))
	if q.note(err); timeout > defaultTimeout {
		allow(w, timeout)
	}
	return alertlog.Wait{Quorum: quorum, Timeout: timeout}, q.err
}

func (a drafts) list(w http.ResponseWriter, r *http.Request) error {
	all, err := a.Office.List(r.Context())
	return answer(w, http.StatusOK)(model.Submissions{Drafts: all}, err)
}

func (a drafts) show(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Office.Get(r.Context(), r.PathValue("id")))
}

func (a drafts) send(w http.ResponseWriter, r *http.Request) error {
	var asked model.Sending
	wait, err := waitOf(w, r)
	if err == nil {
		err = a.readJSON(r, &asked)
	}
	if err != nil {
		return err
	}
	sent, fresh, err := a.Office.Send(r.Context(), r.PathValue("id"), person(r, asked.By), asked)
	if err != nil {
		return err
	}
	held, err := a.Office.Await(r.Context(), &sent, wait)
	status := http.StatusOK
	if !held {
		status = http.StatusAccepted
	} else if fresh {
		status = http.StatusCreated
	}
	return answer(w, status)(sent, err)
}

type verdict func(*issuing.Office, context.Context, string, issuing.Person, model.Verdict) (model.Submission, error)

func (a drafts) decide(decide verdict) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var v model.Verdict
		if r.ContentLength != 0 {
			if err := a.readJSON(r, &v); err != nil {
				return err
			}
		}
		return answer(w, http.StatusOK)(decide(a.Office, r.Context(), r.PathValue("id"), person(r, v.By), v))
	}
}
