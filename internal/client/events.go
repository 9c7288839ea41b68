package client

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"alertnet/internal/model"
)

// maxEventBytes bounds one line of the event stream.
const maxEventBytes = 4 << 20

// Events that Follow makes or passes on, besides the kinds of model.Entry.
const (
	// Connected and Lost tell of the connection. Lost has the cause as its Data.
	Connected = "connected"
	Lost      = "lost"
	// Gap says that the site no longer keeps some of what was asked for.
	Gap = "gap"
)

// An Event is one item of a site's stream. Data is JSON.
type Event struct{ ID, Kind, Data string }

// Follow hands each event after the given ID to handle, once and in order,
// until ctx ends or handle fails. An empty ID means now. It fails if the site
// cannot be reached at first; later it reconnects and resumes.
func (c *Client) Follow(ctx context.Context, after string, handle func(Event) error) error {
	if after == "" {
		// With no ID to resume from, a break before the first event would leave a gap.
		var status model.Status
		if err := c.Get(ctx, "/v1/status", nil, &status); err != nil {
			return err
		}
		after = status.Cursor
	}
	f := follower{client: c, after: after, handle: handle}
	for {
		err := f.stream(ctx)
		if !f.reached || !errors.Is(err, ErrUnreachable) && StatusOf(err) < http.StatusInternalServerError && !busy(err) {
			return err
		}
		if f.failures++; f.failures == 1 {
			if err := handle(Event{Kind: Lost, Data: err.Error()}); err != nil {
				return err
			}
		}
		if err := sleep(ctx, pauseAfter(err, min(f.failures, 5))); err != nil {
			return err
		}
	}
}

type follower struct {
	client   *Client
	after    string
	handle   func(Event) error
	reached  bool
	failures int
}

func (f *follower) stream(ctx context.Context) error {
	body, err := f.client.Open(ctx, "/v1/events", url.Values{"after": {f.after}})
	if err != nil {
		return err
	}
	defer body.Close()
	f.reached, f.failures = true, 0
	if err := f.handle(Event{Kind: Connected}); err != nil {
		return err
	}
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxEventBytes)
	var event Event
	for lines.Scan() {
		name, value, _ := strings.Cut(lines.Text(), ":")
		switch value = strings.TrimPrefix(value, " "); {
		case name == "id":
			event.ID = value
		case name == "event":
			event.Kind = value
		case name == "data":
			event.Data += value
		case lines.Text() == "": // Only a whole event counts, so one that is cut short comes again.
			if err := f.dispatch(event); err != nil {
				return err
			}
			event = Event{}
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return fmt.Errorf("%w at %s: it closed the stream", ErrUnreachable, f.client.base)
}

func (f *follower) dispatch(event Event) error {
	if event.ID != "" {
		f.after = event.ID
	}
	if event.Kind == "" || event.Kind == "ping" {
		return nil
	}
	return f.handle(event)
}
