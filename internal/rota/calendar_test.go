package rota

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func shift(days, from, until, people string) model.Shift {
	return model.Shift{Days: strings.Fields(days), From: from, Until: until, People: strings.Fields(people)}
}

func calendarOf(t *testing.T, zone string, shifts ...model.Shift) *calendar {
	p, err := compile(model.Plan{Zone: zone, Shifts: shifts})
	require.NoError(t, err)
	return &calendar{plan: p}
}

func utc(text string) time.Time {
	t, err := time.Parse("2006-01-02 15:04", text)
	if err != nil {
		panic(err)
	}
	return t
}

// listed gives each period as its start in UTC and its people.
func listed(c *calendar, from, until string) (lines []string) {
	for _, p := range c.periods(utc(from), utc(until)) {
		lines = append(lines, p.From.UTC().Format("Mon 15:04 ")+strings.Join(p.People, " "))
	}
	return lines
}

func TestShiftsCrossMidnightAndTheWeeksEnd(t *testing.T) {
	c := calendarOf(t, "Pacific/Auckland", shift("Sunday", "20:00", "8:00", "ana bo"), shift("fri-mon", "09:00", "17:00", "cy"))
	require.Equal(t, []string{"Sun 00:00 cy", "Sun 05:00 ", "Sun 08:00 ana bo", "Sun 20:00 ", "Sun 21:00 cy", "Mon 05:00 "},
		listed(c, "2026-06-07 00:00", "2026-06-10 00:00"))
}

func TestShiftsFollowTheClocksWhenTheyChange(t *testing.T) {
	shifts := []model.Shift{shift("", "20:00", "02:30", "ana"), shift("", "02:30", "08:00", "bo"), shift("", "08:00", "20:00", "cy")}
	berlin, york := calendarOf(t, "Europe/Berlin", shifts...), calendarOf(t, "America/New_York", shifts...)
	require.Equal(t, []string{"Sat 18:00 cy", "Sat 19:00 ana", "Sun 01:00 bo", "Sun 06:00 cy"}, listed(berlin, "2026-03-28 18:00", "2026-03-29 12:00"), "02:30 never comes")
	require.Equal(t, []string{"Sat 18:00 ana", "Sun 00:30 bo", "Sun 07:00 cy"}, listed(berlin, "2026-10-24 18:00", "2026-10-25 12:00"), "02:30 comes twice")
	require.Equal(t, []string{"Sun 02:00 ana", "Sun 07:00 bo", "Sun 12:00 cy"}, listed(york, "2026-03-08 02:00", "2026-03-08 18:00"))
}

func TestAFullPlanHasNoGapInAnyZone(t *testing.T) {
	for _, zone := range []string{"Europe/London", "America/Santiago", "Australia/Lord_Howe", "Pacific/Kiritimati", "Pacific/Pago_Pago"} {
		c := calendarOf(t, zone, shift("", "00:00", "01:30", "ana"), shift("", "01:30", "02:15", "bo"), shift("", "02:15", "24:00", "cy"))
		for _, p := range c.periods(utc("2028-01-01 00:00"), utc("2029-01-02 00:00")) {
			require.NotEmpty(t, p.People, "%s at %s", zone, p.From)
		}
	}
}

func TestTheLatestOverrideTakesTheFirstPlace(t *testing.T) {
	c := calendarOf(t, "UTC", shift("", "08:00", "20:00", "ana bo cy"))
	add := func(who, from, until string) {
		o, err := c.override(model.OverrideRequest{Who: []string{who}, From: "2026-06-01 " + from, Until: "2026-06-01T" + until, By: "bo"}, utc("2026-06-01 00:00"))
		require.NoError(t, err)
		c.overrides = append([]storedOverride{{Override: o}}, c.overrides...)
	}
	add("dee", "10:00", "22:00")
	add("Cy", "12:00", "18:00")
	c.overrides[0].Removed = utc("2026-06-01 13:00")
	require.True(t, c.overrides[0].Made.After(c.overrides[1].Made))
	require.Equal(t, []string{"Mon 08:00 ana bo cy", "Mon 10:00 dee bo cy", "Mon 12:00 Cy bo", "Mon 13:00 dee bo cy", "Mon 20:00 dee", "Mon 22:00 "},
		listed(c, "2026-06-01 08:00", "2026-06-01 23:00"))
	for now, since := range map[string]string{"12:00": "12:00", "12:59": "12:00", "21:00": "13:00"} {
		duty, _ := c.onCall(utc("2026-06-01 " + now))
		require.Equal(t, since, duty.Since.Format("15:04"))
	}
}

func TestMistakesInAPlanAreNamed(t *testing.T) {
	good := shift("sun", "20:00", "08:00", "ana")
	for want, bad := range map[string]model.Shift{
		"shifts.1: on Monday it overlaps":   shift("mon", "07:59", "09:00", "bo"),
		"shifts.1: on Saturday it overlaps": shift("sat", "21:00", "21:00", "bo"),
		`shifts.1.days: "mon-fry"`:          shift("mon-fry", "08:00", "09:00", "bo"),
		`shifts.1.until: "25:00"`:           shift("mon", "08:00", "25:00", "bo"),
		"shifts.1.people: give 1":           shift("mon", "08:00", "09:00", ""),
		"shifts.1.people: Bo is named":      shift("mon", "08:00", "09:00", "bo Bo"),
	} {
		require.ErrorContains(t, Check(model.Plan{Zone: "UTC", Shifts: []model.Shift{good, bad}}), want)
	}
	for _, zone := range []string{"", "Local", "Europe/Atlantis"} {
		require.ErrorContains(t, Check(model.Plan{Zone: zone, Shifts: []model.Shift{good}}), "want an IANA time zone")
	}
	require.ErrorContains(t, Check(model.Plan{Zone: "UTC", EscalateAfter: "0s", Shifts: []model.Shift{good}}), "escalate_after")
}
