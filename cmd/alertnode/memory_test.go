package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGarbageShrinksAsTheHeapGrows(t *testing.T) {
	for mebibytes, want := range map[uint64]int{0: 100, 10: 100, 96: 50, 160: 25, 200: 6, 4000: 6} {
		require.Equal(t, want, garbagePercent(mebibytes<<20), "%d MiB", mebibytes)
	}
}
