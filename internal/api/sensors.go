package api

import (
	"net/http"

	"alertnet/internal/gauges"
	"alertnet/internal/model"
)

// sensors serves the gauges of every site, and their shelves.
type sensors struct{ *API }

func (a sensors) list(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	picked := gauges.Query{
		Rule: q.Get("rule"), Sensor: q.Get("sensor"), Text: q.Get("text"), NoHistory: q.Get("history") != "" && !q.flag("history"),
		WorstFirst: pick(q, "order", map[string]bool{"name": false, "worst": true}, "name or worst"),
	}
	if q.Get("limit") != "" {
		picked.Limit = q.limit()
	}
	if q.err != nil {
		return q.err
	}
	reply(w, http.StatusOK, a.Gauges.List(picked))
	return nil
}

func (a sensors) shelve(verb string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var s model.Shelving
		err := a.readJSON(r, &s)
		if err != nil {
			return err
		}
		switch s.By = caller(r, s.By); verb {
		case "unshelve":
			err = a.Shelves.Unshelve(r.Context(), s)
		case "forget":
			err = a.Shelves.Forget(r.Context(), s)
		default:
			duration, mistake := parseDuration(s.For)
			if mistake != nil {
				return invalid("for %.40q: want a duration such as 4h or 2d", s.For)
			}
			err = a.Shelves.Shelve(r.Context(), s, duration)
		}
		if err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	}
}
