package rota

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/setting"
)

const (
	// maxOverrides counts those that ended within the week too.
	maxOverrides    = 1000
	maxReasonBytes  = 500
	longestOverride = 366 * day

	timeLayout = "Mon 2 Jan 15:04 MST"
)

// Override puts people first on call for a time. It holds at once, also at a site that is cut off.
func (r *Rota) Override(ctx context.Context, asked model.OverrideRequest) (model.Override, error) {
	c, _, now := r.read()
	if len(c.overrides) >= maxOverrides {
		if c = load(r.register); len(c.overrides) >= maxOverrides {
			return model.Override{}, refusal.New(refusal.ErrFull, "the rota has %d overrides, counting those that ended within the week", maxOverrides)
		}
	}
	o, err := c.override(asked, now)
	if err != nil {
		return o, refusal.Invalid(err)
	}
	summary := fmt.Sprintf("%s put %s on call from %s until %s", o.By, strings.Join(o.Who, ", "), o.From.Format(timeLayout), o.Until.Format(timeLayout))
	if o.Reason != "" {
		summary += ": " + o.Reason
	}
	return o, r.put(ctx, storedOverride{Override: o}, register.Act{By: o.By, Result: "added", Summary: summary})
}

// Remove ends an override, or takes back one that is to come.
func (r *Rota) Remove(ctx context.Context, id, by string) (model.Override, error) {
	c, _, now := r.read()
	for _, o := range c.overrides {
		if strings.EqualFold(o.ID, id) && o.stands(now) {
			o.Removed = now
			summary := fmt.Sprintf("%s removed the override that put %s on call", cmp.Or(by, "Someone"), strings.Join(o.Who, ", "))
			return o.Override, r.put(ctx, o, register.Act{By: by, Result: "removed", Summary: summary})
		}
	}
	return model.Override{}, refusal.New(refusal.ErrNotFound, "no override %.40q is in force or to come: 'alertnode rota' lists them", id)
}

func (r *Rota) put(ctx context.Context, o storedOverride, act register.Act) error {
	value, err := json.Marshal(o)
	if err != nil {
		return err
	}
	act.Kind = overrideKind
	return r.register.Put(ctx, register.Record{Act: act, Key: o.ID, Value: value, Keep: o.Until.Add(week)}, nil)
}

func (c *calendar) override(asked model.OverrideRequest, now time.Time) (o model.Override, err error) {
	o = model.Override{ID: strings.ToLower(rand.Text()[:10]), Who: asked.Who, From: now, Reason: strings.TrimSpace(asked.Reason), By: asked.By, Made: now}
	// It must win over those that this site knows, even if another site's clock is ahead.
	if len(c.overrides) > 0 && !now.After(c.overrides[0].Made) {
		o.Made = c.overrides[0].Made.Add(time.Millisecond)
	}
	if err := checkPeople(o.Who); err != nil {
		return o, fmt.Errorf("who: %w", err)
	}
	if err := auth.CheckName(o.By); err != nil {
		return o, fmt.Errorf("by: %w", err)
	}
	if len(o.Reason) > maxReasonBytes {
		return o, fmt.Errorf("reason: give at most %d bytes", maxReasonBytes)
	}
	if asked.From != "" {
		if o.From, err = c.parseTime(asked.From); err != nil {
			return o, fmt.Errorf("from: %w", err)
		}
	}
	if o.Until, err = c.endOf(asked, o.From); err != nil {
		return o, err
	}
	if o.From.Before(now) {
		o.From = now
	}
	o.From, o.Until = o.From.In(c.zone), o.Until.In(c.zone)
	switch {
	case !o.Until.After(o.From):
		return o, fmt.Errorf("it would end on %s, which is not after %s", o.Until.Format(timeLayout), o.From.Format(timeLayout))
	case o.Until.Sub(now) > longestOverride:
		return o, errors.New("an override must end within a year")
	}
	return o, nil
}

func (c *calendar) endOf(asked model.OverrideRequest, from time.Time) (time.Time, error) {
	if (asked.Until == "") == (asked.For == "") {
		return from, errors.New("give its end as one of until and for")
	}
	if asked.For != "" {
		var length setting.Duration
		if err := length.UnmarshalText([]byte(asked.For)); err != nil {
			return from, fmt.Errorf("for: %w", err)
		}
		return from.Add(time.Duration(length)), nil
	}
	until, err := c.parseTime(asked.Until)
	if err != nil {
		err = fmt.Errorf("until: %w", err)
	}
	return until, err
}

func (c *calendar) parseTime(text string) (time.Time, error) {
	written := strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	if t, err := time.Parse(time.RFC3339, written); err == nil {
		return t, nil
	}
	for _, layout := range []string{"2006-01-02T15:04", "2006-01-02T15:04:05"} {
		if reading, err := time.Parse(layout, written); err == nil {
			return reach(reading, c.zone), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q: want a time such as \"2026-03-01 18:00\", which is read in %s, or 2026-03-01T18:00:00Z", text, c.zone)
}
