package notify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"alertnet/internal/silence"
	"alertnet/internal/web"
)

const (
	tick      = 50 * time.Millisecond
	pollEvery = time.Second
	// restFactor is how much longer than a review the pause after it lasts, so that a flood of alerts keeps the processor.
	restFactor = 4
	// longestRest bounds that pause, since an unrelated alert waits for it too.
	longestRest = 100 * time.Millisecond
	// longestStart is how long after a start a warning may take to show again, and still count as told.
	longestStart = 15 * time.Minute
	// goneFor is how long a webhook that answers 410 is left alone.
	goneFor = time.Hour
)

// A loop drives the ledger with the clock, the store and the channels, on one goroutine.
type loop struct {
	*Notifier
	ledger *ledger
	turns  *turns
	// inForce is nil unless silences are heeded.
	inForce func() *silence.Set

	applied []*outlet
	busy    map[string]bool
	paused  map[string]time.Time
	results chan attempt
	// outbox holds records not yet published, up to maxInbox.
	outbox           [][]byte
	announce         bool
	leaving          bool
	sharersUnsaved   bool
	restUntil        time.Time
	polled           time.Time
	writeFailed      time.Time
	lastWriteFailure error
}

type attempt struct {
	outlet  *outlet
	parcels []parcel
	err     error
}

func newLoop(n *Notifier) *loop {
	return &loop{
		Notifier: n, ledger: newLedger(n.site), turns: &turns{self: n.site.ID(), sharers: map[string]*sharer{}},
		busy: map[string]bool{}, paused: map[string]time.Time{}, results: make(chan attempt), announce: true,
	}
}

func (l *loop) run(ctx context.Context) {
	l.turns.started = time.Now()
	for _, warned := range l.ledger.watch.warnings {
		l.ledger.watch.fadeBy(warned, l.turns.started.Add(longestStart))
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		l.step(ctx, time.Now())
		ticks := ticker.C
		if !l.Enabled() && len(l.ledger.tracks)+len(l.ledger.watch.warnings)+len(l.outbox) == 0 && l.lastWriteFailure == nil && !time.Now().Before(l.restUntil) {
			ticks = nil
		}
		select {
		case <-ctx.Done():
			l.finish()
			return
		case result := <-l.results:
			l.conclude(result, time.Now())
		case done := <-l.leaves:
			l.leave(ctx, time.Now())
			close(done)
		case <-ticks:
		case <-l.wake:
		}
	}
}

func (l *loop) step(ctx context.Context, now time.Time) {
	if !now.Before(l.restUntil) {
		l.review(now)
		l.restUntil = time.Now().Add(min(restFactor*time.Since(now), longestRest))
	}
	if site, can := l.site.(doubter); can && site.InDoubt() {
		return
	}
	if now.Sub(l.writeFailed) >= firstRetry {
		l.write(ctx, now.Add(tick))
	}
	// A store that fails holds nothing back: a duplicate is better than silence.
	for _, o := range l.applied {
		if !l.busy[o.name] && !now.Before(l.paused[o.name]) && ctx.Err() == nil {
			l.dispatch(ctx, o, now)
		}
	}
}

// finish keeps what a clean stop would otherwise lose.
func (l *loop) finish() {
	for len(l.busy) > 0 {
		if result := <-l.results; result.err == nil {
			l.conclude(result, time.Now())
		} else {
			delete(l.busy, result.outlet.name)
		}
	}
	l.review(time.Now())
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	l.write(ctx, time.Now().Add(time.Hour))
}

