package api

import (
	"net/http"

	"alertnet/internal/pmtiles"
	"alertnet/internal/refusal"
)

func (a *API) pmtiles(w http.ResponseWriter, r *http.Request) error {
	path := a.Config().Console.PMTiles
	if path == "" {
		return refusal.New(refusal.ErrNotFound, "the configuration names no console.pmtiles")
	}
	if err := pmtiles.Serve(patientWriter{w}, r, path); err != nil {
		a.Log.WithError(err).Warn("console.pmtiles cannot be read")
		return refusal.New(refusal.ErrUnavailable, "the file of console.pmtiles cannot be read")
	}
	return nil
}
