// Package rota says who is on call: weekly shifts in a time zone, and overrides.
// Both are in the register, so every site works out the same answer. A Rota is safe for concurrent use.
package rota

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

// The register's tables. Each override has a key of its own, so that those made apart all hold.
const planKind, planKey, overrideKind = "rota", "plan", "override"

// Staff is what the rota needs to know of people.
type Staff interface {
	On() bool
	Spelling(name string) (string, bool)
	Removed(name string) bool
}

// A Rota is the rota as one site knows it.
type Rota struct {
	Staff
	register *register.Register
	now      func() time.Time

	mu       sync.Mutex
	calendar *calendar
	// stale is closed once the calendar must be read again.
	stale <-chan struct{}
	// duty holds from dutyFrom to dutyUntil. The notifier asks for it many times a second.
	duty                model.OnCall
	dutyFrom, dutyUntil time.Time
}

// New returns the rota that a register holds.
func New(g *register.Register, staff Staff, now func() time.Time) *Rota {
	return &Rota{Staff: staff, register: g, now: now}
}

func (r *Rota) read() (*calendar, model.OnCall, time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	select {
	case <-r.stale:
		r.calendar = nil
	default:
	}
	if r.calendar == nil {
		r.stale = r.register.Changed()
		r.calendar, r.dutyUntil = load(r.register), time.Time{}
	}
	// Shifts go by the wall clock, even if that is stepped.
	now := r.now().Round(0)
	if now.Before(r.dutyFrom) || !now.Before(r.dutyUntil) {
		r.duty, r.dutyUntil = r.calendar.onCall(now)
		r.dutyFrom = now
	}
	return r.calendar, r.duty, now
}

// load takes a plan that this site cannot read for none, which pages everyone.
func load(g *register.Register) *calendar {
	c := &calendar{plan: plan{zone: time.UTC, escalation: defaultEscalation}}
	var stored storedPlan
	if record, found := g.Get(planKind, planKey); found && json.Unmarshal(record.Value, &stored) == nil && stored.Plan != nil {
		if p, err := compile(*stored.Plan); err == nil {
			c.plan, c.stored = p, stored
		}
	}
	for _, record := range g.List(overrideKind) {
		var o storedOverride
		if json.Unmarshal(record.Value, &o) == nil {
			c.overrides = append(c.overrides, o)
		}
	}
	slices.SortStableFunc(c.overrides, func(a, b storedOverride) int { return b.Made.Compare(a.Made) })
	return c
}

// OnCall says who is paged now. Its People must not be changed.
func (r *Rota) OnCall() model.OnCall {
	_, duty, _ := r.read()
	return duty
}

// Show returns the rota with the coming week. Paged lists the people who have an on-call receiver at this site.
func (r *Rota) Show(paged []string) model.Rota {
	c, duty, now := r.read()
	shown := model.Rota{Plan: c.stored.Plan, Zone: c.zone.String(), OnCall: duty, Week: c.periods(now, now.Add(week)), Overrides: []model.Override{}}
	for _, o := range c.overrides {
		if o.stands(now) {
			o.From, o.Until = o.From.In(c.zone), o.Until.In(c.zone)
			shown.Overrides = append(shown.Overrides, o.Override)
		}
	}
	slices.SortStableFunc(shown.Overrides, func(a, b model.Override) int { return a.From.Compare(b.From) })
	shown.Warnings = r.warnings(shown, paged)
	return shown
}

// Set replaces the weekly plan at every site.
func (r *Rota) Set(ctx context.Context, p model.Plan, by string) error {
	if err := Check(p); err != nil {
		return refusal.Invalid(err)
	}
	value, err := json.Marshal(storedPlan{&p, r.now().UTC()})
	if err != nil {
		return err
	}
	act := register.Act{Kind: planKind, By: by, Result: "set", Summary: cmp.Or(by, "Someone") + " set the weekly rota"}
	return r.register.Put(ctx, register.Record{Act: act, Key: planKey, Value: value}, nil)
}
