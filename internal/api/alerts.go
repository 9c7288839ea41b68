package api

import (
	"net/http"

	"alertnet/cap"
	"alertnet/internal/alert/area"
	"alertnet/internal/model"
)

func (a *API) prometheus(w http.ResponseWriter, r *http.Request) error {
	body, release, err := a.intake.readBody(r, cap.MaxInputBytes)
	if err != nil {
		return err
	}
	defer release()
	a.Feeds.ServePrometheus(r.Context(), w, body)
	return nil
}

func (a *API) alerts(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	filter, page := q.list()
	geo := q.format("geojson")
	if q.err != nil {
		return q.err
	}
	found, err := a.Site.Query.Alerts(r.Context(), filter, page)
	if err != nil || !geo {
		return answer(w, http.StatusOK)(found, err)
	}
	replyFeatures(w, found.Alerts, found.Next, func(alert model.Alert) (string, *area.Geometry) {
		return alert.ID, area.GeoJSON(a.Site.Query.Places().Drawn(alert.Alert))
	})
	return nil
}

func replyFeatures[T any](w http.ResponseWriter, items []T, next string, draw func(T) (string, *area.Geometry)) {
	collection := model.Features{Type: "FeatureCollection", Features: make([]model.Feature, len(items)), Next: next}
	var page area.Page
	for i, item := range items {
		id, geometry := draw(item)
		collection.Features[i] = model.Feature{Type: "Feature", ID: id, Geometry: page.Fit(geometry), Properties: item}
	}
	w.Header().Set("Content-Type", geoType)
	reply(w, http.StatusOK, collection)
}

func (a *API) alert(w http.ResponseWriter, r *http.Request) error {
	return answer(w, http.StatusOK)(a.Site.Query.Alert(r.Context(), r.PathValue("id")))
}

func (a *API) document(w http.ResponseWriter, r *http.Request) error {
	document, err := a.Site.Query.Document(r.Context(), r.PathValue("id"))
	if err == nil {
		replyCAP(w, document.Bytes)
	}
	return err
}

// replyCAP keeps a browser from running whatever markup an alert's author put in it.
func replyCAP(w http.ResponseWriter, document []byte) {
	w.Header().Set("Content-Type", capType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
	_, _ = w.Write(document)
}
