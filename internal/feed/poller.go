package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
	"alertnet/internal/times"
	"alertnet/internal/web"
)

const (
	longestBackoff = 5 * time.Minute

	// parting is how long a poller that is stopped may take to store what it has held back.
	parting = 2 * time.Second

	acceptFeed = "application/atom+xml, application/rss+xml;q=0.9, application/xml;q=0.8, */*;q=0.1"
)

// A poller reads one feed, on one goroutine.
type poller struct {
	config  Config
	every   time.Duration
	fetcher *fetcher
	gate    *gate
	keeper  *keeper

	known  validators
	window window
	// links are those of the feed as last read.
	links []*link
	// embedded are the alerts in the feed as last read, and flaw is what was wrong with it.
	embedded []mark
	flaw     error
	// doubt says why it may not list all that is in force.
	doubt error
	// wrapper is the root element of the last page that had alerts.
	wrapper string
	// edition is its own times.
	edition edition
}

// newPollers gives a feed's poller, and a second if it keeps its Cancels apart. Neither's failure stops the other.
func newPollers(c Config, sink source.Sink, hazards *alert.Hazards, log logrus.FieldLogger, paused *pauses) ([]*poller, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c, _ = c.filled() // Validate has reported any failure.
	p, err := newPoller(c, sink, hazards, newHealth(c.Name, "feed", log), paused)
	if err != nil || c.CancelURL == "" {
		return []*poller{p}, err
	}
	c.Name, c.URL, c.Complete = c.Name+"/cancels", strings.TrimSpace(c.CancelURL), nil
	cancels, err := newPoller(c, sink, hazards, newHealth(c.Name, "feed", log), paused)
	if err != nil {
		return nil, err
	}
	cancels.window = window{since: time.Now().Add(-cancelsLookBack), overlap: cancelsOverlap}
	if !strings.EqualFold(cancels.fetcher.home.Scheme+hostPort(cancels.fetcher.home), p.fetcher.home.Scheme+hostPort(p.fetcher.home)) {
		cancels.fetcher.token = ""
	}
	return []*poller{p, cancels}, nil
}

func newPoller(c Config, sink source.Sink, hazards *alert.Hazards, h *health, paused *pauses) (*poller, error) {
	p := &poller{config: c, every: c.Every.Or(defaultEvery), window: window{since: time.Now().Add(-lookBack), overlap: overlap}}
	var err error
	if p.fetcher, err = newFetcher(c, paused); err != nil {
		return nil, err
	}
	p.keeper = newKeeper(c, sink)
	p.gate, err = newGate(c.Filter, sink, hazards, h)
	p.gate.store = p.keeper.store
	return p, err
}

func (p *poller) run(ctx context.Context) {
	defer p.fetcher.transport.CloseIdleConnections()
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), parting)
		defer cancel()
		if err := p.keeper.flush(ctx); err != nil {
			p.gate.health.log.WithError(err).Warn("the latest expiries were not stored")
		}
	}()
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
	if afresh, err := p.keeper.open(); err != nil {
		return err
	} else if afresh {
		p.known, p.links = validators{}, nil
	}
	if err := p.fetch(ctx); err != nil {
		// An extension that was held back must not be lost to an outage.
		return cmp.Or(err, p.keeper.interrupt(ctx))
	}
	wanted, err := p.keeper.review(ctx, p.listing())
	if err != nil {
		return fmt.Errorf("store alerts: %w", err)
	}
	isWanted := func(m mark) bool { return wanted[m.key] }
	if slices.ContainsFunc(p.embedded, isWanted) {
		p.known = validators{}
	}
	for _, l := range p.links {
		l.done = l.done && !slices.ContainsFunc(l.marks, isWanted)
	}
	return nil
}

// fetch reads the feed and its links, and stores their alerts.
func (p *poller) fetch(ctx context.Context) error {
	began := time.Now()
	address := p.window.fill(p.config.URL)
	fetched, err := p.fetcher.get(ctx, address, acceptFeed, cap.MaxInputBytes, p.known)
	var documents []cap.Document
	var interrupted bool
	switch {
	case errors.Is(err, errNotModified):
	case err != nil:
		return err
	default:
		p.known = validators{}
		c, err := readPage(fetched, p.wrapper)
		if err != nil {
			return err
		}
		// That one page is unchanged says nothing of the next, or of another address.
		if c.next != "" || address != p.config.URL {
			fetched.validators = validators{}
		}
		c = p.readPages(ctx, fetched, c)
		if interrupted = c.interrupted; len(c.documents)+len(c.entries) > 0 {
			p.wrapper = c.root
		}
		documents, p.embedded, p.links = c.documents, marksOf(c.documents), relink(p.links, c.entries, began)
		p.flaw, p.doubt = c.flaw, cmp.Or(c.flaw, c.doubt)
		p.edition = edition{Updated: c.updated, Modified: parseStamp(fetched.header.Get("Last-Modified"))}
	}
	p.keeper.begin(newAnswer(began, fetched.header, p.edition, p.doubt))
	if err := p.gate.admit(ctx, documents); err != nil {
		return err
	}
	p.known = fetched.validators
	if err := p.follow(ctx); err != nil {
		return err
	}
	p.window.advance(began, !interrupted && !slices.ContainsFunc(p.links, func(l *link) bool { return !l.done }))
	return nil
}

func (p *poller) listing() listing {
	all := listing{marks: slices.Clone(p.embedded)}
	for _, l := range p.links {
		all.marks = append(all.marks, l.marks...)
		if !l.done {
			all.unreadSince = times.Later(all.unreadSince, l.since)
		}
	}
	return all
}

// verdict says whether a feed that could be read works, and what is wrong with it.
func (p *poller) verdict() (works bool, problem error) {
	var failed []*link
	untried := 0
	for _, l := range p.links {
		if l.err != nil {
			failed = append(failed, l)
		} else if !l.done && l.marks == nil {
			untried++
		}
	}
	total := len(p.links) + len(p.embedded)
	switch {
	case len(failed) == 0 && untried > 0:
		return untried < total, fmt.Errorf("%d of %d entries are still to be fetched", untried, total)
	case len(failed) == 0:
		return true, cmp.Or(p.flaw, p.keeper.trouble())
	}
	return len(failed)+untried < total, fmt.Errorf("%d of %d entries failed, such as %.60q: %w", len(failed), total, failed[0].title, failed[0].err)
}
