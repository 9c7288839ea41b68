package alertlog_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/testing/sitetest"
)

func TestAnAlertIsStoredOnceAcrossARestart(t *testing.T) {
	s, flood := sitetest.Start(t), sitetest.Flood("a", "Severe", 50, 5)
	duplicates := func() (found []bool) {
		receipts, held, err := s.Alerts.Inject(t.Context(), []cap.Document{flood, flood}, alertlog.Wait{Quorum: alertlog.All})
		require.NoError(t, err)
		require.True(t, held)
		return []bool{receipts[0].Duplicate, receipts[1].Duplicate}
	}
	require.Equal(t, []bool{false, true}, duplicates())
	s.Restart()
	require.Equal(t, []bool{true, true}, duplicates())
}

func TestWhatALaterReleaseWroteIsNotUnderstood(t *testing.T) {
	understands := func(meta []byte) error { return alertlog.Understands(&event.Event{Kind: event.KindData, Meta: meta}) }
	flood := sitetest.Flood("a", "Severe", 50, 5).Alert
	require.NoError(t, understands(alertlog.AlertPayload.With(incident.NewFirstDigest(flood, nil))))
	require.NoError(t, understands(alertlog.AlertPayload.With(incident.NewDigest(flood, nil))))
	require.ErrorContains(t, understands(alertlog.AlertPayload.With([]byte{99})), "newer format")
	require.ErrorContains(t, understands(alertlog.Decision{Action: []byte{99}}.Encode()), "newer format")
	require.ErrorContains(t, understands([]byte{99}), "kind 99")
}
