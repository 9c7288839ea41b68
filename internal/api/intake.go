package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"alertnet/cap"
	"alertnet/internal/refusal"
)

const (
	// smallInput is always let in, so that ordinary alerts pass whatever else
	// arrives. The limits on connections bound the total.
	smallInput = 64 << 10
	// intakeBudget is shared by all that is larger.
	intakeBudget = 96 << 20
	// maxLargeParses bounds the large documents being parsed, which takes several times their size.
	maxLargeParses = 2
	maxTurnWait    = 10 * time.Second
)

var errIntakeFull = refusal.New(refusal.ErrBusy, "the site is taking in too many large requests: try again")

// intake bounds the memory that input from clients can take, on both ports.
type intake struct {
	taken   atomic.Int64
	parsing chan struct{}
}

func newIntake() *intake { return &intake{parsing: make(chan struct{}, maxLargeParses)} }

// A meter charges for bytes as they arrive, so that a promise of many reserves none.
type meter struct {
	io.Reader
	intake        *intake
	read, charged int64
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if m.read += int64(n); m.read > smallInput {
		m.charged += int64(n)
		if m.intake.taken.Add(int64(n)) > intakeBudget {
			return 0, errIntakeFull
		}
	}
	return n, err
}

func (m *meter) release() {
	m.intake.taken.Add(-m.charged)
	m.read, m.charged = 0, 0
}

// readBody returns a request's body. The caller releases it when it is done with.
func (in *intake) readBody(r *http.Request, limit int64) (body []byte, release func(), err error) {
	release = func() {}
	switch {
	case r.ContentLength > limit:
	case r.ContentLength >= 0 && r.ContentLength <= smallInput:
		body = make([]byte, r.ContentLength)
		_, err = io.ReadFull(r.Body, body)
	default:
		m := &meter{Reader: io.LimitReader(r.Body, limit+1), intake: in}
		body, err = io.ReadAll(m)
		release = m.release
	}
	switch {
	case max(r.ContentLength, int64(len(body))) > limit:
		err = fmt.Errorf("the request is %w: the limit is %d MiB", cap.ErrTooLarge, limit>>20)
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("the request arrived too slowly: %w", os.ErrDeadlineExceeded)
	case err != nil && !errors.Is(err, refusal.ErrBusy):
		err = invalid("the request was cut short: %v", err)
	case err == nil:
		err = hold(r)
	}
	if err != nil {
		release()
	}
	return body, release, err
}

// parse is cap.Read, with large documents taking turns.
func (in *intake) parse(ctx context.Context, data []byte, options cap.Options) (cap.Result, error) {
	if len(data) > smallInput {
		if err := take(ctx, in.parsing); err != nil {
			return cap.Result{}, err
		}
		defer func() { <-in.parsing }()
	}
	return cap.Read(data, options)
}

// take waits for a place in turns.
func take(ctx context.Context, turns chan struct{}) error {
	select {
	case turns <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxTurnWait):
		return refusal.New(refusal.ErrBusy, "the site is overloaded: try again")
	}
}
