package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
	"alertnet/internal/times"
)

// A keeper makes the site follow what one feed lists: a listed alert stays live
// at the cost of few copies, and one that leaves a complete feed is ended.
// It is not safe for concurrent use.
type keeper struct {
	config Config
	sink   source.Sink
	copies copies
	// roll is nil unless the feed is complete.
	roll *roll
	// failure is that of a write. Memory is then ahead of the store, and nothing more is written until open.
	failure error
	answer  answer
	// replaced has the sent time of the newest listed Update or Cancel of each alert.
	replaced map[key]time.Time
	// unwritable is why an alert cannot be repeated as an Update.
	unwritable error
}

func newKeeper(c Config, sink source.Sink) *keeper {
	return &keeper{
		config: c, sink: sink, replaced: map[key]time.Time{},
		copies: copies{margin: 2 * c.Every.Or(defaultEvery), byGist: map[alert.ID]*stored{}},
	}
}

// open comes before each poll. It reports whether it started afresh, so that all must be read again.
func (k *keeper) open() (afresh bool, _ error) {
	if afresh = k.failure != nil; afresh {
		k.copies.byGist, k.copies.heldBytes = map[alert.ID]*stored{}, 0
	}
	if k.config.isComplete() && (k.roll == nil || afresh) {
		r, err := loadRoll(k.config, k.sink, time.Now())
		if err != nil {
			return afresh, err
		}
		k.roll = r
	}
	k.failure = nil
	return afresh, nil
}

// begin comes before an answer's alerts are stored.
func (k *keeper) begin(a answer) {
	if k.answer, k.unwritable = a, nil; k.roll != nil {
		k.roll.judge(&k.answer)
	}
}

// trouble says what keeps the feed from being followed.
func (k *keeper) trouble() error {
	if k.roll != nil && k.answer.doubt != nil {
		return fmt.Errorf("this answer ends no alert: %w", k.answer.doubt)
	}
	if k.roll != nil && k.unwritable == nil {
		for _, s := range k.roll.standings {
			if s.Fixed {
				return errors.New("some alerts will not end by leaving the feed, since they cannot be written as valid CAP")
			}
		}
	}
	return k.unwritable
}

// store submits those of the documents, oldest first, that are news, and the Updates that they call for.
func (k *keeper) store(ctx context.Context, documents []cap.Document) error {
	for _, d := range documents {
		for _, target := range replacedBy(d.Alert) {
			k.replaced[target] = times.Later(k.replaced[target], d.Alert.Sent)
		}
	}
	var news []cap.Document
	now := time.Now()
	// Of several versions that come back together, the newest must be the one to stand.
	for _, d := range slices.Backward(documents) {
		if gist := gistOf(d.Alert); k.isNews(gist, d, now) {
			news = append(news, k.take(gist, d, now)...)
		}
	}
	slices.Reverse(news)
	return k.submit(ctx, news)
}

func (k *keeper) standingOf(id key) *standing {
	if k.roll == nil {
		return nil
	}
	return k.roll.standings[id]
}

func (k *keeper) isNews(gist alert.ID, d cap.Document, now time.Time) bool {
	a, last := d.Alert, k.copies.byGist[gist]
	if last == nil || reached(last.renew, now) {
		return true
	}
	if s := k.standingOf(last.key); s != nil && s.Gone && !k.answer.stale && s.Until.After(now) {
		return true
	}
	// The same words after a Cancel or Update are a new statement.
	if ended := k.replaced[last.key]; a.Sent.After(ended) && !ended.Before(last.sent) {
		return true
	}
	return k.copies.needs(last, d, now)
}

