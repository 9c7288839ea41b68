package jsonpoll

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/setting"
)

func TestAnswersThatAreNoReadings(t *testing.T) {
	t.Setenv("GAUGE_KEY", "hunter2")
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the token left its host") }))
	defer other.Close()
	var refusals atomic.Int32
	agency := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "hunter2", r.Header.Get("X-Api-Key"))
		switch r.URL.Path {
		case "/busy":
			refusals.Add(1)
			w.Header().Set("Retry-After", "600")
			w.WriteHeader(http.StatusTooManyRequests)
		case "/moved":
			http.Redirect(w, r, other.URL, http.StatusFound)
		case "/error":
			fmt.Fprint(w, `{"error":"no such station"}`)
		case "/empty":
			fmt.Fprint(w, `[]`)
		}
	}))
	defer agency.Close()
	for path, cause := range map[string]string{"/busy": "429", "/moved": "not following", "/error": "has a value", "/empty": "no readings"} {
		p := Poller{Config: Config{URL: agency.URL + path + "?key=hunter2", Token: setting.Secret{Env: "GAUGE_KEY"}, TokenHeader: "X-Api-Key"}}
		for range 2 {
			_, err := p.Poll(t.Context(), time.Time{}, func(intake.Row) {})
			if assert.ErrorContains(t, err, cause) {
				assert.NotContains(t, err.Error(), "hunter2")
			}
		}
	}
	assert.EqualValues(t, 1, refusals.Load(), "the pause is kept")
}
