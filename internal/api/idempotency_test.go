package api

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// A notebook stands in for a route that stores what it is sent, which takes a second.
type notebook struct {
	api    *API
	status int
	notes  int
}

func newNotebook() *notebook {
	return &notebook{api: &API{intake: newIntake()}, status: http.StatusCreated}
}

func (n *notebook) post(ctx context.Context, path, key, text string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequestWithContext(ctx, http.MethodPost, path, strings.NewReader(`{"text":"`+text+`"}`)), httptest.NewRecorder()
	r.Header.Set(keyHeader, key)
	n.api.once(route{takes: model.Note{}}, func(w http.ResponseWriter, r *http.Request) {
		var note model.Note
		err := n.api.readJSON(r, &note)
		n.notes++
		time.Sleep(time.Second)
		if err != nil || r.Context().Err() != nil {
			Fail(w, http.StatusServiceUnavailable, "given up")
			return
		}
		reply(w, n.status, note.Text+strconv.Itoa(n.notes))
	})(w, r)
	return w
}

func TestRepeatsGetTheFirstAnswerEvenIfItsClientHungUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNotebook()
		impatient, hangUp := context.WithCancel(t.Context())
		var clients sync.WaitGroup
		clients.Go(func() { n.post(impatient, "/notes", "k", "a") })
		synctest.Wait()
		hangUp()
		repeat := func() {
			w := n.post(t.Context(), "/notes", "k", "a")
			assert.Equal(t, []any{201, "\"a1\"\n", jsonType, "true"}, []any{w.Code, w.Body.String(), w.Header().Get("Content-Type"), w.Header().Get(replayHeader)})
		}
		for range 5 {
			clients.Go(repeat)
		}
		clients.Wait()
		repeat()
		require.Equal(t, 1, n.notes)
	})
}

func TestAKeyStandsForOneRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNotebook()
		status := func(path, key, text string) int { return n.post(t.Context(), path, key, text).Code }
		require.Equal(t, 201, status("/notes", "k", "a"))
		require.Equal(t, 422, status("/notes", "k", "b"))
		require.Equal(t, 422, status("/fields", "k", "a"))
		require.Equal(t, 400, status("/notes", strings.Repeat("k", maxKeyBytes+1), "a"))
		require.Equal(t, 1, n.notes)

		_, repeat := n.api.writes.begin(writeKey{"someone else", "k"}, [32]byte{})
		require.False(t, repeat)

		status("/notes", "", "a")
		status("/notes", "", "a")
		require.Equal(t, 3, n.notes)

		n.status = http.StatusTooManyRequests
		require.Equal(t, 429, status("/notes", "busy", "a"))
		n.status = http.StatusCreated
		require.Equal(t, 201, status("/notes", "busy", "a"))
	})
}

func TestKeptAnswersAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNotebook()
		ws := &n.api.writes
		for i := range maxKeptAnswers + 1 {
			n.post(t.Context(), "/notes", strconv.Itoa(i), "a")
		}
		require.Len(t, ws.byKey, maxKeptAnswers)
		require.NotContains(t, ws.byKey, writeKey{key: "0"})

		large := strings.Repeat("a", maxKeptAnswer-100)
		for i := range maxKeptBytes/maxKeptAnswer + 2 {
			n.post(t.Context(), "/notes", "large"+strconv.Itoa(i), large)
		}
		require.LessOrEqual(t, ws.bytes, maxKeptBytes)
		require.Zero(t, n.api.intake.taken.Load())

		time.Sleep(keyLifetime)
		n.post(t.Context(), "/notes", "last", "a")
		require.Len(t, ws.byKey, 1)
	})
}
