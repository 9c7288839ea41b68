package rota

import (
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
)

// A calendar is a plan with its overrides. It has no I/O or clock, and is never changed.
type calendar struct {
	plan
	// stored is the zero value if there is no plan.
	stored storedPlan
	// overrides has the latest made first.
	overrides []storedOverride
}

type storedPlan struct {
	Plan *model.Plan `json:"plan,omitempty"`
	Set  time.Time   `json:"set"`
}

// A storedOverride outlasts its removal, so that every site knows when the next person's turn began.
type storedOverride struct {
	model.Override
	Removed time.Time `json:"removed,omitzero"`
}

func (o storedOverride) end() time.Time {
	if !o.Removed.IsZero() && o.Removed.Before(o.Until) {
		return o.Removed
	}
	return o.Until
}

func (o storedOverride) stands(now time.Time) bool { return o.Removed.IsZero() && o.Until.After(now) }

// periods covers the given time exactly, gaps included.
func (c *calendar) periods(from, until time.Time) (periods []model.Period) {
	shifts, edges := c.shifts(from, until), []time.Time{from, until}
	for _, s := range shifts {
		edges = append(edges, s.From, s.Until)
	}
	for _, o := range c.overrides {
		edges = append(edges, o.From, o.end())
	}
	edges = slices.DeleteFunc(edges, func(t time.Time) bool { return t.Before(from) || t.After(until) })
	slices.SortFunc(edges, time.Time.Compare)
	edges = slices.CompactFunc(edges, time.Time.Equal)
	for i, end := range edges[1:] {
		p := c.at(edges[i], shifts)
		if last := len(periods) - 1; last < 0 || periods[last].Override != p.Override || !slices.Equal(periods[last].People, p.People) {
			periods = append(periods, p)
		}
		periods[len(periods)-1].Until = end.In(c.zone)
	}
	return periods
}

func (c *calendar) at(t time.Time, shifts []model.Period) model.Period {
	p := model.Period{From: t.In(c.zone), People: []string{}}
	if i := slices.IndexFunc(shifts, func(s model.Period) bool { return !t.Before(s.From) && t.Before(s.Until) }); i >= 0 {
		p.People = shifts[i].People
	}
	if i := slices.IndexFunc(c.overrides, func(o storedOverride) bool { return !t.Before(o.From) && t.Before(o.end()) }); i >= 0 {
		o, behind := c.overrides[i], slices.Clone(p.People[min(1, len(p.People)):])
		p.Override, p.People = o.ID, slices.Concat(o.Who, slices.DeleteFunc(behind, func(name string) bool { return has(o.Who, name) }))
	}
	return p
}

// onCall also returns a time until which the answer holds.
func (c *calendar) onCall(now time.Time) (model.OnCall, time.Time) {
	present := c.periods(now, now.Add(time.Hour))[0]
	duty := model.OnCall{People: present.People, EscalateSeconds: c.escalation.Seconds()}
	for _, p := range c.periods(now.Add(-week), now) {
		if !strings.EqualFold(first(p), first(present)) {
			duty.Since = p.Until
		}
	}
	// What a new plan says of the time before it never happened.
	if c.stored.Set.After(duty.Since) {
		duty.Since = c.stored.Set.In(c.zone)
	}
	return duty, present.Until
}

func first(p model.Period) string {
	if len(p.People) == 0 {
		return ""
	}
	return p.People[0]
}
