package api

import (
	"bytes"
	"container/list"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"net/http"
	"sync"
	"time"

	"alertnet/cap"
	"alertnet/internal/auth"
)

const (
	keyHeader    = "Idempotency-Key"
	replayHeader = "Idempotent-Replayed"
	maxKeyBytes  = 128
	// At any of these three bounds, the oldest answer is forgotten.
	maxKeptAnswers = 20_000
	maxKeptBytes   = 32 << 20
	keyLifetime    = 24 * time.Hour
	// maxKeptAnswer keeps a few answers from pushing out all others. Only previews
	// and batches of alerts give larger ones, and those are harmless to repeat.
	maxKeptAnswer = 1 << 20
)

// keyed leaves out signing in and out, which have no caller to keep a key for, and store nothing.
func (r route) keyed() bool { return r.method == http.MethodPost && r.role != anyone }

// once gives a request that repeats an Idempotency-Key the first one's answer.
func (a *API) once(route route, serve http.HandlerFunc) http.HandlerFunc {
	limit := int64(maxJSONBytes)
	if _, raw := route.takes.(string); raw {
		limit = cap.MaxInputBytes
	}
	return func(w http.ResponseWriter, r *http.Request) {
		key := r.Header.Get(keyHeader)
		if key == "" {
			serve(w, r)
			return
		}
		if len(key) > maxKeyBytes {
			a.refuse(w, r, invalid("%s: want at most %d bytes, not %d", keyHeader, maxKeyBytes, len(key)))
			return
		}
		body, release, err := a.intake.readBody(r, limit)
		if err != nil {
			a.refuse(w, r, err)
			return
		}
		defer release()
		request := fingerprint(r, body)
		first, repeat := a.writes.begin(writeKey{auth.CallerOf(r.Context()).Name, key}, request)
		switch {
		case !repeat:
			// The work outlives a client that hangs up, so that its repeat learns what came of it.
			detached := r.WithContext(context.WithoutCancel(r.Context()))
			detached.Body = heldBody{io.NopCloser(bytes.NewReader(body)), body}
			a.writes.run(first, serve, w, detached)
		case first.request != request:
			Fail(w, http.StatusUnprocessableEntity, fmt.Sprintf("%s %.40q was used for another request: make a new key for each", keyHeader, key))
			return
		default:
			allow(w, maxTimeout)
			select {
			case <-first.done:
			case <-r.Context().Done():
				a.refuse(w, r, r.Context().Err())
				return
			}
			allow(w, 0)
			w.Header().Set(replayHeader, "true")
		}
		first.send(w)
	}
}

func fingerprint(r *http.Request, body []byte) [sha256.Size]byte {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q", r.URL.RequestURI())
	hash.Write(body)
	return [sha256.Size]byte(hash.Sum(nil))
}

// A heldBody has been read and charged for already.
type heldBody struct {
	io.ReadCloser
	data []byte
}

type writeKey struct{ caller, key string }

// A write is the first request under a key. Its answer is fixed once done is closed.
type write struct {
	key     writeKey
	request [sha256.Size]byte
	done    chan struct{}

	answered time.Time
	status   int
	header   http.Header
	body     []byte
}

func (first *write) send(w http.ResponseWriter) {
	maps.Copy(w.Header(), first.header.Clone())
	w.WriteHeader(first.status)
	_, _ = w.Write(first.body)
}

// worthKeeping is false for the answers that ask the client to try again.
func (first *write) worthKeeping() bool {
	switch first.status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable, http.StatusInsufficientStorage:
		return false
	}
	return len(first.body) <= maxKeptAnswer
}

// writes remembers answers by key. The limit on requests bounds those still running.
type writes struct {
	mu    sync.Mutex
	byKey map[writeKey]*write
	// kept holds the answered ones, the oldest first.
	kept  list.List
	bytes int
}

func (ws *writes) begin(key writeKey, request [sha256.Size]byte) (first *write, repeat bool) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.trim()
	if first, repeat = ws.byKey[key]; repeat {
		return first, true
	}
	if ws.byKey == nil {
		ws.byKey = map[writeKey]*write{}
	}
	// The status stands only if the handler panics.
	first = &write{key: key, request: request, done: make(chan struct{}), status: http.StatusInternalServerError, header: http.Header{}}
	ws.byKey[key] = first
	return first, false
}

func (ws *writes) run(first *write, serve http.HandlerFunc, w http.ResponseWriter, r *http.Request) {
	defer ws.finish(first)
	answer := &recordedAnswer{builtAnswer{ResponseWriter: w, status: http.StatusOK}, first.header}
	serve(answer, r)
	first.status, first.body = answer.status, bytes.Clone(answer.body.Bytes())
}

func (ws *writes) finish(first *write) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	defer close(first.done)
	if !first.worthKeeping() {
		delete(ws.byKey, first.key)
		return
	}
	first.answered = time.Now()
	ws.kept.PushBack(first)
	ws.bytes += len(first.body)
	ws.trim()
}

func (ws *writes) trim() {
	for ws.kept.Len() > 0 {
		oldest := ws.kept.Front().Value.(*write)
		if ws.kept.Len() <= maxKeptAnswers && ws.bytes <= maxKeptBytes && time.Since(oldest.answered) < keyLifetime {
			return
		}
		ws.kept.Remove(ws.kept.Front())
		ws.bytes -= len(oldest.body)
		delete(ws.byKey, oldest.key)
	}
}

type recordedAnswer struct {
	builtAnswer
	header http.Header
}

func (a *recordedAnswer) Header() http.Header { return a.header }

// Unwrap lets a handler that waits for other sites extend the connection's deadline.
func (a *recordedAnswer) Unwrap() http.ResponseWriter { return a.ResponseWriter }
