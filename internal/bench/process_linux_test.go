package main

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCPUTimeLiesBetweenTwoOfTheKernelsOwnCounts(t *testing.T) {
	counted := func() time.Duration {
		var usage syscall.Rusage
		require.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	// The kernel adds up another running thread's time only at its ticks.
	const ticks = 50 * time.Millisecond
	for counted() < 2*ticks {
		continue
	}
	before := counted()
	used, err := cpuTime(os.Getpid())
	require.NoError(t, err)
	assert.GreaterOrEqual(t, used, before-ticks)
	assert.LessOrEqual(t, used, counted()+ticks)
}
