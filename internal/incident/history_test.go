//go:build unix

package incident

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/checkpoint"
	"alertnet/internal/store"
)

// A space is a Disk in a real checkpoint.
type space struct {
	checkpoint.Space
	db *checkpoint.DB
}

type spaceBatch struct {
	space
	batch *checkpoint.Batch
}

// Set commits a vast batch in parts, as only a benchmark may. A failure lasts, so the last commit reports it.
func (b *spaceBatch) Set(key, value []byte) {
	if b.batch.Set(b.Space, key, value); b.batch.Size() > 32<<20 {
		_ = b.batch.Commit(0)
		b.batch = b.db.NewBatch()
	}
}

func (b *spaceBatch) Delete(key []byte) { b.batch.Delete(b.Space, key) }

func (s space) Write(fill func(Batch) error) error {
	b := &spaceBatch{s, s.db.NewBatch()}
	if err := fill(b); err != nil {
		return err
	}
	return b.batch.Commit(0)
}

func newSpace(b *testing.B) space {
	log := logrus.New()
	log.SetOutput(io.Discard)
	dir, err := store.Create(b.TempDir(), log)
	require.NoError(b, err)
	of, err := dir.Open("a")
	require.NoError(b, err)
	db, err := checkpoint.Open(b.TempDir(), of, log, func(error) {})
	require.NoError(b, err)
	b.Cleanup(func() { db.Close(); _ = of.Close(); dir.Close() })
	return space{db.Space("x"), db}
}

// cpuOf counts all threads, and so the disk's compactions too.
func cpuOf(do func()) time.Duration {
	var before, after syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &before)
	do()
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &after)
	return time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano())
}

var feedFilters = []struct {
	name string
	Filter
}{
	{"all", Filter{}},
	{"active", Filter{State: Active}},
	{"extreme-fire", Filter{MinSeverity: alert.Extreme, Hazard: "fire"}},
	{"no-such-hazard", Filter{Hazard: "tsunami"}},
	{"no-such-status", Filter{Status: "Test"}},
	{"one-day", Filter{From: hour(-48), To: hour(-24)}},
	{"point", Filter{Point: &cap.Point{Lat: 40, Lon: -100}}},
	{"point-at-sea", Filter{Point: &cap.Point{Lat: 1, Lon: 1}}},
	{"box", Filter{Box: &area.Box{West: -101, South: 40, East: -100, North: 41}}},
	{"geocode", Filter{Geocodes: []string{"TXC201"}}},
	{"town", Filter{Text: townName(1234)}},
	{"identifier", Filter{Text: "FW-2026-12345;"}},
	{"absent-text", Filter{Text: "harbour"}},
	{"text-and-absent-pair", Filter{Text: "tornado", Hazard: "fog", MinSeverity: alert.Severe}},
}

// BenchmarkHistory takes in a feed, and then reports the processor time of first calls after a start. Run it with -benchtime 1x.
func BenchmarkHistory(b *testing.B) {
	for _, count := range []int{30_000, 300_000, 5_000_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			f, disk := newFeed(count), newSpace(b)
			open := func() *Index {
				x, err := OpenIndex(f.loader(), disk)
				require.NoError(b, err)
				return x
			}
			b.Run("add", func(b *testing.B) { benchmarkAdding(b, f, disk) })
			// The disk's compactions would count against what follows.
			for tries := 0; tries < 30 && cpuOf(func() { time.Sleep(2 * time.Second) }) > 10*time.Millisecond; tries++ {
			}
			first := func(name string, call func(*Index) error) {
				b.Run(name, func(b *testing.B) {
					var x *Index
					before := heapInUse()
					spent := cpuOf(func() { x = open(); require.NoError(b, call(x)) })
					b.ReportMetric(spent.Seconds()*1e3, "cpu-ms")
					b.ReportMetric((heapInUse()-before)/(1<<20), "heap-MiB")
					runtime.KeepAlive(x)
				})
			}
			first("start", func(*Index) error { return nil })
			for _, c := range feedFilters {
				for order, name := range []string{"oldest", "newest", "worst"} {
					page := Page{Order: Order(order)}
					first(c.name+"/incidents-"+name, func(x *Index) error { _, _, err := x.Incidents(c.Filter, page, t0); return err })
					if page.Order != WorstFirst {
						first(c.name+"/alerts-"+name, func(x *Index) error { _, _, err := x.Alerts(c.Filter, page, t0); return err })
					}
				}
			}
			first("10000-more", func(x *Index) error {
				// It is not saved, and so leaves the disk as it was.
				for n := count; n < count+10_000; n++ {
					if _, _, err := x.Add(uint64(n), Stamp{Lamport: uint64(n)}, f.digest(n)); err != nil {
						return err
					}
				}
				x.Build()
				return nil
			})
			late := func(by int) func(*Index) error {
				return func(x *Index) error {
					_, _, err := x.Add(uint64(count), Stamp{Lamport: uint64(count - by)}, NewDigest(newAlert("late"), nil))
					x.UpdateEach(func([]alert.ID) {})
					return err
				}
			}
			first("late-by-1000", late(1000))
			first("late-by-30000", late(30_000))
		})
	}
}

func benchmarkAdding(b *testing.B, f *feed, disk space) {
	sizes, saveAt := usualSizes, 2<<20
	if f.count > 1_000_000 {
		// It is saved once, which takes a third of the time. Only what follows is then typical.
		sizes.Unsaved, saveAt = math.MaxInt, math.MaxInt
	}
	x, err := openIndex(f.loader(), disk, sizes)
	require.NoError(b, err)
	var spent time.Duration
	var digests [][]byte
	before := heapInUse()
	for first := 0; first < f.count; first += len(digests) {
		for digests = digests[:0]; len(digests) < 10_000; {
			digests = append(digests, f.digest(first+len(digests)))
		}
		spent += cpuOf(func() {
			for n, digest := range digests {
				if _, _, err := x.Add(uint64(first+n), Stamp{Lamport: uint64(first + n)}, digest); err != nil {
					b.Fatal(err)
				}
				if n%16 == 15 {
					x.Update()
				}
				if x.Unsaved() > saveAt || first+n == f.count-1 {
					require.NoError(b, disk.Write(x.Save))
				}
			}
		})
	}
	require.NoError(b, disk.db.Flush())
	b.ReportMetric(float64(spent.Microseconds())/float64(f.count), "cpu-µs/alert")
	b.ReportMetric(float64(disk.db.Used())/float64(f.count), "disk-B/alert")
	b.ReportMetric((heapInUse()-before)/(1<<20), "heap-MiB")
	runtime.KeepAlive(x)
}
