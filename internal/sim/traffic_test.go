package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/failuredetect"
	"alertnet/strongops"
)

const (
	alertSize = 3000
	// packetOverhead is a frame, a TLS record, and the TCP/IP headers of a segment and its ACK.
	packetOverhead = 20 + 22 + 2*52
)

// cost is traffic over all links.
type cost struct{ messages, bytes float64 }

func (w *world) measure(do func()) cost {
	before := w.traffic
	do()
	return cost{float64(w.traffic.messages - before.messages), float64(w.traffic.bytes - before.bytes)}
}

// idleBits returns the bits a second on one link of a mesh, both ways together.
func (w *world) idleBits() float64 {
	n, period := len(w.machines), 5*w.timing.Heartbeat
	idle := w.measure(func() { w.run(period) })
	return 8 * (idle.bytes + packetOverhead*idle.messages) / period.Seconds() / float64(n*(n-1)/2)
}

// each returns what one operation adds to the idle traffic, when the sites take
// turns at one every gap.
func (w *world) each(count int, gap time.Duration, operate func(*machine)) cost {
	period := (time.Duration(count)*gap/w.timing.Heartbeat + 2) * w.timing.Heartbeat
	idle := w.measure(func() { w.run(period) })
	busy := w.measure(func() {
		for i := range count {
			operate(w.machines[i%len(w.machines)])
			w.run(gap)
		}
		w.run(period - time.Duration(count)*gap)
	})
	return cost{(busy.messages - idle.messages) / float64(count), (busy.bytes - idle.bytes) / float64(count)}
}

func writeAlert(m *machine)   { m.write(alertSize) }
func selectObject(m *machine) { m.ask(strongops.Select, "a") }

func TestAnIdleWANLinkCarriesUnderOneKilobit(t *testing.T) {
	assert.Less(t, founded(1, mild(failuredetect.WAN()), 9).idleBits(), 1000.0)
}

func TestAnAlertReachesEachSiteAboutOnce(t *testing.T) {
	ring := func(a, b int) bool { return chain(a, b) || a+b == 8 && a*b == 0 }
	for name, wired := range map[string]func(a, b int) bool{"mesh": mesh, "chain": chain, "ring": ring} {
		alert := founded(1, lan().in(wired), 9).each(200, 5*time.Millisecond, writeAlert)
		assert.InEpsilon(t, 8*alertSize, alert.bytes, 0.3, name)
	}
}

func TestAnEventsClockGrowsOnlyWithTheSites(t *testing.T) {
	const sites = 16
	w := founded(1, lan(), sites)
	w.each(2*sites, 10*time.Millisecond, writeAlert)
	records := w.machines[0].disk.records
	assert.Less(t, len(records[len(records)-1].Header), 50+10*sites)
}

// BenchmarkTraffic reports bytes and messages over all links of a mesh. Its
// figures do not depend on the machine, so one round is enough.
func BenchmarkTraffic(b *testing.B) {
	for _, sites := range []int{3, 9, 25, 100} {
		b.Run(fmt.Sprint(sites), func(b *testing.B) {
			for b.Loop() {
				w := founded(1, mild(failuredetect.WAN()), sites)
				b.ReportMetric(w.idleBits(), "idle-wan-bit/s")
				for _, load := range []struct {
					name  string
					count int
					gap   time.Duration
				}{{"1Hz", 9, time.Second}, {"100Hz", 300, 10 * time.Millisecond}} {
					alert, selection := w.each(load.count, load.gap, writeAlert), w.each(load.count, load.gap, selectObject)
					b.ReportMetric(alert.messages, load.name+"-alert-msgs")
					b.ReportMetric(alert.bytes, load.name+"-alert-B")
					b.ReportMetric(selection.messages, load.name+"-select-msgs")
					b.ReportMetric(selection.bytes, load.name+"-select-B")
				}
			}
		})
	}
}

// BenchmarkLatency reports simulated times in a mesh with 50 ms each way and a
// sync of 1 ms: until a select returns, and until every site holds an alert.
func BenchmarkLatency(b *testing.B) {
	c := mild(failuredetect.WAN())
	c.latency, c.sync = span{50 * time.Millisecond, 50 * time.Millisecond}, span{time.Millisecond, time.Millisecond}
	for _, sites := range []int{3, 9, 25, 100} {
		b.Run(fmt.Sprint(sites), func(b *testing.B) {
			for b.Loop() {
				w := founded(1, c, sites)
				b.ReportMetric(w.machines[1].ask(strongops.Select, "a").took().Seconds()*1000, "select-ms")
				w.run(time.Second)
				start, a := w.now, w.machines[1].write(alertSize)
				for slices.ContainsFunc(w.machines, func(m *machine) bool { return !m.holds(a.id) }) {
					w.run(time.Millisecond)
				}
				b.ReportMetric((w.now-start).Seconds()*1000, "alert-ms")
			}
		})
	}
}
