package query_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/sitetest"
)

func TestAnIncidentShowsEveryWarningAndWhatItLiesUnder(t *testing.T) {
	s := sitetest.Start(t)
	catchment := s.Send(sitetest.Flood("catchment", "Moderate", 50, 80))
	var town string
	for n := range 30 {
		town = s.Send(sitetest.Flood(fmt.Sprint("reach-", n), "Minor", 50+float64(n)/100, 3))
	}
	worst := s.Send(sitetest.Flood("bridge", "Extreme", 50, 4))

	detail, err := s.Query.Incident(t.Context(), town)
	require.NoError(t, err)
	require.Len(t, detail.Warnings, 31)
	require.Equal(t, []any{worst, "Flood at bridge", "floods@example.org"}, []any{detail.Warnings[0].ID, detail.Warnings[0].Title, detail.Warnings[0].Sender})
	require.Equal(t, []string{catchment}, detail.Related)
	require.Equal(t, catchment, detail.Under)
	require.Contains(t, detail.Relations[0].Reason, "much wider area")
	require.Zero(t, detail.Undrawn)
	require.Equal(t, 31, strings.Count(string(detail.Geometry), "]]]"), "one ring for each area")
}
