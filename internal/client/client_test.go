package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// scripted answers the nth request, from 1, in memory, so that its tests can run on fake time.
type scripted struct {
	calls  int
	answer func(n int, w http.ResponseWriter, r *http.Request)
}

func (s *scripted) RoundTrip(r *http.Request) (*http.Response, error) {
	s.calls++
	recorder := httptest.NewRecorder()
	s.answer(s.calls, recorder, r)
	return recorder.Result(), r.Context().Err()
}

func script(answer func(n int, w http.ResponseWriter, r *http.Request)) (*Client, *scripted) {
	site := &scripted{answer: answer}
	return &Client{base: "http://site.invalid", http: &http.Client{Transport: site}}, site
}

func TestAddresses(t *testing.T) {
	for o, want := range map[Options]string{
		{}:                                       "http://127.0.0.1:8001",
		{Address: "8002"}:                        "http://127.0.0.1:8002",
		{Address: " :8002\r"}:                    "http://127.0.0.1:8002",
		{Address: "north"}:                       "http://north:8001",
		{Address: "[::1]:9", Token: "t"}:         "http://[::1]:9",
		{Address: "north:9", Token: "t"}:         "https://north:9",
		{Address: "localhost:9", CAFile: "f"}:    "https://localhost:9",
		{Address: "HTTP://north:9/", Token: "t"}: "http://north:9",
		{Address: "https://north/alerts/"}:       "https://north/alerts",
		{Address: "tcp://north:9"}:               "",
		{Address: "north:port"}:                  "",
		{Address: "http://me:secret@north"}:      "",
	} {
		got, err := baseURL(o)
		assert.Equal(t, want, got, o)
		assert.Equal(t, want == "", errors.Is(err, ErrAddress), o)
	}
}

func TestInjectWaitsOutABusySiteButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, site := script(func(n int, w http.ResponseWriter, r *http.Request) {
			if body, _ := io.ReadAll(r.Body); n == 3 && string(body) == "<alert/>" {
				fmt.Fprint(w, `{"alerts":[{"id":"a"}]}`)
				return
			}
			w.Header().Set("Retry-After", "2")
			w.WriteHeader([]int{http.StatusTooManyRequests, http.StatusServiceUnavailable}[n%2])
			fmt.Fprint(w, `{"error":"busy"}`)
		})
		began := time.Now()
		answer, err := c.Inject(t.Context(), []byte("<alert/>"), Injection{})
		require.NoError(t, err)
		assert.Equal(t, "a", answer.Alerts[0].ID)
		assert.Equal(t, 4*time.Second, time.Since(began))

		_, err = c.Inject(t.Context(), nil, Injection{})
		assert.EqualError(t, err, "busy")
		assert.Equal(t, 3+maxAttempts, site.calls)
	})
}

func TestASilentSiteIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := script(func(_ int, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		began := time.Now()
		err := c.Get(t.Context(), "/", map[string][]string{"timeout": {"1h"}}, nil)
		assert.ErrorIs(t, err, ErrUnreachable)
		assert.Equal(t, time.Hour+silence, time.Since(began))
	})
}

func TestFollowTakesAnEventThatWasCutShortAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := script(func(n int, w http.ResponseWriter, r *http.Request) {
			switch after := r.URL.Query().Get("after"); {
			case after == "0":
				fmt.Fprint(w, "id: 1\nevent: alert\ndata: one\n\nevent: ping\ndata: {}\n\nid: 2\nevent: alert\ndata: tw")
			case n == 2:
				w.WriteHeader(http.StatusBadGateway)
			case after == "1":
				fmt.Fprint(w, "id: 2\r\nevent: alert\r\ndata: two\r\n\r\n")
			default:
				w.WriteHeader(http.StatusUnauthorized)
			}
		})
		var seen []string
		err := c.Follow(t.Context(), "0", func(e Event) error {
			if seen = append(seen, e.Kind); e.Kind == "alert" {
				seen = append(seen, e.Data)
			}
			return nil
		})
		assert.ErrorContains(t, err, "needs a token")
		assert.Equal(t, "connected alert one lost connected alert two lost", strings.Join(seen, " "))
	})
}

func TestErrorsSayWhatToDo(t *testing.T) {
	var redirected atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		redirected.Store(r.URL.Path == "/elsewhere")
		http.Redirect(w, r, "/elsewhere", http.StatusFound)
	}))
	call := func(address string) error {
		c, err := New(Options{Address: address})
		require.NoError(t, err)
		defer c.Close()
		return c.Post(context.Background(), "/v1/notes", nil, nil)
	}
	assert.ErrorContains(t, call(server.URL), "--node must name a site's HTTP port")
	assert.False(t, redirected.Load())
	assert.ErrorContains(t, call(strings.Replace(server.URL, "http", "https", 1)), "use --node "+server.URL)
	server.Close()
	assert.ErrorContains(t, call(server.URL), "start it with `alertnode run`")
}
