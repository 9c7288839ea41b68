package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestASiteWithOtherTimingStaysInTheViewAndIsNamed(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south", "island")
	n[2].flags = []string{"--timing", "wan"}
	view := n.start().awaitView()
	// This spans two of the slow heartbeats. Any event would stand in for them, so none is written.
	throughout(8*time.Second, func() {
		for _, s := range n {
			status := get[model.Status](s, "/v1/status")
			require.Equal(t, view, status.View, "the view at site %s, which leaves out %v", s.id, status.Idle)
		}
	})
	for _, s := range n {
		s.awaitStatus("to warn of the island's timing", func(status model.Status) bool {
			return slices.ContainsFunc(status.Warnings, func(warning string) bool {
				return strings.Contains(warning, "timing") && strings.Contains(warning, "island")
			})
		})
	}
}
