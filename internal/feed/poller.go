package feed

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
	"alertnet/internal/web"
)

const (
	longestBackoff = 5 * time.Minute
	// lookBack and overlap set {since}: that long before the first poll, or before the last good one.
	lookBack = time.Hour
	overlap  = 5 * time.Minute

	acceptFeed = "application/atom+xml, application/rss+xml;q=0.9, application/xml;q=0.8, */*;q=0.1"
)

// A poller reads one feed, on one goroutine.
type poller struct {
	config  Config
	every   time.Duration
	fetcher *fetcher
	gate    *gate

	known validators
	since time.Time
	// links are those of the feed as last read.
	links []*link
	// flaw is what was wrong with the feed as last read.
	flaw     error
	embedded int
}

func newPoller(c Config, sink source.Sink, hazards *alert.Hazards, h *health) (*poller, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	p := &poller{config: c, every: c.Every.Or(defaultEvery), since: time.Now().Add(-lookBack)}
	var err error
	if p.fetcher, err = newFetcher(c); err != nil {
		return nil, err
	}
	p.gate, err = newGate(c.Filter, sink, hazards, h)
	return p, err
}

func (p *poller) run(ctx context.Context) {
	defer p.fetcher.transport.CloseIdleConnections()
	for failures := 0; ; {
		err := p.poll(ctx)
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			failures = 0
			p.gate.health.report(p.verdict())
		} else {
			failures++
			p.gate.health.report(false, err)
		}
		pause := max(p.backoff(failures), web.RetryAfter(err))
		// Sites that start together drift apart, so that the second finds the alerts already held.
		if !sleep(ctx, pause+rand.N(p.every/10)) {
			return
		}
	}
}

func (p *poller) backoff(failures int) time.Duration {
	return web.Backoff(failures, p.every, max(p.every, longestBackoff))
}

// poll returns an error if the feed as a whole failed.
func (p *poller) poll(ctx context.Context) error {
	began := time.Now()
	address := strings.ReplaceAll(strings.TrimSpace(p.config.URL), "{since}", p.since.UTC().Format(time.RFC3339))
	fetched, err := p.fetcher.get(ctx, address, acceptFeed, cap.MaxInputBytes, p.known)
	var documents []cap.Document
	switch {
	case errors.Is(err, errNotModified):
		fetched.validators = p.known
	case err != nil:
		return err
	default:
		p.known = validators{}
		if documents, err = p.read(fetched); err != nil {
			return err
		}
	}
	if err := p.gate.admit(ctx, documents); err != nil {
		return err
	}
	p.known, p.since = fetched.validators, began.Add(-overlap)
	return p.follow(ctx)
}

// read notes the page's links and returns the alerts embedded in it.
func (p *poller) read(fetched page) ([]cap.Document, error) {
	if len(bytes.TrimSpace(fetched.body)) == 0 {
		return nil, errors.New("the answer is empty")
	}
	result, capErr := cap.Read(fetched.body, cap.Options{})
	listing, err := readIndex(fetched.body, fetched.url)
	if len(result.Documents)+len(listing.entries) == 0 {
		switch {
		case listing.root == "" || listing.root == "html":
			return nil, errors.New("the answer is not Atom, RSS or CAP")
		case err != nil:
			return nil, fmt.Errorf("read the feed: %w", err)
		case !errors.Is(capErr, cap.ErrNoAlert):
			return nil, fmt.Errorf("read the feed: %w", capErr)
		}
	}
	p.flaw, p.embedded = nil, len(result.Documents)
	if err != nil && len(listing.entries) > 0 {
		p.flaw = fmt.Errorf("read only part of the feed: %w", err)
	}
	for _, problem := range result.Problems {
		if problem.Level == "error" && !errors.Is(capErr, cap.ErrNoAlert) {
			p.flaw = fmt.Errorf("skipped an alert at line %d: %s", problem.Line, problem.Message)
		}
	}
	p.links = relink(p.links, listing.entries)
	return result.Documents, nil
}

// verdict says whether a feed that could be read works, and what is wrong with it.
func (p *poller) verdict() (works bool, problem error) {
	var failed []*link
	for _, l := range p.links {
		if l.err != nil {
			failed = append(failed, l)
		}
	}
	if len(failed) == 0 {
		return true, p.flaw
	}
	total := len(p.links) + p.embedded
	return len(failed) < total, fmt.Errorf("%d of %d entries failed, such as %.60q: %w", len(failed), total, failed[0].title, failed[0].err)
}
