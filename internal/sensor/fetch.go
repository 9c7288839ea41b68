package sensor

import (
	"cmp"
	"context"
	"errors"
	"time"

	"alertnet/internal/sensor/query"
)

var errStuck = errors.New("the source does not answer")

// fetch is one poll of a JSON address or a folder. It does not wait for ever, because
// a read from a lost file server cannot be cancelled, and live alerts must still be renewed.
func (p *plan) fetch(ctx context.Context, states map[string]state, since time.Time) poll {
	g := p.gather(states, since)
	if p.poller == nil {
		return g.failed(errors.New("there is no history to read, because the readings are sent to a running site"))
	} else if !p.polling.CompareAndSwap(false, true) {
		return g.failed(errStuck)
	}
	if states[wholeRule].Judged.IsZero() {
		since = time.Time{} // A gauge that is silent from the start is to be listed too.
	}
	done := make(chan poll, 1)
	go func() {
		result := g.poll(ctx, since)
		p.polling.Store(false)
		done <- result
	}()
	select {
	case result := <-done:
		return result
	case <-ctx.Done():
		return g.failed(ctx.Err())
	case <-time.After(p.expires/4 + time.Second):
		return g.failed(errStuck)
	}
}

func (g *gathering) poll(ctx context.Context, since time.Time) poll {
	found, err := g.plan.poller.Poll(ctx, since, g.take)
	if err != nil {
		return g.failed(err)
	}
	result := g.finish(true)
	result.defect, result.warnings = cmp.Or(query.Text(found.Defect), result.defect), found.Warnings
	return result
}
