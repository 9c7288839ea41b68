package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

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
	// parsedBudget bounds, by their size as sent, the large inputs that are being
	// parsed, digested or queued for the store. Those over hugeInput
	// have as much again to themselves, so that the others never queue behind them.
	parsedBudget = cap.MaxAlertBytes
	hugeInput    = 1 << 20
	maxTurnWait  = 10 * time.Second
)

var (
	errIntakeFull = refusal.New(refusal.ErrBusy, "the site is taking in too many large requests: try again")
	errOverloaded = refusal.New(refusal.ErrBusy, "the site is overloaded: try again")
)

// intake bounds the memory that input from clients can take, on both ports.
type intake struct {
	taken       atomic.Int64
	parsing     chan struct{}
	large, huge *semaphore.Weighted
}

func newIntake() *intake {
	return &intake{
		parsing: make(chan struct{}, maxLargeParses),
		large:   semaphore.NewWeighted(parsedBudget), huge: semaphore.NewWeighted(parsedBudget),
	}
}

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
	if held, ok := r.Body.(heldBody); ok {
		return held.data, release, nil
	}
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

// parse is cap.Read, with large documents taking turns. Whatever the error, the
// caller calls done, once or more, when it has no more use for the documents.
func (in *intake) parse(ctx context.Context, data []byte, options cap.Options) (result cap.Result, done func(), err error) {
	done, err = in.inTurn(ctx, len(data), func() (err error) {
		result, err = cap.Read(data, options)
		return err
	})
	return result, done, err
}

// inTurn runs the parsing of so many bytes, with parse's rule for done.
func (in *intake) inTurn(ctx context.Context, length int, parse func() error) (done func(), err error) {
	done = func() {}
	if length > smallInput {
		budget, size := in.large, int64(min(length, parsedBudget))
		if size > hugeInput {
			budget = in.huge
		}
		waiting, cancel := context.WithTimeoutCause(ctx, maxTurnWait, errOverloaded)
		defer cancel()
		if budget.Acquire(waiting, size) != nil {
			return done, context.Cause(waiting)
		}
		done = sync.OnceFunc(func() { budget.Release(size) })
		if err := take(ctx, in.parsing); err != nil {
			return done, err
		}
		defer func() { <-in.parsing }()
	}
	return done, parse()
}

// take waits for a place in turns.
func take(ctx context.Context, turns chan struct{}) error {
	select {
	case turns <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxTurnWait):
		return errOverloaded
	}
}