// take notes a document as stored, and returns it after any Update that it needs to be live.
func (k *keeper) take(gist alert.ID, d cap.Document, now time.Time) []cap.Document {
	a, taken := d.Alert, []cap.Document{d}
	last := k.copies.add(gist, a, now)
	s := k.standingOf(last.key)
	if !warns(a) || !k.replaced[last.key].Before(a.Sent) {
		if s != nil && !a.Sent.Before(s.Sent) && (s.Gone || a.Sent.After(s.Sent)) {
			k.roll.forget(last.key) // The sender has had the last word.
		}
		return taken
	}
	expiries, needed, renew := prolong(a, k.config.isComplete(), now)
	last.renew = renew
	sent, until := a.Sent.Add(updateLag), endOf(a, expiries)
	switch {
	case s == nil:
	case a.Sent.After(s.Cancelled):
		s.Gone = false
	case s.Gone && k.answer.stale, !s.Gone && a.Sent.Before(s.Sent):
		return taken
	default:
		sent, needed, s.Gone = s.Cancelled.Add(updateLag), until.After(now), false
	}
	var err error
	if needed || k.roll != nil && until.After(now) {
		var update cap.Document
		if update, err = makeUpdate(k.config.Name, a, sent, expiries); err != nil {
			k.unwritable = fmt.Errorf("alert %.80q lasts only as its sender wrote: %w", a.Identifier, err)
		} else if needed {
			taken = []cap.Document{update, d}
		}
	}
	if k.roll != nil && (s != nil || until.After(now)) {
		k.roll.enter(a, until, err != nil)
	}
	return taken
}

// review comes after an answer has been stored. It ends what has left the
// feed, and returns the alerts that should be read again though their entries have not changed.
func (k *keeper) review(ctx context.Context, l listing) (wanted map[key]bool, _ error) {
	now := time.Now()
	wanted, k.replaced = map[key]bool{}, map[key]time.Time{}
	listed, gists := map[key]time.Time{}, map[alert.ID]bool{}
	for _, m := range l.marks {
		listed[m.key], gists[m.gist] = times.Later(listed[m.key], m.sent), true
		for _, target := range m.replaces {
			k.replaced[target] = times.Later(k.replaced[target], m.sent)
		}
	}
	var news []cap.Document
	for gist, last := range k.copies.byGist {
		_, revised := listed[last.key]
		switch {
		case !gists[gist]:
			if !revised {
				news = append(news, k.takeHeld(gist, last, now)...)
			}
			k.copies.drop(gist)
		case reached(last.due, now), reached(last.renew, now):
			wanted[last.key], last.due = true, time.Time{}
			news = append(news, k.takeHeld(gist, last, now)...)
		}
	}
	if k.roll != nil {
		for id, s := range k.roll.standings {
			if sent, found := listed[id]; !found {
				news = append(news, k.roll.absent(s, k.answer, l.unreadSince, k.replaced[id])...)
			} else if s.newest = times.Later(s.newest, sent); k.roll.present(s, k.answer) && k.replaced[id].Before(s.Sent) {
				wanted[id] = true
			}
		}
	}
	return wanted, k.submit(ctx, news)
}

// takeHeld takes the copy that was held back, if there is one.
func (k *keeper) takeHeld(gist alert.ID, last *stored, now time.Time) []cap.Document {
	held := k.copies.release(last)
	if s := k.standingOf(last.key); held == nil || s != nil && s.Gone {
		return nil
	}
	result, err := cap.Read(held, cap.Options{})
	if err != nil {
		return nil // These bytes have been read before.
	}
	taken := k.take(gist, result.Documents[0], now)
	slices.Reverse(taken)
	return taken
}

// interrupt comes after a poll that failed, in place of review.
func (k *keeper) interrupt(ctx context.Context) error {
	if k.roll != nil {
		for _, s := range k.roll.standings {
			s.absences = 0
		}
	}
	return k.storeHeld(ctx, func(last *stored) bool { return reached(last.due, time.Now().Add(longestBackoff)) })
}

// flush stores all that is held back, before the keeper is dropped.
func (k *keeper) flush(ctx context.Context) error {
	return k.storeHeld(ctx, func(*stored) bool { return true })
}

func (k *keeper) storeHeld(ctx context.Context, chosen func(*stored) bool) error {
	if ctx.Err() != nil {
		return nil
	}
	var news []cap.Document
	for gist, last := range k.copies.byGist {
		if chosen(last) {
			news = append(news, k.takeHeld(gist, last, time.Now())...)
		}
	}
	return k.submit(ctx, news)
}

// submit writes alerts and the roll's changes as one.
func (k *keeper) submit(ctx context.Context, documents []cap.Document) error {
	if k.failure != nil {
		return k.failure
	}
	entry := source.Entry{Documents: documents, Relayed: true}
	if k.roll != nil {
		entry.State, k.roll.changes = k.roll.changes, map[string][]byte{}
	}
	if len(entry.Documents)+len(entry.State) == 0 {
		return nil
	}
	k.failure = k.sink.Submit(ctx, entry)
	return k.failure
}
