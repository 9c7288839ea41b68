package feed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"alertnet/cap"
	"alertnet/internal/web"
)

const (
	// downloaders bounds one feed's requests at a time.
	downloaders = 4
	acceptAlert = "application/cap+xml, application/xml;q=0.9, */*;q=0.1"
)

// A link is an address in a feed, and how far reading it has got.
type link struct {
	address  string
	title    string
	editions uint64
	// since is when this edition was first listed, and marks are of the alerts last read there.
	since time.Time
	marks []mark

	done     bool
	err      error
	failures int
	retryAt  time.Time
}

// relink lists the entries' links once each, keeping what is known of those that have not changed.
// That the site holds an entry's identifier is no reason to skip it: senders use them again.
func relink(old []*link, entries []entry, now time.Time) []*link {
	var links []*link
	byAddress := map[string]*link{}
	for _, e := range entries {
		l := byAddress[e.link]
		if l == nil {
			l = &link{address: e.link, title: e.title, since: now}
			links, byAddress[e.link] = append(links, l), l
		}
		l.editions += xxhash.Sum64String(e.edition)
	}
	for _, before := range old {
		if l := byAddress[before.address]; l != nil && l.editions == before.editions {
			*l = *before
		} else if l != nil {
			l.marks = before.marks
		}
	}
	return links
}

type download struct {
	link      *link
	documents []cap.Document
	err       error
}

// follow reads the links that are due, untried and new ones first. It starts none
// after a while, so that slow links cannot keep the feed's next news waiting.
func (p *poller) follow(ctx context.Context) error {
	now := time.Now()
	due := slices.DeleteFunc(slices.Clone(p.links), func(l *link) bool { return l.done || l.retryAt.After(now) })
	slices.SortStableFunc(due, func(a, b *link) int { return cmp.Or(cmp.Compare(a.failures, b.failures), b.since.Compare(a.since)) })
	starting, stopStarting := context.WithTimeout(ctx, max(p.every, p.fetcher.client.Timeout))
	defer stopStarting()

	var failure error
	results := p.download(ctx, starting, due)
	for first := range results {
		batch := []download{first}
		for range len(results) {
			batch = append(batch, <-results)
		}
		if err := p.take(ctx, batch); err != nil {
			failure = cmp.Or(failure, err)
			stopStarting()
		}
	}
	return failure
}

func (p *poller) download(ctx, starting context.Context, links []*link) <-chan download {
	queue := make(chan *link, len(links))
	for _, l := range links {
		queue <- l
	}
	close(queue)
	results := make(chan download, 2*downloaders)
	var workers sync.WaitGroup
	for range min(downloaders, len(links)) {
		workers.Go(func() {
			for l := range queue {
				if starting.Err() != nil {
					return
				}
				documents, err := p.fetcher.getAlerts(ctx, l.address)
				results <- download{l, documents, err}
			}
		})
	}
	go func() {
		workers.Wait()
		close(results)
	}()
	return results
}

func (f *fetcher) getAlerts(ctx context.Context, address string) ([]cap.Document, error) {
	fetched, err := f.get(ctx, address, acceptAlert, cap.MaxAlertBytes, validators{})
	if err != nil {
		return nil, err
	}
	result, err := cap.Read(fetched.body, cap.Options{})
	return result.Documents, err
}

// take stores a batch. It returns an error if the store failed.
func (p *poller) take(ctx context.Context, batch []download) error {
	var documents []cap.Document
	for _, d := range batch {
		documents = append(documents, d.documents...)
	}
	stored := p.gate.admit(ctx, documents)
	for _, d := range batch {
		l := d.link
		l.done, l.err = d.err == nil && stored == nil, d.err
		if d.err == nil {
			l.marks = marksOf(d.documents)
			continue
		}
		if _, paused := errors.AsType[pausedError](d.err); paused {
			continue // It was not asked for, so it keeps its turn.
		}
		l.failures++
		l.retryAt = time.Now().Add(max(p.backoff(l.failures)-p.every, web.RetryAfter(d.err)))
	}
	return stored
}
