package alertnode_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/cap"
	"alertnet/internal/model"
)

const twoYears = 2 * 365 * 24 * time.Hour

// wrongClock returns how far the site's clock is off, from its next start.
func (s *station) wrongClock() *atomic.Int64 {
	var offset atomic.Int64
	alertnode.SetClock(&s.cfg, func() time.Time { return time.Now().Round(0).Add(time.Duration(offset.Load())) })
	return &offset
}

func longAgo(a *cap.Alert) {
	a.Sent, a.Info[0].Expires = a.Sent.Add(-2*twoYears), a.Sent.Add(-2*twoYears+time.Hour)
}

func TestAClockThatJumpsAheadPrunesNoLiveIncident(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "retention: 1s")
	lone := plan(t, "lone").configured("retention: 1s")
	a.stop()
	for s, offset := range map[*station]*atomic.Int64{a: a.wrongClock(), lone: lone.wrongClock()} {
		s.start()
		live := s.send(warning("live", 10))
		s.claim(http.StatusOK, "select", "desk", "incident/"+live)
		s.send(warning("over", 20, longAgo))
		offset.Store(int64(twoYears))
		s.awaits("live")
		// A restart with the wrong clock must not make it the right one.
		s.stop()
		s.start()
		offset.Store(0)
		s.send(warning("over-too", 30, longAgo))
		offset.Store(int64(twoYears))
		s.awaits("live")
		offset.Store(0)
		in := get[model.IncidentDetail](s, "/v1/incidents/"+live)
		require.Equal(t, []string{"active", "desk"}, []string{in.State, in.Owner.By})
	}
	settle(a, b, c)
	require.Len(t, get[model.Selections](b, "/v1/selections").Selections, 2)
}

func TestWhatWasStoredWhileTheClockWasBehindIsNotTakenForOld(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured("retention: 1h")
	offset := s.wrongClock()
	offset.Store(-int64(twoYears))
	s.start().send(warning("over", 20, longAgo))
	offset.Store(0)
	s.stop()
	require.NoError(t, s.start().configured("retention: 30s").Reload())
	require.Never(t, func() bool { return len(s.identifiers(t, "")) == 0 }, 2*time.Second, 100*time.Millisecond)
	require.NoError(t, s.configured("retention: 1s").Reload())
	s.awaits()
}
