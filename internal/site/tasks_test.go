package site

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheLoopSkipsTheFunctionsOfCallersWhoHaveGone(t *testing.T) {
	s := &Site{ctx: t.Context(), tasks: make(chan task, 2)}
	gone, leave := context.WithCancel(t.Context())
	leave()
	runs := 0
	_, err := read(gone, s, func() int { runs++; return 0 })
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorIs(t, s.inLoop(gone, func() { runs++ }), context.Canceled)

	s.runTasks(task{})
	require.Len(t, s.afterSync, 1)
	s.afterSync[0]()
	require.Zero(t, runs)
}
