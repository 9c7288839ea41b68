package api

import (
	"net/http"
	"strings"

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

func (q *parameters) box() *area.Box {
	if q.Get("bbox") == "" {
		return nil
	}
	box, err := area.ParseBox(q.Get("bbox"))
	if err != nil {
		q.note(invalid("%v", err))
	}
	return &box
}

// geocodes reads codes with commas between them, from one parameter or several.
func (q *parameters) geocodes() (codes []string) {
	const limit = 100
	for code := range strings.SplitSeq(strings.Join(q.Values["geocode"], ","), ",") {
		if code = strings.TrimSpace(code); code != "" {
			codes = append(codes, code)
		}
	}
	if len(codes) > limit {
		q.note(invalid("geocode: want at most %d codes, not %d", limit, len(codes)))
	}
	return codes
}
