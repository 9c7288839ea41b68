package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyAWebAddressWithAHostIsAURL(t *testing.T) {
	parsed, err := ParseURL(" https://example.org/feed\n")
	require.NoError(t, err)
	assert.Equal(t, "https://example.org/feed", parsed.String())
	for _, text := range []string{"", "example.org/feed", "ftp://example.org", "https:///secret", "http://:80"} {
		_, err := ParseURL(text)
		assert.Error(t, err, text)
	}
}

func TestAServerCannotAskForMoreThanAnHoursPause(t *testing.T) {
	inDays := func(days int) string { return time.Now().AddDate(0, 0, days).UTC().Format(http.TimeFormat) }
	for header, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-5": 0, "120": 2 * time.Minute, "86400": time.Hour, inDays(2): time.Hour, inDays(-2): 0,
	} {
		refusal := Refusal(&http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {header}}})
		assert.Equal(t, want, RetryAfter(fmt.Errorf("poll: %w", refusal)), header)
	}
	assert.Zero(t, RetryAfter(errors.New("no status")))
}

func TestBackoffDoublesUpToItsLimit(t *testing.T) {
	for failures, want := range map[int]time.Duration{1: time.Second, 2: 2 * time.Second, 6: 32 * time.Second, 7: time.Minute, 1 << 30: time.Minute} {
		assert.Equal(t, want, Backoff(failures, time.Second, time.Minute), failures)
	}
}

func TestAFailureDoesNotQuoteTheURL(t *testing.T) {
	for cause, serve := range map[string]http.HandlerFunc{
		"closed the connection": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"not a URL": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/secret/%zz")
			w.WriteHeader(http.StatusFound)
		},
	} {
		server := httptest.NewServer(serve)
		t.Cleanup(server.Close)
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"/secret", nil)
		require.NoError(t, err)
		_, err = server.Client().Do(request) //nolint:bodyclose // No answer comes.
		require.ErrorContains(t, err, "secret")
		require.ErrorContains(t, WithoutURL(err), cause)
		assert.NotContains(t, WithoutURL(err).Error(), "secret")
	}
}
