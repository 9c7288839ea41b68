package rota

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files.

	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/setting"
)

const (
	day  = 24 * time.Hour
	week = 7 * day

	defaultEscalation    = 10 * time.Minute
	maxShifts, maxPeople = 200, 16
)

// A plan is a model.Plan that has been checked.
type plan struct {
	zone       *time.Location
	escalation time.Duration
	slots      []slot
}

// A slot is one shift on one weekday. Its times count from that day's midnight, on the zone's clocks.
type slot struct {
	weekday     time.Weekday
	from, until time.Duration
	people      []string
}

// Check reports every mistake in a plan as a setting.Problem.
func Check(p model.Plan) error {
	_, err := compile(p)
	return err
}

func compile(given model.Plan) (p plan, err error) {
	var problems []error
	if p.zone, err = time.LoadLocation(given.Zone); err != nil || given.Zone == "" || strings.HasPrefix(strings.ToLower(given.Zone), "local") {
		problems = append(problems, setting.Invalid("zone", "%.60q: want an IANA time zone, such as Europe/Berlin", given.Zone))
	}
	var after setting.Duration
	err = after.UnmarshalText([]byte(cmp.Or(given.EscalateAfter, defaultEscalation.String())))
	if p.escalation = time.Duration(after); err != nil || p.escalation < time.Second || p.escalation > day {
		problems = append(problems, setting.Invalid("escalate_after", "%.40q: want a duration from 1s to 24h, such as 10m", given.EscalateAfter))
	}
	if len(given.Shifts) == 0 || len(given.Shifts) > maxShifts {
		return p, errors.Join(append(problems, setting.Invalid("shifts", "give 1 to %d shifts", maxShifts))...)
	}
	for i, shift := range given.Shifts {
		problems = append(problems, p.add(fmt.Sprintf("shifts.%d", i), shift))
	}
	return p, errors.Join(problems...)
}

func (p *plan) add(key string, shift model.Shift) error {
	blame := func(field string, err error) error {
		if err == nil {
			return nil
		}
		return setting.Invalid(key+"."+field, "%v", err)
	}
	days, daysErr := parseDays(shift.Days)
	from, fromErr := parseClock(shift.From)
	until, untilErr := parseClock(shift.Until)
	if from == day {
		fromErr = errors.New("a shift that begins at midnight begins at 00:00")
	}
	if err := errors.Join(blame("days", daysErr), blame("from", fromErr), blame("until", untilErr), blame("people", checkPeople(shift.People))); err != nil {
		return err
	}
	if until <= from {
		until += day
	}
	for _, weekday := range days {
		s := slot{weekday, from, until, shift.People}
		if i := slices.IndexFunc(p.slots, s.overlaps); i >= 0 {
			return setting.Invalid(key, "on %s it overlaps the shift of %s that begins on %s", weekday, p.slots[i].people[0], p.slots[i].weekday)
		}
		p.slots = append(p.slots, s)
	}
	return nil
}

func (s slot) overlaps(other slot) bool {
	ahead := (time.Duration(other.weekday-s.weekday)*day + other.from - s.from + week) % week
	return ahead < s.until-s.from || week-ahead < other.until-other.from
}

func checkPeople(people []string) error {
	if len(people) == 0 || len(people) > maxPeople {
		return fmt.Errorf("give 1 to %d names, in the order in which they are paged", maxPeople)
	}
	for i, name := range people {
		if err := auth.CheckName(name); err != nil {
			return err
		}
		if has(people[:i], name) {
			return fmt.Errorf("%s is named twice", name)
		}
	}
	return nil
}

func has(people []string, name string) bool {
	return slices.ContainsFunc(people, func(other string) bool { return strings.EqualFold(other, name) })
}

func parseClock(text string) (time.Duration, error) {
	if text == "24:00" {
		return day, nil
	}
	t, err := time.Parse("15:04", text)
	if err != nil {
		return 0, fmt.Errorf("%.40q: want a time of day, such as 08:00 or 20:30", text)
	}
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute, nil
}

func parseDays(texts []string) (days []time.Weekday, err error) {
	if len(texts) == 0 {
		texts = []string{"mon-sun"}
	}
	for text := range strings.SplitSeq(strings.Join(texts, ","), ",") {
		from, to, isRange := strings.Cut(strings.ReplaceAll(text, "–", "-"), "-")
		if !isRange {
			to = from
		}
		first, last := weekdayOf(from), weekdayOf(to)
		if first < 0 || last < 0 {
			return nil, fmt.Errorf("%.40q: want a day such as sat, or days such as mon-fri", text)
		}
		for n := range (last-first+7)%7 + 1 {
			if d := (first + n) % 7; !slices.Contains(days, d) {
				days = append(days, d)
			}
		}
	}
	return days, nil
}

func weekdayOf(text string) time.Weekday {
	text = strings.ToLower(strings.TrimSpace(text))
	for d := range time.Weekday(7) {
		if len(text) >= 3 && strings.HasPrefix(strings.ToLower(d.String()), text) {
			return d
		}
	}
	return -1
}

// shifts returns at least those that touch the given time.
func (p plan) shifts(from, until time.Time) (found []model.Period) {
	for date := from.UTC().Truncate(day).Add(-2 * day); date.Before(until.Add(day)); date = date.Add(day) {
		for _, s := range p.slots {
			if s.weekday == date.Weekday() {
				found = append(found, model.Period{From: reach(date.Add(s.from), p.zone), Until: reach(date.Add(s.until), p.zone), People: s.people})
			}
		}
	}
	return found
}

// reach returns when a zone's clocks first show a reading, given as if in UTC, or jump past it.
// time.Date promises neither, and could make shifts overlap on the night that the clocks change.
func reach(reading time.Time, zone *time.Location) time.Time {
	offset := func(t time.Time) time.Duration {
		_, seconds := t.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	before, after := offset(reading.Add(-day)), offset(reading.Add(day))
	for _, guess := range []time.Duration{before, after} {
		if t := reading.Add(-guess); offset(t) == guess {
			return t.In(zone)
		}
	}
	jump, _ := reading.Add(-before).In(zone).ZoneBounds()
	return jump
}
