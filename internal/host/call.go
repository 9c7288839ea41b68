package host

import (
	"context"
	"errors"
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/refusal"
	"alertnet/internal/replica"
)

// Patience says how a strong call behaves when it cannot finish at once.
type Patience struct {
	Timeout time.Duration
	// Cancel refuses the call outside a majority, instead of waiting.
	Cancel bool
}

// A strongCall is shared with the loop, which sets id or err before it answers.
type strongCall struct {
	id     event.ID
	err    error
	answer chan engine.Entry
}

// Call runs a strong operation, and returns its ID and what its machine made of
// it. The result is nil if the call is still pending after the timeout.
func (h *Host) Call(ctx context.Context, app event.App, data []byte, patience Patience) (id event.ID, result any, err error) {
	began := time.Now()
	c := &strongCall{answer: make(chan engine.Entry, 1)}
	if err := h.Enqueue(ctx, len(data), func() { h.submit(c, app, data, patience) }); err != nil {
		return id, nil, err
	}
	timer := time.NewTimer(patience.Timeout)
	defer timer.Stop()
	select {
	case entry := <-c.answer:
		if c.err == nil {
			h.Metrics.strong.Observe(time.Since(began).Seconds())
		}
		return c.id, entry.Result, c.err
	case <-timer.C:
	case <-ctx.Done():
	case <-h.ctx.Done():
	}
	// The call is in the loop, so "try again" would be no true answer.
	for err = refusal.ErrBusy; errors.Is(err, refusal.ErrBusy); {
		err = h.Run(h.ctx, func() { h.Engine.Core.Abandon(c.id) })
	}
	if err != nil {
		return id, nil, refusal.New(refusal.ErrUnavailable, "%v: the operation may still take effect", h.Err())
	}
	select {
	case entry := <-c.answer:
		result = entry.Result
	default:
	}
	return c.id, result, c.err
}

func (h *Host) submit(c *strongCall, app event.App, data []byte, patience Patience) {
	if patience.Cancel && !h.Engine.Core.Primary() {
		c.err = h.noMajority()
	} else if c.id, c.err = h.Engine.Submit(app, data, func(entry engine.Entry) { c.answer <- entry }); errors.Is(c.err, replica.ErrBusy) {
		c.err = refusal.New(refusal.ErrBusy, "%v", c.err)
	}
	if c.err != nil {
		c.answer <- engine.Entry{}
	}
}

// noMajority runs in the loop.
func (h *Host) noMajority() error {
	return refusal.New(refusal.ErrUnavailable, "no majority: %s", h.whyNotPrimary())
}
