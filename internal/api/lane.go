package api

import (
	"bytes"
	"net/http"
	"sync/atomic"

	"alertnet/internal/refusal"
)

// unsentBudget is shared by a lane's large answers while their clients read them.
const unsentBudget = 128 << 20

// A lane bounds the memory of requests that may load many alerts. It builds a few
// answers at a time, and sends them afterwards, so a slow reader holds no turn.
type lane struct {
	turns  chan struct{}
	unsent atomic.Int64
}

func newLane(turns int) *lane { return &lane{turns: make(chan struct{}, turns)} }

func (l *lane) serve(serve handler, w http.ResponseWriter, r *http.Request) error {
	answer := &builtAnswer{ResponseWriter: w, status: http.StatusOK}
	if err := l.build(serve, answer, r); err != nil {
		return err
	}
	if size := int64(answer.body.Len()); size > smallInput {
		defer l.unsent.Add(-size)
		if others := l.unsent.Add(size) - size; others > unsentBudget {
			w.Header().Del("Content-Length")
			return refusal.New(refusal.ErrBusy, "the site is sending too many large answers: try again")
		}
	}
	w.WriteHeader(answer.status)
	_, _ = answer.body.WriteTo(w)
	return nil
}

func (l *lane) build(serve handler, w http.ResponseWriter, r *http.Request) error {
	if err := take(r.Context(), l.turns); err != nil {
		return err
	}
	defer func() { <-l.turns }()
	return serve(w, r)
}

type builtAnswer struct {
	http.ResponseWriter
	status int
	body   bytes.Buffer
}

func (a *builtAnswer) WriteHeader(status int)      { a.status = status }
func (a *builtAnswer) Write(p []byte) (int, error) { return a.body.Write(p) }
