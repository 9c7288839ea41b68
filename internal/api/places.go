package api

import (
	"net/http"

	"alertnet/internal/alert/area"
	"alertnet/internal/model"
)

// gazetteer serves /v1/places.
type gazetteer struct{ *API }

func (a gazetteer) list(w http.ResponseWriter, r *http.Request) error {
	const maxTextBytes = 256
	q := queryOf(r)
	text, limit, drawn := q.Get("text"), q.limit(), q.flag("geometry")
	if len(text) > maxTextBytes {
		q.note(invalid("the text is longer than %d bytes", maxTextBytes))
	}
	if q.err != nil {
		return q.err
	}
	found, total := a.Config().Gazetteer.Search(text, limit)
	list := model.Places{Places: make([]model.Place, len(found)), Total: total}
	var page area.Page
	for i, p := range found {
		list.Places[i] = model.Place{Scheme: p.Scheme, Code: p.Code, Name: p.Name}
		if drawn {
			list.Places[i].Geometry = page.Fit(p.Geometry())
		}
	}
	reply(w, http.StatusOK, list)
	return nil
}
