package incident

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func TestLifecycleInEveryOrder(t *testing.T) {
	a := newAlert("a", severity(alert.Extreme))
	update := newAlert("u", sent(1, 8), refers("Update", a), severity(alert.Severe))
	wrongTime := newAlert("w", sent(1, 8), refers("Update", newAlert("a", sent(-9, 0))))
	ping, pong := newAlert("ping", sent(1, 8), refers("Update", newAlert("pong", sent(2, 8)))), newAlert("pong", sent(2, 8), refers("Update", newAlert("ping", sent(1, 8))))
	for name, c := range map[string]struct {
		alerts   []*cap.Alert
		now      float64
		states   []State
		incident State
		severity alert.Severity
	}{
		"update":                      {[]*cap.Alert{a, update}, 2, []State{Superseded, Active}, Active, alert.Severe},
		"superseded outranks expired": {[]*cap.Alert{a, update}, 8, []State{Superseded, Expired}, Ended, alert.Extreme},
		"reference with a wrong time": {[]*cap.Alert{a, wrongTime}, 2, []State{Superseded, Active}, Active, alert.Moderate},
		"updater's clock is behind":   {[]*cap.Alert{a, newAlert("u", sent(-1, 8), refers("Update", a))}, 2, []State{Superseded, Active}, Active, alert.Moderate},
		"cancel without info": {[]*cap.Alert{a, update, newAlert("c", sent(2, 0), withoutInfo, refers("Cancel", update))},
			3, []State{Superseded, Cancelled, Active}, Ended, alert.Extreme},
		"cancelled outranks all": {[]*cap.Alert{a, update, newAlert("c", sent(2, 3), refers("Cancel", a, update))},
			99, []State{Cancelled, Cancelled, Expired}, Ended, alert.Extreme},
		"all-clear": {[]*cap.Alert{a, update, newAlert("c", sent(2, 9), refers("Update", update), cleared)},
			3, []State{Superseded, Superseded, Active}, Ended, alert.Extreme},
		"self reference":   {[]*cap.Alert{newAlert("a", refers("Update", a))}, 1, []State{Active}, Active, alert.Moderate},
		"identifier again": {[]*cap.Alert{a, newAlert("a", sent(1, 8), refers("Update", a))}, 2, []State{Superseded, Active}, Active, alert.Moderate},
		"cycle":            {[]*cap.Alert{ping, pong}, 3, []State{Superseded, Active}, Active, alert.Moderate},
		"cancel spares a later use of the identifier": {[]*cap.Alert{newAlert("a", sent(3, 9)), newAlert("c", sent(1, 9), refers("Cancel", a))},
			4, []State{Active, Active}, Active, alert.Moderate},
		"exercise cancels nothing real": {[]*cap.Alert{a, newAlert("c", status("Exercise"), refers("Cancel", a))}, 1, []State{Active, Active}, Active, alert.Extreme},
		"bulletin lapsed, flood goes on": {[]*cap.Alert{newAlert("a", parameter("eventEndingTime", hour(30).Format(time.RFC3339)))},
			7, []State{Expired}, Active, alert.Moderate},
	} {
		t.Run(name, func(t *testing.T) {
			inEveryOrder(t, c.alerts, func(s *site) {
				for i, a := range c.alerts {
					require.Equal(t, c.states[i], s.about(a, hour(c.now)).State, a.Identifier)
				}
				incident := s.incidentOf(c.alerts[0], hour(c.now))
				require.Equal(t, c.incident, incident.State)
				require.Equal(t, c.severity, incident.Severity)
			})
		})
	}
}

