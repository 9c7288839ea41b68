// Package silence keeps the network's silences, and says what they cover. A silence
// holds back pages during planned work, and changes no alert or incident. When in
// doubt it does not match. A Book is safe for concurrent use.
package silence

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

const (
	// maxOpen bounds the silences that are scheduled or in force, and maxEnded those listed after their end.
	maxOpen, maxEnded = 200, 200
	// listedFor is how long a silence is listed after its end.
	listedFor = 7 * day
	idLength  = 10
)

// A Book is the silences as one site knows them.
type Book struct {
	records *register.Register
	now     func() time.Time

	mu      sync.Mutex
	hazards *alert.Hazards
	// all is good until changed is closed, and set while those in force have the IDs in compiled.
	all      []model.Silence
	changed  <-chan struct{}
	set      *Set
	compiled []string
}

// New returns the silences of a register.
func New(records *register.Register, now func() time.Time) *Book {
	return &Book{records: records, now: now}
}

// SetHazards replaces the table of hazard families.
func (b *Book) SetHazards(hazards *alert.Hazards) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hazards, b.set, b.compiled = hazards, nil, nil
}

// Add records a silence. Sites lists those that it may name.
func (b *Book) Add(ctx context.Context, asked model.Silencing, sites []string) (model.Silence, error) {
	if err := checkSize(asked.Matchers); err != nil {
		return model.Silence{}, err
	}
	b.mu.Lock()
	families := b.hazards.Families()
	b.mu.Unlock()
	s, err := draft(asked, sites, families, b.now())
	if err != nil {
		return s, err
	}
	if open := slices.DeleteFunc(b.List(), func(s model.Silence) bool { return s.State == model.Ended }); len(open) >= maxOpen {
		return s, refusal.New(refusal.ErrConflict, "%d silences are scheduled or in force, which is the most: end one first", len(open))
	}
	s.ID = strings.ToLower(rand.Text()[:idLength])
	return b.put(ctx, s, s.By, "added", fmt.Sprintf("%s silenced %s from %s until %s: %s", s.By, s.Covers, stamp(s.From), stamp(s.Until), s.Reason))
}

// End ends a silence early, or calls off a scheduled one. One that has ended is returned as it is.
func (b *Book) End(ctx context.Context, id, by string) (model.Silence, error) {
	if err := refusal.CheckName("by", by); err != nil {
		return model.Silence{}, err
	}
	var s model.Silence
	record, found := b.records.Get(model.KindSilence, strings.ToLower(id))
	if !found || json.Unmarshal(record.Value, &s) != nil {
		return s, refusal.New(refusal.ErrNotFound, "this site knows no silence %.40q", id)
	}
	if s.State = stateOf(s, b.now()); s.State == model.Ended {
		return s, nil
	}
	s.Ended, s.EndedBy = b.now().UTC(), by
	return b.put(ctx, s, by, model.Ended, fmt.Sprintf("%s ended the silence of %s: %s", by, s.Covers, s.Reason))
}

func (b *Book) put(ctx context.Context, s model.Silence, by, result, summary string) (model.Silence, error) {
	s.State = stateOf(s, b.now())
	value, err := json.Marshal(s)
	if err != nil {
		return s, fmt.Errorf("write the silence: %w", err)
	}
	act := register.Act{Kind: model.KindSilence, By: by, Result: result, Summary: summary, Objects: []string{"silence/" + s.ID}}
	return s, b.records.Put(ctx, register.Record{Act: act, Key: s.ID, Value: value, Keep: s.Until.Add(listedFor)}, nil)
}

// stateOf lets what a person did hold at once, even at a site whose clock is behind theirs.
func stateOf(s model.Silence, now time.Time) string {
	switch {
	case !s.Ended.IsZero() || !now.Before(s.Until):
		return model.Ended
	case s.From.After(s.Added) && now.Before(s.From):
		return model.Scheduled
	}
	return model.InForce
}

// List returns those in force, then the scheduled, each by their start, then the lately ended, the latest first.
func (b *Book) List() []model.Silence {
	b.mu.Lock()
	defer b.mu.Unlock()
	now, byState := b.now(), map[string][]model.Silence{}
	end := func(s model.Silence) time.Time { return cmp.Or(s.Ended, s.Until) }
	for _, s := range b.read() {
		if s.State = stateOf(s, now); now.Sub(end(s)) < listedFor {
			byState[s.State] = append(byState[s.State], s)
		}
	}
	ended := byState[model.Ended]
	slices.SortStableFunc(ended, func(x, y model.Silence) int { return end(y).Compare(end(x)) })
	return append([]model.Silence{}, slices.Concat(byState[model.InForce], byState[model.Scheduled], ended[:min(len(ended), maxEnded)])...)
}

// InForce returns the same Set for as long as the same silences are in force.
func (b *Book) InForce() *Set {
	b.mu.Lock()
	defer b.mu.Unlock()
	var ids []string
	var inForce []model.Silence
	now := b.now()
	for _, s := range b.read() {
		if stateOf(s, now) == model.InForce {
			ids, inForce = append(ids, s.ID), append(inForce, s)
		}
	}
	if !slices.Equal(ids, b.compiled) {
		b.set, b.compiled = NewSet(b.hazards, inForce...), ids
	}
	return b.set
}

// read needs the lock.
func (b *Book) read() []model.Silence {
	select {
	case <-b.changed:
	default:
		if b.changed != nil {
			return b.all
		}
	}
	b.changed, b.all = b.records.Changed(), nil
	for _, record := range b.records.List(model.KindSilence) {
		var s model.Silence
		if json.Unmarshal(record.Value, &s) == nil && s.Covers != "" {
			b.all = append(b.all, s)
		}
	}
	slices.SortStableFunc(b.all, func(x, y model.Silence) int { return x.From.Compare(y.From) })
	return b.all
}
