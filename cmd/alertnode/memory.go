package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector keeps a large heap from doubling between collections, as it does
// by default. Most of it is the index, which has no pointers and is cheap to collect.
func paceCollector() {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(garbagePercent(live[0].Value.Uint64()))
	// The next collection frees this, and so calls again.
	runtime.AddCleanup(new([32]byte), func(struct{}) { paceCollector() }, struct{}{})
}

// garbagePercent allows up to 48 MiB of garbage, less as the heap nears 200 MiB, and 6% beyond.
func garbagePercent(live uint64) int {
	const most, heap = 48 << 20, 200 << 20
	garbage := min(most, heap-min(live, heap))
	return int(min(max(100*garbage/max(live, 1), 6), 100))
}
