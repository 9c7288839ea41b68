package order

import (
	"crypto/rand"
	"flag"
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/store"
)

var history = flag.Int("history", 100_000, "how many alerts, and how many transactions, BenchmarkStart stores")

// BenchmarkStart starts a site that has no board: the engine, the log of alerts and the index of transactions.
func BenchmarkStart(b *testing.B) {
	dir, err := store.Create(b.TempDir(), quiet())
	require.NoError(b, err)
	defer dir.Close()
	start := func() (*host.Host, *Log) {
		h, err := host.Open(dir, host.Config{ID: "a", Log: quiet(), Now: time.Now}, host.Applications{Machines: testMachines})
		require.NoError(b, err)
		l := New(h)
		alertlog.New(h)
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(b, err)
		require.NoError(b, h.Replay())
		require.NoError(b, h.Start(listener, nil))
		return h, l
	}
	h, l := start()
	require.NoError(b, h.Until(b.Context(), h.Engine.Core.Primary))
	require.NoError(b, l.Found(b.Context(), nil))
	digest := incident.NewDigest(&cap.Alert{Identifier: "a"}, nil)
	call := (&record{kind: kindStrong, database: l.Seat().ID, data: make([]byte, 100)}).encode()
	const step = 1000
	for range *history / step {
		require.NoError(b, h.Run(b.Context(), func() {
			for range step {
				_, _ = rand.Read(digest[1:][:len(alert.ID{})])
				h.Engine.Write(event.KindData, alertlog.AlertPayload.With(digest), nil)
				_, _ = h.Engine.Core.Submit(event.AppDatabase, call)
			}
		}))
	}
	// The last checkpoint may be some way behind such a flood.
	require.NoError(b, h.PreparePruning(b.Context(), store.Write{Base: &store.Base{}}))
	running := heapInUse()
	require.EqualValues(b, *history/step*step, l.Progress().Ordered)
	var started float64
	for b.Loop() {
		b.StopTimer()
		require.NoError(b, h.Close())
		b.StartTimer()
		h, _ = start()
		b.StopTimer()
		started = heapInUse()
		b.StartTimer()
	}
	b.ReportMetric(running, "MiB-running")
	b.ReportMetric(started, "MiB-started")
	require.NoError(b, h.Close())
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / (1 << 20)
}
