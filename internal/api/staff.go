package api

import (
	"fmt"
	"net/http"

	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/staff"
)

func (a *API) staff(w http.ResponseWriter, _ *http.Request) error {
	reply(w, http.StatusOK, model.Staff{Staff: a.Site.Staff.Members()})
	return nil
}

// appoint adds the member that the body names, or resets the one that the path names.
func (a *API) appoint(w http.ResponseWriter, r *http.Request) error {
	var asked model.Appointment
	err := a.readJSON(r, &asked)
	if err != nil {
		return err
	}
	grant, status := staff.Grant{Name: asked.Name, Invite: asked.Invite}, http.StatusCreated
	if name := r.PathValue("name"); name != "" {
		grant.Name, grant.Reset, status = name, true, http.StatusOK
	}
	if asked.Role != "" || !grant.Reset {
		if grant.Role, err = auth.ParseRole(asked.Role); err != nil {
			return refusal.Invalid(err)
		}
	}
	if asked.Expires != "" {
		if grant.Lifetime, err = parseDuration(asked.Expires); err != nil || grant.Lifetime <= 0 {
			return invalid("expires %.40q: want a duration such as 12h or 90d", asked.Expires)
		}
	}
	grant.Author = func() (string, error) {
		who, err := a.Guard.Authenticate(r)
		if err != nil || who.Role < auth.Admin {
			return "", refusal.New(refusal.ErrConflict, "the staff has just changed, and this now needs another admin's token")
		}
		return who.Name, nil
	}
	w.Header().Set("Cache-Control", "no-store")
	return answer(w, status)(a.Site.Staff.Grant(r.Context(), grant))
}

func (a *API) removeStaff(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Site.Staff.Remove(r.Context(), r.PathValue("name"), caller(r, "")))
}

func (a *API) changePassword(w http.ResponseWriter, r *http.Request) error {
	var asked model.PasswordChange
	if err := a.readJSON(r, &asked); err != nil {
		return err
	}
	if err := a.Guard.ChangePassword(r, asked.Present, asked.Password); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// receiver returns the name that a hand-over goes to, and a warning if it may be misspelt.
func (a *API) receiver(name, site string) (spelt, warning string) {
	if a.Site.Staff.Seen(name, site) || site == a.Site.Host.ID && a.Guard.Tokens.Has(name) {
		return name, ""
	}
	if spelt, isStaff := a.Site.Staff.Spelling(name); isStaff {
		return spelt, ""
	}
	return name, fmt.Sprintf("%q is not on the staff, nor known at site %s: check the name, or nobody may have this", name, site)
}
