package alert

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestABlockThatClearsDoesNotCountWhileAnotherWarns(t *testing.T) {
	cleared := cap.Info{Severity: "Extreme", ResponseType: []string{"AllClear"}}
	a := &cap.Alert{Info: []cap.Info{cleared, {Severity: "minor"}}}
	require.Equal(t, Minor, SeverityOf(a))
	require.False(t, IsEnding(a))

	a.Info = a.Info[:1]
	require.Equal(t, Extreme, SeverityOf(a))
	require.True(t, IsEnding(a))
}
