package api

import (
	"net/http"

	"alertnet/internal/auth"
	"alertnet/internal/desk"
	"alertnet/internal/model"
)

// handOvers serves each caller what was handed to them.
type handOvers struct{ api *API }

func (h handOvers) inbox() *desk.Inbox { return h.api.Site.Inbox }

func (h handOvers) list(w http.ResponseWriter, r *http.Request) error {
	list, err := h.inbox().List(r.Context(), caller(r, r.URL.Query().Get("by")), auth.CallerOf(r.Context()).Staff)
	return answer(w, http.StatusOK)(model.HandOvers{HandOvers: list}, err)
}

func (h handOvers) acknowledge(w http.ResponseWriter, r *http.Request) error {
	var seen model.Acknowledgement
	err := h.api.readJSON(r, &seen)
	if err == nil {
		err = h.inbox().Acknowledge(r.Context(), seen.Op, caller(r, seen.By), auth.CallerOf(r.Context()).Staff)
	}
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
