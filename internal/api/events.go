package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

const (
	maxStreams   = 256
	pingInterval = 5 * time.Second
)

func (a *API) events(w http.ResponseWriter, r *http.Request) error {
	defer a.streams.Add(-1)
	if a.streams.Add(1) > maxStreams {
		return refusal.New(refusal.ErrBusy, "this site already serves %d event streams", maxStreams)
	}
	stream := a.Site.Query.Stream(r.Context(), cmp.Or(r.Header.Get("Last-Event-ID"), r.URL.Query().Get("after")))
	w.Header().Set("Content-Type", eventsType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	out, flusher := patientWriter{w}, http.NewResponseController(w)
	// A client that hears nothing more can still resume from here.
	fmt.Fprintf(out, "retry: 1000\nid: %s\n\n", stream.Cursor())
	ping := time.NewTicker(pingInterval)
	defer ping.Stop()
	for {
		news, more, err := stream.Next(r.Context())
		if stream.Gap {
			stream.Gap = false
			_, _ = io.WriteString(out, "event: gap\ndata: {}\n\n")
		}
		for _, n := range news {
			data, _ := json.Marshal(n.Entry)
			fmt.Fprintf(out, "id: %s\nevent: %s\ndata: %s\n\n", n.Cursor, n.Kind, data)
		}
		if flusher.Flush() != nil || err != nil {
			return nil
		}
		if more == nil {
			more = closed
		}
		select {
		case <-more:
		case <-ping.C:
			if _, err := a.Guard.Authenticate(r); err != nil {
				return nil
			}
			fmt.Fprintf(out, "id: %s\nevent: ping\ndata: {}\n\n", stream.Cursor())
		case <-r.Context().Done():
			return nil
		case <-a.Draining:
			return nil
		case <-a.Site.Host.Done():
			return nil
		}
	}
}

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func (a *API) journal(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	limit := q.limit()
	if q.err != nil {
		return q.err
	}
	entries, err := a.Site.Query.Journal(r.Context(), limit)
	a.Site.Query.TranslateEntries(r.Context(), q.languages(), entries)
	return answer(w, http.StatusOK)(model.Journal{Entries: entries}, err)
}

func (a *API) relate(w http.ResponseWriter, r *http.Request) error {
	q := r.URL.Query()
	if q.Get("a") == "" || q.Get("b") == "" {
		return invalid("give a and b, each the ID of an alert or an event")
	}
	return answer(w, http.StatusOK)(a.Site.Query.Relate(r.Context(), q.Get("a"), q.Get("b")))
}
