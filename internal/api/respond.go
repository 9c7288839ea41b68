package api

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/sensor"
	"alertnet/internal/store"
)

const (
	jsonType   = "application/json"
	geoType    = "application/geo+json"
	linesType  = "application/jsonl"
	capType    = "application/cap+xml"
	batchType  = "multipart/form-data"
	eventsType = "text/event-stream"
	backupType = "application/gzip"
)

// writePatience is how long a client may take no bytes of a long answer.
const writePatience = 30 * time.Second

var jsonHeader, nosniffHeader = []string{jsonType}, []string{"nosniff"}

func reply(w http.ResponseWriter, status int, body any) {
	header := w.Header()
	header["X-Content-Type-Options"] = nosniffHeader
	if header["Content-Type"] == nil {
		header["Content-Type"] = jsonHeader
	}
	if ignored := header[ignoredHeader]; ignored != nil {
		body = namingIgnored(body, ignored)
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

// answer returns a function that replies with a call's result, or passes its error on.
func answer(w http.ResponseWriter, status int) func(any, error) error {
	return func(body any, err error) error {
		if err == nil {
			reply(w, status, body)
		}
		return err
	}
}

// Fail answers with an error.
func Fail(w http.ResponseWriter, status int, cause string) {
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Del("Content-Type")
	reply(w, status, model.Error{Error: cause})
}

var statuses = []struct {
	kind   error
	status int
}{
	{cap.ErrTooLarge, http.StatusRequestEntityTooLarge},
	{os.ErrDeadlineExceeded, http.StatusRequestTimeout},
	{refusal.ErrInvalid, http.StatusBadRequest},
	{sensor.ErrInvalid, http.StatusBadRequest},
	{refusal.ErrForbidden, http.StatusForbidden},
	{refusal.ErrNotFound, http.StatusNotFound},
	{sensor.ErrUnknown, http.StatusNotFound},
	{store.ErrNotFound, http.StatusNotFound},
	{refusal.ErrConflict, http.StatusConflict},
	{refusal.ErrBusy, http.StatusTooManyRequests},
	{refusal.ErrUnavailable, http.StatusServiceUnavailable},
	{store.ErrClosed, http.StatusServiceUnavailable},
	{context.Canceled, http.StatusServiceUnavailable},
	{refusal.ErrFull, http.StatusInsufficientStorage},
}

func (a *API) refuse(w http.ResponseWriter, r *http.Request, err error) {
	for _, known := range statuses {
		if errors.Is(err, known.kind) {
			Fail(w, known.status, err.Error())
			return
		}
	}
	a.Log.WithError(err).WithField("route", r.Pattern).Error("a request failed")
	Fail(w, http.StatusInternalServerError, err.Error())
}

// patientWriter lets a long answer take any time, as long as it keeps moving.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(p []byte) (int, error) {
	allow(w.ResponseWriter, 0)
	return w.ResponseWriter.Write(p)
}

// allow gives a request that may wait the time to answer afterwards.
func allow(w http.ResponseWriter, wait time.Duration) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(wait + writePatience))
}

// abort breaks the connection, so that half an answer cannot pass for a whole one.
func (a *API) abort(r *http.Request, err error) {
	if err != nil {
		a.Log.WithError(err).WithField("route", r.Pattern).Warn("an answer was cut short")
		panic(http.ErrAbortHandler)
	}
}
