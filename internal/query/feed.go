package query

import (
	"cmp"
	"context"
	"sync"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/feed"
	"alertnet/internal/incident"
)

const (
	// maxFeedItems bounds the live alerts, and the endings; maxFeedScan bounds the search for each.
	maxFeedItems = 10_000
	maxFeedScan  = 100_000
	// feedReuse is how long a feed is served again while no alert has arrived.
	feedReuse = time.Second
)

// feedCache keeps each listed alert's heading, since the feed may be open to anyone.
type feedCache struct {
	mu     sync.Mutex
	items  []feed.Item
	byID   map[alert.ID]feed.Item
	built  time.Time
	alerts int
}

// FeedItems returns the live Actual alerts, and the recent Cancels and all-clears.
func (q *Reader) FeedItems(ctx context.Context) ([]feed.Item, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	c := &q.feed
	c.mu.Lock()
	defer c.mu.Unlock()
	q.board.RLock()
	count := q.board.Index.Count()
	q.board.RUnlock()
	if count == c.alerts && time.Since(c.built) < feedReuse {
		return c.items, nil
	}
	var items []feed.Item
	byID := map[alert.ID]feed.Item{}
	recent := q.positionAt(q.host.Now().Add(-feed.EndingsListedFor))
	err := cmp.Or(
		q.eachActual(incident.Active, func(a incident.Alert) bool {
			if a.Live {
				items = q.listInFeed(items, byID, a)
			}
			return len(items) < maxFeedItems
		}),
		q.eachActual("", func(a incident.Alert) bool {
			if a.Ending && a.Position > recent {
				items = q.listInFeed(items, byID, a)
			}
			return a.Position > recent && len(items) < 2*maxFeedItems
		}))
	if err == nil {
		c.items, c.byID, c.built, c.alerts = items, byID, time.Now(), count
	}
	return items, err
}

func (q *Reader) eachActual(state incident.State, visit func(incident.Alert) (more bool)) error {
	page := incident.Page{Limit: incident.MaxLimit, Order: incident.NewestFirst}
	for range maxFeedScan / incident.MaxLimit {
		q.board.RLock()
		alerts, next, err := q.board.Index.Alerts(incident.Filter{State: state, Status: "Actual"}, page, q.host.Now())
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

func (q *Reader) listInFeed(items []feed.Item, byID map[alert.ID]feed.Item, a incident.Alert) []feed.Item {
	item, known := q.feed.byID[a.ID]
	if !known {
		r, alert, err := q.load(a.Position)
		if err != nil {
			return items
		}
		item = feed.Item{ID: a.ID.String(), Alert: heading(alert), Received: moment(r.Received)}
	}
	if byID[a.ID] = item; feed.IsPublic(item.Alert) {
		items = append(items, item)
	}
	return items
}
