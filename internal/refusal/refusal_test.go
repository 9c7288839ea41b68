package refusal

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestInvalidKeepsAKindThatIsThere(t *testing.T) {
	require.NoError(t, Invalid(nil))
	require.ErrorIs(t, Invalid(errors.New("odd")), ErrInvalid)
	missing := Invalid(New(ErrNotFound, "no %s", "weir"))
	require.EqualError(t, missing, "no weir")
	require.ErrorIs(t, missing, ErrNotFound)
	require.NotErrorIs(t, missing, ErrInvalid)
}

func TestWhatOperatorsMayWrite(t *testing.T) {
	require.NoError(t, CheckName("by", "Zoë at the weir"))
	for name, cause := range map[string]string{" ": "missing", "a\nb": "control", "\xff": "control", strings.Repeat("x", maxNameBytes+1): "longer"} {
		require.ErrorContains(t, CheckName("by", name), cause)
	}
	require.NoError(t, CheckSiteID("Köln-2"))
	require.ErrorIs(t, CheckSiteID("../x"), ErrInvalid)
	require.ErrorContains(t, CheckText("text", strings.Repeat("x", maxTextBytes+1)), "longer")
}