func TestFlagsInEveryOrder(t *testing.T) {
	a := newAlert("a")
	early, late := newAlert("early", sent(1, 8), refers("Update", a)), newAlert("late", sent(2, 8), refers("Update", a))
	stranger := newAlert("x", sent(3, 8), from("other@example.net"), refers("Cancel", late))
	ack := newAlert("ack", sent(3, 8), from("other@example.net"), withoutInfo, refers("Ack", late))
	inEveryOrder(t, []*cap.Alert{a, early, late, stranger, ack}, func(s *site) {
		require.Equal(t, "a ack early late x", s.groups())
		require.ElementsMatch(t, ids(early, late), s.about(a, t0).EndedBy)
		loser, leader := s.about(early, t0), s.about(late, t0)
		require.Equal(t, ids(late, early, late, late), []alert.ID{loser.Rivals[0], leader.Rivals[0], loser.Leader, leader.Leader})
		require.True(t, leader.Live)
		require.Equal(t, ids(stranger), leader.Ignored)
		require.Equal(t, ids(ack), leader.Replies)
		require.True(t, s.about(stranger, t0).Unrelated)
		require.False(t, s.about(ack, t0).Unrelated)

		settled := newAlert("settled", sent(4, 8), refers("Update", a, early, late))
		s.add(settled)
		require.Empty(t, s.about(late, t0).Rivals)
		require.Empty(t, s.about(settled, t0).Rivals)
	})
}

func TestDuplicatesAndVariants(t *testing.T) {
	a, variant := newAlert("a"), newAlert("a", severity(alert.Severe))
	s := newSite(t)
	s.add(a)
	s.add(a)
	s.add(variant)
	require.Equal(t, "a a", s.groups())
	require.Equal(t, 2, s.Count())
	require.Equal(t, ids(variant), s.about(a, t0).Variants)
	require.Equal(t, ids(a), s.about(variant, t0).Variants)
	require.True(t, s.Holds("Floods@example.org", "a"))
	require.False(t, s.Holds("floods@example.org", "b"))

	_, _, err := s.Add(1, Stamp{}, NewDigest(newAlert("b"), nil))
	require.ErrorContains(t, err, "position 1 is not after")
}

func TestExpiry(t *testing.T) {
	endless := newAlert("a", func(a *cap.Alert) { a.Info[0].Expires = time.Time{} })
	require.False(t, expiredAt(endless, hour(23.9)))
	require.True(t, expiredAt(endless, hour(24)))
	require.False(t, expiredAt(newAlert("a", sent(0, 1e6)), t0), "a date beyond 2106 does not wrap")

	partly := newAlert("a", cleared, severity(alert.Extreme))
	partly.Info = append(partly.Info, newAlert("a").Info...)
	require.False(t, alert.IsEnding(partly))
	require.Equal(t, alert.Moderate, alert.SeverityOf(partly))
}

func TestPrunable(t *testing.T) {
	old, live, straddles := newAlert("old"), newAlert("live", sent(0, 99)), newAlert("s")
	cancelled := newAlert("kept", sent(0, 99), box(0, 0, 1, 1))
	cancel := newAlert("cancel", refers("Cancel", cancelled))
	s := newSite(t, old, live, straddles, cancelled, newAlert("neighbour", sent(0, 99), box(0, 0, 1, 1)), cancel)
	s.act(s.Split(alert.Identify(cancel)))
	below := s.last + 1
	s.add(newAlert("s2", refers("Update", straddles)))
	require.Equal(t, []Held{{alert.Identify(old), 3}}, slices.Collect(s.Prunable(below, hour(10)).After(0)))
	require.Zero(t, s.Prunable(below, hour(1)).Len())
}

func TestOneIdentifierForEverything(t *testing.T) {
	s := newSite(t)
	variant := func(day int, title string) *cap.Alert {
		return newAlert("1", sent(float64(24*day), float64(24*day+6)), headline(title))
	}
	const days = 100
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(2 * days) {
		s.add(variant(n/2, fmt.Sprint(n%2)))
		s.add(newAlert(fmt.Sprint("other-", n))) // makes the tables grow
	}
	s.add(newAlert("cancel", sent(24*49+1, 24*49+6), refers("Cancel", variant(49, "0"))))
	for day := range days {
		first := s.about(variant(day, "0"), t0)
		require.Equal(t, ids(variant(day, "1")), first.Variants)
		require.Equal(t, day < 99, first.State != Active, day)
	}
}

// expiredAt reports whether the alert had lapsed by now.
func expiredAt(a *cap.Alert, now time.Time) bool {
	var f facts
	f.setTimes(a)
	return momentOf(now) >= f.expires
}
