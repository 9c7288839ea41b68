package feed

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/cap"
	"alertnet/internal/web"
)

const (
	// maxRemembered bounds both the alerts that a stream is known to have sent, and those still to be fetched.
	maxRemembered = 1000
	// soughtFor is how long the archive is asked for an alert, and gapShownFor how long status tells of a gap.
	soughtFor, gapShownFor = 24 * time.Hour, time.Hour
	// heartbeatLength is how many alerts a NAADS heartbeat lists.
	heartbeatLength = 10
)

// missed finds the alerts that a heartbeat lists and the stream did not
// bring, and fetches them from an archive laid out as that of NAADS.
// It is safe for concurrent use.
type missed struct {
	fetcher *fetcher
	holds   func(sender, identifier string) bool
	// due has a value when a heartbeat has left something to fetch.
	due chan struct{}

	mu sync.Mutex
	// heard includes what the filter dropped, which the site does not hold.
	heard   []identity
	wanted  []want
	failure error
	gap     time.Time
}

type want struct {
	cap.Reference
	since time.Time
}

func (w want) identity() identity { return identity{w.Sender, w.Identifier} }

// note takes each message once it is stored or dropped.
func (m *missed) note(a *cap.Alert) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !isHeartbeat(a) {
		id := identity{strings.Clone(a.Sender), strings.Clone(a.Identifier)}
		m.heard = newest(append(m.heard, id))
		m.wanted = slices.DeleteFunc(m.wanted, func(w want) bool { return w.identity() == id })
		return
	}
	m.wanted = slices.DeleteFunc(m.wanted, func(w want) bool { return time.Since(w.since) > soughtFor || m.holds(w.Sender, w.Identifier) })
	unknown := 0
	for _, r := range newest(a.References) {
		id := identity{strings.Clone(r.Sender), strings.Clone(r.Identifier)}
		if slices.Contains(m.heard, id) || slices.ContainsFunc(m.wanted, func(w want) bool { return w.identity() == id }) || m.holds(id.sender, id.identifier) {
			continue
		}
		unknown++
		m.wanted = newest(append(m.wanted, want{cap.Reference{Sender: id.sender, Identifier: id.identifier, Sent: r.Sent}, time.Now()}))
	}
	if unknown >= heartbeatLength && unknown == len(a.References) && len(m.heard) >= heartbeatLength {
		m.gap = time.Now()
	}
	select {
	case m.due <- struct{}{}:
	default:
	}
}

func newest[T any](list []T) []T { return list[max(0, len(list)-maxRemembered):] }

// fetch tries each wanted alert once, newest first, and hands over those that it gets.
func (m *missed) fetch(ctx context.Context, take func(context.Context, []cap.Document) error) {
	m.mu.Lock()
	wanted := slices.Clone(m.wanted)
	m.mu.Unlock()
	var failure error
	for _, w := range slices.Backward(wanted) {
		document, err := m.download(ctx, w)
		if err == nil {
			err = take(ctx, []cap.Document{document})
		}
		if err != nil {
			failure = fmt.Errorf("%.80q: %w", w.Identifier, err)
		}
		if _, paused := errors.AsType[pausedError](err); paused || ctx.Err() != nil {
			break
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure = failure
}

func (m *missed) download(ctx context.Context, w want) (_ cap.Document, err error) {
	var fetched page
	for _, path := range archivePaths(w.Reference) {
		fetched, err = m.fetcher.get(ctx, m.fetcher.home.JoinPath(path).String(), acceptAlert, cap.MaxAlertBytes, validators{})
		if status, _ := errors.AsType[web.StatusError](err); status.Code != http.StatusNotFound {
			break
		}
	}
	if err != nil {
		return cap.Document{}, err
	}
	result, err := cap.Read(fetched.body, cap.Options{})
	for _, d := range result.Documents {
		if (identity{d.Alert.Sender, d.Alert.Identifier}) == w.identity() {
			return d, nil
		}
	}
	if err == nil {
		err = errors.New("the archive answered with another alert")
	}
	return cap.Document{}, err
}

// archivePaths lists where an alert may lie. Accounts differ on whether a plus
// becomes p or _, and a parsed time does not tell -00:00 from +00:00.
func archivePaths(r cap.Reference) (paths []string) {
	name := r.Sent.Format("2006-01-02T15:04:05-07:00") + "I" + r.Identifier + ".xml"
	for _, plus := range []string{"_", "p"} {
		paths = append(paths, r.Sent.Format(time.DateOnly)+"/"+url.PathEscape(strings.NewReplacer("-", "_", ":", "_", "+", plus).Replace(name)))
	}
	return slices.Compact(paths)
}

// trouble says what is known or feared to be missing.
func (m *missed) trouble() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.failure != nil && len(m.wanted) > 0:
		return fmt.Errorf("the archive has not given %d of the missed alerts, such as %w", len(m.wanted), m.failure)
	case time.Since(m.gap) < gapShownFor:
		return fmt.Errorf("every alert in the heartbeat of %s had been missed, so earlier ones may be lost", m.gap.UTC().Format("15:04 UTC"))
	}
	return nil
}
