package incident

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// sized makes an alert of about 3 KB as XML, with a polygon of 24 corners.
func sized(n int, lat, lon, radius float64, options ...option) *cap.Alert {
	var corners []float64
	for i := range 24 {
		sin, cos := math.Sincos(float64(i) * math.Pi / 12)
		corners = append(corners, lat+radius*sin, lon+radius*cos)
	}
	a := newAlert(fmt.Sprint("FW-2026-", n), append(options, polygon(corners...), severity(alert.Severity(n%5)), headline(fmt.Sprint("Flood warning for reach ", n)))...)
	a.Info[0].Description, a.Info[0].Instruction = description, description[:300]
	return a
}

var description = strings.Repeat("The river is rising and will reach the low road tonight. ", 24) + "Stay away."

func BenchmarkNewDigest(b *testing.B) {
	a := sized(1, 50, 8, 0.1)
	b.ReportAllocs()
	for b.Loop() {
		NewDigest(a, nil)
	}
	b.ReportMetric(float64(len(NewDigest(a, nil))), "bytes")
}

var workloads = map[string]func(n int, r *rand.Rand) *cap.Alert{
	"separate": func(n int, r *rand.Rand) *cap.Alert {
		return sized(n, r.Float64()*120-60, r.Float64()*340-170, 0.005)
	},
	"one-place":          func(n int, r *rand.Rand) *cap.Alert { return sized(n, 50+r.Float64()/10, 8+r.Float64()/10, 0.1) },
	"one-region":         func(n int, r *rand.Rand) *cap.Alert { return sized(n, 45+r.Float64()*10, r.Float64()*10, 0.1) },
	"one-place-own-keys": func(n int, _ *rand.Rand) *cap.Alert { return sized(n, 50, 8, 0.1, keys(fmt.Sprint(n))) },
	"one-place-in-turn": func(n int, _ *rand.Rand) *cap.Alert {
		return sized(n, 50, 8, 0.1, sent(float64(n)*0.6, float64(n)*0.6+0.05))
	},
	"one-geocode":    func(n int, _ *rand.Rand) *cap.Alert { return newAlert(fmt.Sprint(n), geocode("TXC201")) },
	"one-identifier": func(n int, _ *rand.Rand) *cap.Alert { return newAlert("1", sent(float64(n)/60, float64(n)/60+6)) },
	"one-chain": func(n int, _ *rand.Rand) *cap.Alert {
		return sized(n, 50, 8, 0.1, sent(float64(n)/60, float64(n)/60+6), refers("Update", newAlert(fmt.Sprint("FW-2026-", n-1))))
	},
}

func digestsOf(workload string, count int) [][]byte {
	r, digests := rand.New(rand.NewPCG(1, 2)), make([][]byte, count)
	for n := range digests {
		digests[n] = NewDigest(workloads[workload](n, r), nil)
	}
	return digests
}

func replayDigests(b *testing.B, digests [][]byte) *Index {
	everywhere := newAlert("a", box(-80, -80, 80, 80))
	x := NewIndex(Loader{
		Digest: func(position uint64) ([]byte, error) { return digests[position], nil },
		Alert:  func(uint64) (*cap.Alert, int, error) { return everywhere, 0, nil },
	})
	for n, digest := range digests {
		if _, _, err := x.Add(uint64(n), Stamp{Lamport: uint64(n)}, digest); err != nil {
			b.Fatal(err)
		}
	}
	x.Build()
	return x
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkAdd(b *testing.B) {
	for _, workload := range slices.Sorted(maps.Keys(workloads)) {
		for _, count := range []int{10_000, 100_000, 1_000_000} {
			b.Run(fmt.Sprint(workload, "/", count), func(b *testing.B) {
				digests := digestsOf(workload, count)
				before := heapInUse()
				var x *Index
				for b.Loop() {
					x = replayDigests(b, digests)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/alert")
				b.ReportMetric((heapInUse()-before)/float64(count), "B/alert")
				runtime.KeepAlive(x)
				runtime.KeepAlive(digests)
			})
		}
	}
}

// BenchmarkPage filters a million separate incidents. Its loads cost nothing.
func BenchmarkPage(b *testing.B) { benchmarkPages(b, "separate") }

// BenchmarkPageOfOneIncident does the same where the million are one incident.
func BenchmarkPageOfOneIncident(b *testing.B) { benchmarkPages(b, "one-region") }

func benchmarkPages(b *testing.B, workload string) {
	x := replayDigests(b, digestsOf(workload, 1_000_000))
	for name, f := range map[string]Filter{
		"all": {}, "no-such-hazard": {Hazard: "fire"}, "future": {From: t0.Add(999 * time.Hour)},
		"point": {Point: &cap.Point{Lat: 1, Lon: 1}}, "rare-text": {Text: "reach 987654"}, "absent-text": {Text: "harbour"},
	} {
		for list, page := range map[string]func() error{
			"alerts":    func() error { _, _, err := x.Alerts(f, Page{}, t0); return err },
			"incidents": func() error { _, _, err := x.Incidents(f, Page{}, t0); return err },
			"worst":     func() error { _, _, err := x.Incidents(f, Page{Order: WorstFirst}, t0); return err },
		} {
			b.Run(list+"/"+name, func(b *testing.B) {
				for b.Loop() {
					require.NoError(b, page())
				}
			})
		}
	}
}

// BenchmarkLateNews times what once held a site up, at one and ten times the size.
func BenchmarkLateNews(b *testing.B) {
	for _, times := range []int{1, 10} {
		b.Run(fmt.Sprint("cancels-six-hours-late/x", times), func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 2))
			var flood, cancels [][]byte
			for n := range 2500 * times {
				at := 12 * float64(n) / float64(2500*times)
				a := sized(n, 50+r.Float64(), 8+r.Float64(), 0.1, sent(at, 48))
				if flood = append(flood, NewDigest(a, nil)); n < 250*times {
					cancels = append(cancels, NewDigest(newAlert(fmt.Sprint("c", n), sent(at+0.1, 48), refers("Cancel", a)), nil))
				}
			}
			for b.Loop() {
				b.StopTimer()
				x := replayDigests(b, flood)
				b.StartTimer()
				// They come from a site that was cut off, and so belong early in the order.
				// The first 250 are taken at once, and the rest pile up meanwhile.
				for n, digest := range cancels {
					_, _, err := x.Add(uint64(len(flood)+n), Stamp{Lamport: uint64(len(cancels) + n)}, digest)
					if require.NoError(b, err); n == 249 {
						x.Update()
					}
				}
				x.Update()
			}
		})
		b.Run(fmt.Sprint("split-a-chain/x", times), func(b *testing.B) {
			chain := digestsOf("one-chain", 50_000*times)
			second, _ := DigestID(chain[1])
			for b.Loop() {
				b.StopTimer()
				x := replayDigests(b, chain)
				b.StartTimer()
				action, err := x.Split(second)
				require.NoError(b, err)
				_, err = x.Apply(Stamp{Lamport: uint64(len(chain))}, action)
				require.NoError(b, err)
				x.Update()
			}
		})
		b.Run(fmt.Sprint("updates-of-one-identifier/x", times), func(b *testing.B) {
			var updates [][]byte
			for n := range 8000 * times {
				updates = append(updates, NewDigest(newAlert("1", sent(float64(n)/60, 9999), refers("Update", newAlert("1"))), nil))
			}
			for b.Loop() {
				replayDigests(b, updates)
			}
		})
	}
}
