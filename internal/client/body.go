package client

import (
	"context"
	"errors"
	"io"
	"time"
)

// uploadTimePerByte allows for a line of 64 kbit/s.
const uploadTimePerByte = 125 * time.Microsecond

var errSilent = errors.New("it has stopped answering")

// A watchedBody gives up on a request when the site keeps it waiting. The time
// that the caller spends between reads, say on a paused pager, does not count.
type watchedBody struct {
	client   *Client
	ctx      context.Context
	cancel   context.CancelCauseFunc
	patience time.Duration
	timer    *time.Timer
	source   io.ReadCloser
}

func watch(ctx context.Context, c *Client, patience time.Duration) *watchedBody {
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(patience, func() { cancel(errSilent) })
	return &watchedBody{client: c, ctx: ctx, cancel: cancel, patience: patience, timer: timer}
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.patience)
	n, err := b.source.Read(p)
	b.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.explain(err)
	}
	return n, err
}

func (b *watchedBody) Close() error {
	b.timer.Stop()
	defer b.cancel(nil)
	if b.source == nil {
		return nil
	}
	return b.source.Close()
}

func (b *watchedBody) explain(err error) error {
	if cause := context.Cause(b.ctx); errors.Is(cause, errSilent) {
		err = cause
	} else if cause != nil {
		return b.ctx.Err()
	}
	return b.client.unreachable(err)
}
