package incident

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestLifecycleInEveryOrder(t *testing.T) {
	a := alert("a", severity(Extreme))
	update := alert("u", sent(1, 8), refers("Update", a), severity(Severe))
	wrongTime := alert("w", sent(1, 8), refers("Update", alert("a", sent(-9, 0))))
	ping, pong := alert("ping", sent(1, 8), refers("Update", alert("pong", sent(2, 8)))), alert("pong", sent(2, 8), refers("Update", alert("ping", sent(1, 8))))
	for name, c := range map[string]struct {
		alerts   []*cap.Alert
		now      float64
		states   []State
		incident State
		severity Severity
	}{
		"update":                      {[]*cap.Alert{a, update}, 2, []State{Superseded, Active}, Active, Severe},
		"superseded outranks expired": {[]*cap.Alert{a, update}, 8, []State{Superseded, Expired}, Ended, Extreme},
		"reference with a wrong time": {[]*cap.Alert{a, wrongTime}, 2, []State{Superseded, Active}, Active, Moderate},
		"updater's clock is behind":   {[]*cap.Alert{a, alert("u", sent(-1, 8), refers("Update", a))}, 2, []State{Superseded, Active}, Active, Moderate},
		"cancel without info": {[]*cap.Alert{a, update, alert("c", sent(2, 0), withoutInfo, refers("Cancel", update))},
			3, []State{Superseded, Cancelled, Active}, Ended, Extreme},
		"cancelled outranks all": {[]*cap.Alert{a, update, alert("c", sent(2, 3), refers("Cancel", a, update))},
			99, []State{Cancelled, Cancelled, Expired}, Ended, Extreme},
		"all-clear": {[]*cap.Alert{a, update, alert("c", sent(2, 9), refers("Update", update), cleared)},
			3, []State{Superseded, Superseded, Active}, Ended, Extreme},
		"self reference":   {[]*cap.Alert{alert("a", refers("Update", a))}, 1, []State{Active}, Active, Moderate},
		"identifier again": {[]*cap.Alert{a, alert("a", sent(1, 8), refers("Update", a))}, 2, []State{Superseded, Active}, Active, Moderate},
		"cycle":            {[]*cap.Alert{ping, pong}, 3, []State{Superseded, Active}, Active, Moderate},
		"cancel spares a later use of the identifier": {[]*cap.Alert{alert("a", sent(3, 9)), alert("c", sent(1, 9), refers("Cancel", a))},
			4, []State{Active, Active}, Active, Moderate},
		"exercise cancels nothing real": {[]*cap.Alert{a, alert("c", status("Exercise"), refers("Cancel", a))}, 1, []State{Active, Active}, Active, Extreme},
		"bulletin lapsed, flood goes on": {[]*cap.Alert{alert("a", parameter("eventEndingTime", hour(30).Format(time.RFC3339)))},
			7, []State{Expired}, Active, Moderate},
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
	a := alert("a")
	early, late := alert("early", sent(1, 8), refers("Update", a)), alert("late", sent(2, 8), refers("Update", a))
	stranger := alert("x", sent(3, 8), from("other@example.net"), refers("Cancel", late))
	ack := alert("ack", sent(3, 8), from("other@example.net"), withoutInfo, refers("Ack", late))
	inEveryOrder(t, []*cap.Alert{a, early, late, stranger, ack}, func(s *site) {
		require.Equal(t, "a ack early late x", s.groups())
		require.ElementsMatch(t, ids(early, late), s.about(a, t0).EndedBy)
		loser, leader := s.about(early, t0), s.about(late, t0)
		require.Equal(t, ids(late, early, late, late), []ID{loser.Rivals[0], leader.Rivals[0], loser.Leader, leader.Leader})
		require.True(t, leader.Live)
		require.Equal(t, ids(stranger), leader.Ignored)
		require.Equal(t, ids(ack), leader.Replies)
		require.True(t, s.about(stranger, t0).Unrelated)
		require.False(t, s.about(ack, t0).Unrelated)

		settled := alert("settled", sent(4, 8), refers("Update", a, early, late))
		s.add(settled)
		require.Empty(t, s.about(late, t0).Rivals)
		require.Empty(t, s.about(settled, t0).Rivals)
	})
}

func TestDuplicatesAndVariants(t *testing.T) {
	a, variant := alert("a"), alert("a", severity(Severe))
	s := newSite(t)
	require.Equal(t, Change{Alert: Identify(a), Incident: Identify(a), Opened: true}, s.add(a))
	require.Equal(t, Change{Alert: Identify(a), Incident: Identify(a), Duplicate: true}, s.add(a))
	require.Equal(t, Change{Alert: Identify(variant), Incident: Identify(a)}, s.add(variant))
	require.Equal(t, 2, s.Count())
	require.Equal(t, ids(variant), s.about(a, t0).Variants)
	require.Equal(t, ids(a), s.about(variant, t0).Variants)
	require.True(t, s.Holds("Floods@example.org", "a"))
	require.False(t, s.Holds("floods@example.org", "b"))

	_, err := s.Add(1, Stamp{}, NewDigest(alert("b"), nil))
	require.ErrorContains(t, err, "position 1 is not after")
}

func TestExpiry(t *testing.T) {
	endless := alert("a", func(a *cap.Alert) { a.Info[0].Expires = time.Time{} })
	require.False(t, ExpiredAt(endless, hour(23.9)))
	require.True(t, ExpiredAt(endless, hour(24)))
	require.False(t, ExpiredAt(alert("a", sent(0, 1e6)), t0), "a date beyond 2106 does not wrap")

	partly := alert("a", cleared, severity(Extreme))
	partly.Info = append(partly.Info, alert("a").Info...)
	require.False(t, IsEnding(partly))
	require.Equal(t, Moderate, SeverityOf(partly))
}

func TestPrunable(t *testing.T) {
	old, live, straddles := alert("old"), alert("live", sent(0, 99)), alert("s")
	cancelled := alert("kept", sent(0, 99), box(0, 0, 1, 1))
	cancel := alert("cancel", refers("Cancel", cancelled))
	s := newSite(t, old, live, straddles, cancelled, alert("neighbour", sent(0, 99), box(0, 0, 1, 1)), cancel)
	s.act(s.Split(Identify(cancel)))
	below := s.last + 1
	s.add(alert("s2", refers("Update", straddles)))
	require.Equal(t, []Held{{Identify(old), 3}}, s.Prunable(below, hour(10)))
	require.Empty(t, s.Prunable(below, hour(1)))
}

func TestOneIdentifierForEverything(t *testing.T) {
	s := newSite(t)
	variant := func(day int, title string) *cap.Alert {
		return alert("1", sent(float64(24*day), float64(24*day+6)), headline(title))
	}
	const days = 100
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(2 * days) {
		s.add(variant(n/2, fmt.Sprint(n%2)))
		s.add(alert(fmt.Sprint("other-", n))) // makes the tables grow
	}
	s.add(alert("cancel", sent(24*49+1, 24*49+6), refers("Cancel", variant(49, "0"))))
	for day := range days {
		first := s.about(variant(day, "0"), t0)
		require.Equal(t, ids(variant(day, "1")), first.Variants)
		require.Equal(t, first.Incident, s.about(variant(day, "1"), t0).Incident)
		require.Equal(t, day < 50, first.State == Cancelled)
	}
}