func (l *loop) review(now time.Time) {
	l.mu.Lock()
	in, outlets := l.inbox, l.outlets
	l.inbox = inbox{}
	l.trouble = l.lastWriteFailure
	if l.ledger.full {
		l.trouble = fmt.Errorf("more than %d incidents are being followed, so new ones are not notified", maxTracks)
	}
	l.mu.Unlock()

	l.adopt(outlets)
	l.ledger.line.form(l.ledger.routes)
	var deliveries []Record
	for _, h := range in.records {
		// A newcomer may have been given a snapshot instead of our earlier announcement.
		l.announce = l.announce || l.turns.sharer(h.site).Latest.IsZero() && h.site != l.turns.self
		if !l.turns.learn(h.site, h.record, now) {
			continue
		}
		l.sharersUnsaved = true
		if h.record.Outcome == Delivered {
			deliveries = append(deliveries, h.record)
			l.noteDeliveryBy(h.site, h.record.Receiver)
		}
	}
	l.tellReceivers(now)

	for _, id := range slices.Sorted(maps.Keys(in.changed)) {
		l.ledger.changed(id)
	}
	l.ledger.owners = append(l.ledger.owners, in.owners...)
	poll := now.Sub(l.polled) >= pollEvery
	if poll {
		l.polled = now
		l.ledger.poll(now)
		for receiver, count := range l.ledger.abandon(now) {
			l.log.WithField("receiver", receiver).Errorf("gave up on %d notifications", count)
		}
	}
	for _, b := range in.bulletins {
		l.ledger.announce(b, now)
	}
	l.reviewSilences(now)
	l.reviewAbsences(in.idle, now)
	l.ledger.review(deliveries, now)
	if len(l.applied) > 0 && (poll || l.waiting()) {
		l.turns.setActive(l.site.Active(), now)
		l.dropStaleIdle(now)
	}
}

func (l *loop) waiting() bool {
	return slices.ContainsFunc(l.applied, func(o *outlet) bool { return len(l.ledger.queued[o.name]) > 0 })
}

func (l *loop) adopt(outlets []*outlet) {
	if slices.Equal(outlets, l.applied) {
		return
	}
	routes := map[string]*route{}
	for _, o := range outlets {
		routes[o.name] = o.route
	}
	l.applied, l.announce = outlets, true
	l.ledger.reroute(routes)
	clear(l.paused)
}

func (l *loop) tellReceivers(now time.Time) {
	self := l.turns.sharer(l.turns.self)
	if l.announce && (len(l.applied)+len(self.Receivers) > 0 || l.leaving || self.Away != nil) {
		l.publish(Record{Receivers: slices.Sorted(maps.Keys(l.ledger.routes)), Leaving: l.leaving}, now)
	}
	l.announce = false
}

func (l *loop) dispatch(ctx context.Context, o *outlet, now time.Time) {
	parcels := l.ledger.next(o.name, l.turns.turn(o.name, now), now)
	if len(parcels) == 0 {
		return
	}
	l.busy[o.name] = true
	result, m := attempt{outlet: o, parcels: parcels}, bundle(parcels)
	go func() {
		result.err = o.send(ctx, m)
		l.results <- result
	}()
}

func (l *loop) conclude(a attempt, now time.Time) {
	name := a.outlet.name
	delete(l.busy, name)
	if a.err != nil && l.ctx.Err() != nil {
		return
	}
	delivered := a.err == nil || errors.As(a.err, new(partialError))
	remark := ""
	// Each notice has its own record, since another site may have gathered them otherwise.
	for _, p := range a.parcels {
		record := Record{Receiver: name, Outcome: Delivered, Fact: p.Fact, IdleSite: p.Message.Data.IdleSite}
		if record.Kind != SiteIdle {
			record.Incident = p.track
		}
		log := l.log.WithField("receiver", name).WithField("kind", record.Kind).WithField("about", p.track)
		if delivered {
			if refusal := l.ledger.delivered(record, p.notice); refusal != nil {
				remark = "an earlier notification was passed over: " + refusal.Error()
				log.Warn(remark)
			} else if p.refusal != nil {
				remark = "the last notification was shortened: " + p.refusal.Error()
				log.Warn(remark)
			}
			if a.err != nil {
				log.WithError(a.err).Warn("notified only some addresses")
			} else {
				log.Info("notified")
			}
			l.publish(record, now)
		} else if p.fail(now); p.failures == 1 {
			log.WithError(a.err).Warn("could not notify; retrying")
			record.Outcome, record.Told = Failed, nil
			l.publish(record, now)
		}
	}
	if !delivered {
		setBack(a.parcels, a.err)
	}
	// Mail that has just reached some of its addresses is no reason to slow down.
	if first := a.parcels[0]; delivered || first.deferred && first.failures == 1 {
		l.ledger.noteSent(a.parcels, now)
	} else {
		l.paused[name] = now.Add(pauseAfter(a.err))
	}
	l.noteAttempt(name, a.err, remark, now)
}

func pauseAfter(err error) time.Duration {
	var status web.StatusError
	if errors.As(err, &status) && status.Code == http.StatusGone {
		return goneFor
	}
	return max(firstRetry, status.RetryAfter)
}
