package rota_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/staff"
	"alertnet/internal/testing/sitetest"
)

func TestTheRotaOutlastsARestartAndWarnsOfItsHoles(t *testing.T) {
	t.Parallel()
	s, ctx := sitetest.Start(t), t.Context()
	require.Empty(t, s.Rota.Show(nil).Warnings)
	require.Contains(t, s.Rota.Show([]string{"ana"}).Warnings[0], "there is no rota")

	require.NoError(t, s.Rota.Set(ctx, model.Plan{Zone: "UTC", Shifts: []model.Shift{{From: "08:00", Until: "08:00", People: []string{"ana", "bo"}}}}, "chief"))
	made, err := s.Rota.Override(ctx, model.OverrideRequest{Who: []string{"cy"}, For: "1d", By: "bo"})
	require.NoError(t, err)
	s.Restart()
	require.Equal(t, []string{"cy", "bo"}, s.Rota.OnCall().People)

	_, err = s.Rota.Remove(ctx, made.ID, "bo")
	require.NoError(t, err)
	require.Equal(t, []string{"ana", "bo"}, s.Rota.OnCall().People)
	require.True(t, s.Rota.OnCall().Since.After(made.From), "ana's turn begins again")
	_, err = s.Rota.Remove(ctx, made.ID, "bo")
	require.ErrorIs(t, err, refusal.ErrNotFound)

	_, err = s.Staff.Grant(ctx, staff.Grant{Name: "Ana", Role: auth.Admin, Author: func() (string, error) { return "chief", nil }})
	require.NoError(t, err)
	require.Equal(t, []string{"bo is on the rota but not on the staff: check the name"}, s.Rota.Show(nil).Warnings)
	_, err = s.Staff.Remove(ctx, "Ana", "chief")
	require.NoError(t, err)
	require.Equal(t, []string{
		"ana is on the rota but was removed from the staff: at their turn every on-call receiver is paged",
		"bo is on the rota but has no on-call receiver at this site: at their turn every on-call receiver is paged",
	}, s.Rota.Show([]string{"ana"}).Warnings)
}
