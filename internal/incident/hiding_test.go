package incident

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func TestACloseDoesNotCoverAnotherHazard(t *testing.T) {
	here := circle(50, 8, 5)
	flood := newAlert("flood", here, keys("storm-42"))
	for _, then := range []*cap.Alert{
		newAlert("update", here, event("Tornado Warning"), sent(1, 9), refers("Update", flood)),
		newAlert("keyed", here, event("Tornado Warning"), sent(1, 9), keys("storm-42")),
	} {
		s := newSite(t, flood)
		s.close(flood)
		s.add(then)
		require.Equal(t, Active, s.stateOf(then), then.Identifier)
		require.Equal(t, 1, s.News(alert.Identify(flood), 1, hour(2)))
	}
}

func TestAnAllClearUnderOneKeyLeavesAnotherHazard(t *testing.T) {
	here, key := circle(50, 8, 5), keys("storm-42")
	flood, wind := newAlert("flood", here, key), newAlert("wind", here, key, event("High Wind Warning"))
	inEveryOrder(t, []*cap.Alert{flood, wind, newAlert("calm", here, key, event("High Wind Warning"), sent(1, 9), cleared)}, func(s *site) {
		require.Equal(t, []bool{true, false}, []bool{s.about(flood, hour(2)).Live, s.about(wind, hour(2)).Live})
	})
	s := newSite(t, flood, newAlert("over", here, key, event("Notice"), sent(1, 9), cleared))
	require.False(t, s.about(flood, hour(2)).Live, "an all-clear of no known hazard is for all")
}

func TestAnAllClearWithoutReferencesLeavesTheNextTown(t *testing.T) {
	here, next := newAlert("here", circle(50, 8, 5)), newAlert("next", circle(50.07, 8, 5))
	inEveryOrder(t, []*cap.Alert{here, next, newAlert("over", circle(50, 8, 5), sent(1, 9), cleared)}, func(s *site) {
		require.Equal(t, []bool{false, true}, []bool{s.about(here, hour(2)).Live, s.about(next, hour(2)).Live})
	})
}

func TestAReopeningWithdrawsWhatACloseCovered(t *testing.T) {
	a, b := newAlert("a", circle(50, 8, 5)), newAlert("b", circle(52, 8, 5))
	s := newSite(t, a, b)
	closeB, err := s.Close(alert.Identify(b), hour(1))
	s.close(a)
	s.act(s.Reopen(alert.Identify(a)))
	s.act(s.Merge(ids(a, b)...))
	s.act(closeB[0], err)
	require.Equal(t, Active, s.stateOf(a))
}

func TestACloseDoesNotFollowAWarningToTheNextTown(t *testing.T) {
	a := newAlert("a", circle(50, 8, 5))
	for lat, want := range map[float64]State{50.01: Closed, 50.07: Active} {
		s := newSite(t, a)
		s.close(a)
		s.add(newAlert("moved", circle(lat, 8, 5), sent(1, 9), refers("Update", a)))
		require.Equal(t, want, s.stateOf(a))
	}
}

// The remainder's claims, notes and merges may bear the name of an alert that was split off.
func TestTheTwoSidesOfASplitArePrunedTogether(t *testing.T) {
	for _, ends := range [][2]float64{{3, 9}, {9, 3}} {
		first, second := newAlert("first", circle(50, 8, 5), sent(0, ends[0])), newAlert("second", circle(50, 8, 5), sent(0, ends[1]))
		s := newSite(t, first, second)
		s.act(s.Split(alert.Identify(first)))
		require.Zero(t, s.Prunable(s.last, hour(5)).Len())
		require.Equal(t, 2, s.Prunable(s.last, hour(10)).Len())
	}
}
