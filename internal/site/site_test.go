package site_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/source"
	"alertnet/internal/testing/sitetest"
)

func TestASiteKeepsItsAlertsAndItsSourcesStateTogether(t *testing.T) {
	s := sitetest.Start(t)
	entry := source.Entry{State: map[string][]byte{"gauge/weir": []byte("high")}}
	entry.Documents = append(entry.Documents, sitetest.Flood("a", "Severe", 50, 5))
	require.NoError(t, s.Submit(t.Context(), entry))
	s.Restart()

	require.True(t, s.Holds("floods@example.org", "a"))
	require.False(t, s.Holds("floods@example.org", "b"))
	state, err := s.State("gauge/")
	require.NoError(t, err)
	require.Equal(t, entry.State, state)
	status, err := s.Status(t.Context())
	require.NoError(t, err)
	require.Equal(t, 1, status.Alerts)
}
