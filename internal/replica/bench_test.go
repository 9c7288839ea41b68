package replica

import (
	"runtime"
	"strconv"
	"testing"
	"time"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// load measures one operation at all three sites together, encoding included,
// when clients make so many at a time.
func load(b *testing.B, operate func(g *rig, s *site, n int)) {
	for _, clients := range []int{1, 64} {
		b.Run(strconv.Itoa(clients), func(b *testing.B) {
			g := newRig(b, 3)
			b.ReportAllocs()
			for n := 0; b.Loop(); n++ {
				operate(g, g.sites[n%3], n)
				if g.now = g.now.Add(50 * time.Microsecond); n%clients == 0 {
					for g.round() {
					}
					for _, s := range g.sites {
						clear(s.stored[max(len(s.stored)-clients, 0):])
					}
				}
			}
		})
	}
}

func BenchmarkAlert(b *testing.B) {
	digest, body := make([]byte, 200), make([]byte, 3000)
	load(b, func(_ *rig, s *site, _ int) { s.Write(event.KindData, digest, body) })
}

func BenchmarkSelect(b *testing.B) {
	load(b, func(g *rig, s *site, n int) { g.choose(s, "incident-"+strconv.Itoa(n%500_000)) })
}

func BenchmarkReplayOfAMillionEvents(b *testing.B) {
	for name, operate := range map[string]func(*rig, *site, int){
		"alerts":  func(_ *rig, s *site, _ int) { s.Write(event.KindData, nil, nil) },
		"selects": func(g *rig, s *site, n int) { g.choose(s, "incident-"+strconv.Itoa(n)) },
	} {
		b.Run(name, func(b *testing.B) {
			headers := history(b, 1_000_000, operate)
			b.ReportAllocs()
			before := heapInUse()
			var r *Replica
			for b.Loop() {
				r = New(config("1", 9, 3))
				for position, in := uint64(1), codec.NewReader(headers); len(in.Rest()) > 0; position++ {
					if err := r.Replay(position, event.ReadHeader(in)); err != nil {
						b.Fatal(err)
					}
					if position%1024 == 0 {
						r.Flush()
					}
				}
			}
			b.ReportMetric((heapInUse()-before)/(1<<20), "MiB-kept")
			runtime.KeepAlive(r)
			runtime.KeepAlive(headers)
		})
	}
}

func history(b *testing.B, count int, operate func(*rig, *site, int)) (headers []byte) {
	g := newRig(b, 3)
	for n := range count {
		if operate(g, g.sites[n%3], n); n%64 == 0 {
			g.round()
		}
	}
	g.pass(time.Second)
	for _, e := range g.sites[0].stored {
		headers = append(headers, e.Header...)
	}
	g.sites = nil
	return headers
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
