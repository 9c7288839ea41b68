package query

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/feed"
	"alertnet/internal/incident"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

const (
	// maxFeedItems bounds the live alerts, and the endings; maxFeedScan bounds the search for each.
	maxFeedItems = 10_000
	maxFeedScan  = 100_000
	// maxSummaryBytes bounds what an entry repeats of its alert's description.
	maxSummaryBytes = 500
	// feedReuse is how long a feed is served again while no alert has arrived.
	feedReuse = time.Second
)

// feedCache keeps each listed alert's heading, since the feed may be open to anyone.
type feedCache struct {
	mu      sync.Mutex
	items   []feed.Item
	byID    map[alert.ID]candidate
	gauges  gaugeChoice
	built   time.Time
	alerts  int
	senders []string
}

// A candidate is an alert that the feed may list.
type candidate struct {
	feed.Item
	relayed bool
	// gauge is what it measures, if it comes from a sensor rule or Prometheus.
	gauge string

	// These are as the index has them at the moment.
	incident alert.ID
	severity alert.Severity
	live     bool
}

// isPublished takes any public alert if no senders are named. Anyone can write
// a sender's name, so what came from a feed or a stream is never theirs.
func isPublished(a *cap.Alert, relayed bool, senders []string) bool {
	return feed.IsPublic(a) && (len(senders) == 0 || !relayed && slices.Contains(senders, a.Sender))
}

func wasRelayed(r store.Record) bool {
	_, digest := alertlog.PayloadOf(r.Event)
	return incident.IsRelayed(digest)
}

// FeedDocument returns a published alert's bytes. It answers alike for any other alert and for none.
func (q *Reader) FeedDocument(ctx context.Context, id string, senders []string) ([]byte, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	missing := refusal.New(refusal.ErrNotFound, "there is no such public alert")
	found, err := q.lookUp(id)
	if errors.Is(err, refusal.ErrNotFound) {
		return nil, missing
	} else if err != nil {
		return nil, err
	}
	r, parsed, err := q.load(found.Position)
	if err != nil {
		return nil, err
	}
	if !isPublished(parsed, wasRelayed(r), senders) {
		return nil, missing
	}
	return r.Body, nil
}

// FeedItems returns the senders' live public alerts, and their recent Cancels and all-clears.
func (q *Reader) FeedItems(ctx context.Context, senders []string) ([]feed.Item, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	c := &q.feed
	c.mu.Lock()
	defer c.mu.Unlock()
	q.board.RLock()
	count := q.board.Index.Count()
	q.board.RUnlock()
	if count == c.alerts && time.Since(c.built) < feedReuse && slices.Equal(senders, c.senders) {
		return c.items, nil
	}
	var found []candidate
	byID := map[alert.ID]candidate{}
	consider := func(a incident.Alert) {
		if next, ok := q.candidateOf(a); ok {
			if byID[a.ID] = next; isPublished(next.Alert, next.relayed, senders) {
				found = append(found, next)
			}
		}
	}
	recent := q.positionAt(q.host.Now().Add(-feed.EndingsListedFor))
	err := cmp.Or(
		q.eachActive(func(a incident.Alert) bool {
			if a.Live {
				consider(a)
			}
			return len(found) < maxFeedItems
		}),
		q.eachEnding(recent, func(a incident.Alert) bool {
			consider(a)
			return len(found) < 2*maxFeedItems
		}))
	if err != nil {
		return nil, err
	}
	c.items, c.byID, c.built, c.alerts, c.senders = c.gauges.once(found), byID, time.Now(), count, senders
	return c.items, nil
}

func (q *Reader) eachActive(visit func(incident.Alert) (more bool)) error {
	page := incident.Page{Limit: incident.MaxLimit, Order: incident.NewestFirst}
	for range maxFeedScan / incident.MaxLimit {
		q.board.RLock()
		alerts, next, err := q.board.Index.Alerts(incident.Filter{State: incident.Active, Status: "Actual"}, page, q.host.Now())
		q.board.RUnlock()
		for _, a := range alerts {
			if !visit(a) {
				return nil
			}
		}
		if page.After = next; next == "" || err != nil {
			return err
		}
	}
	return nil
}

func (q *Reader) eachEnding(after uint64, visit func(incident.Alert) (more bool)) error {
	before := uint64(store.End)
	for range maxFeedScan / incident.MaxLimit {
		q.board.RLock()
		endings, next, err := q.board.Index.Endings(after, before, q.host.Now())
		q.board.RUnlock()
		for _, a := range endings {
			if !visit(a) {
				return nil
			}
		}
		if before = next; next == 0 || err != nil {
			return err
		}
	}
	return nil
}

func (q *Reader) candidateOf(a incident.Alert) (c candidate, ok bool) {
	if c, ok = q.feed.byID[a.ID]; !ok {
		r, parsed, err := q.load(a.Position)
		if err != nil {
			return c, false
		}
		c.Item = feed.Item{ID: a.ID.String(), Alert: feedHeading(parsed), Received: moment(r.Received)}
		c.relayed, c.gauge = wasRelayed(r), strings.Clone(incident.Gauge(parsed))
	}
	c.incident, c.severity, c.live = a.Incident, a.Severity, a.Live
	return c, true
}

// feedHeading adds what an entry shows beside its title.
func feedHeading(a *cap.Alert) *cap.Alert {
	short := heading(a)
	if len(short.Info) > 0 {
		from, to := &a.Info[0], &short.Info[0]
		to.SenderName, to.Description = clip(from.SenderName), strings.Clone(alert.Clip(from.Description, maxSummaryBytes))
		if len(from.Category) > 0 {
			to.Category = []string{clip(from.Category[0])}
		}
	}
	return short
}

// positionAt returns the last position received before a time, or the base.
func (q *Reader) positionAt(t time.Time) uint64 {
	q.board.RLock()
	base, last := q.board.Base, q.board.Position
	q.board.RUnlock()
	return base + uint64(sort.Search(int(last-base), func(i int) bool {
		r, err := q.host.Store.Header(base + uint64(i) + 1)
		return err != nil || r.Received >= t.UnixMilli()
	}))
}
