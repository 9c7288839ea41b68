package desk_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/testing/sitetest"
	"alertnet/strongops"
)

func TestAnIncidentCannotBeTakenThroughItsNewestAlert(t *testing.T) {
	s := sitetest.Start(t)
	selects := func(by, object string) string {
		outcome, err := s.Desk.Claim(t.Context(), strongops.Select, model.Claim{By: by, Objects: []string{object}}, sitetest.Patience)
		require.NoError(t, err)
		return outcome.Result
	}
	require.Equal(t, "granted", selects("day", "incident/"+s.Send(sitetest.Flood("a", "Severe", 50, 5))))
	require.Equal(t, "refused", selects("night", "alert/"+s.Send(sitetest.Flood("b", "Severe", 50, 5))))
}

func TestARequestThatCannotBeMeantIsRefusedByKind(t *testing.T) {
	s := sitetest.Start(t)
	a, b := s.Send(sitetest.Flood("a", "Severe", 50, 5)), s.Send(sitetest.Flood("b", "Severe", 52, 5))
	s.Send(sitetest.Flood("worse", "Extreme", 50, 5))
	for name, c := range map[string]struct {
		verb  incident.Verb
		id    string
		asked model.Decision
		kind  error
	}{
		"nobody asks":           {incident.Close, a, model.Decision{}, refusal.ErrInvalid},
		"no such incident":      {incident.Close, "0000000000000000", model.Decision{By: "day"}, refusal.ErrNotFound},
		"an unseen warning":     {incident.Close, a, model.Decision{By: "day", Seen: 1}, refusal.ErrConflict},
		"another's alert":       {incident.Split, a, model.Decision{By: "day", Alerts: []string{b}}, refusal.ErrInvalid},
		"a merge with itself":   {incident.Merge, a, model.Decision{By: "day", With: []string{a}}, refusal.ErrInvalid},
		"keeping a third party": {incident.Merge, a, model.Decision{By: "day", With: []string{b}, Keep: "x"}, refusal.ErrInvalid},
	} {
		_, err := s.Desk.Decide(t.Context(), c.verb, c.id, c.asked)
		require.ErrorIs(t, err, c.kind, name)
	}
}
