package e2e

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"alertnet/internal/model"
)

var (
	faultTime = flag.Duration("faults", 0, "go on with TestFaults for this `long`, after one fault of each kind")
	faultSeed = flag.Uint64("seed", 0, "repeat the faults that TestFaults chose under this `seed`")
)

// A fault befalls one site. Healing the network and then undo, if there is one, end it.
type fault struct {
	name   string
	strike func(victim *site, others ...*site)
	undo   func(victim *site)
}

var (
	killed = fault{"kill", func(s *site, _ ...*site) { kill(s) }, func(s *site) { s.start() }}
	frozen = fault{"freeze", func(s *site, _ ...*site) { s.freeze() }, (*site).thaw}
	reset  = fault{"reset", cut, nil}
	silent = fault{"cut", blackHole, nil}
	oneWay = fault{"one-way", mute, nil}
	faults = []fault{killed, frozen, reset, silent, oneWay}
)

// endure strikes the first sites with one fault each, and ends the faults when meanwhile returns.
func (n network) endure(chosen []fault, meanwhile func()) {
	for i, f := range chosen {
		f.strike(n[i], n[len(chosen):]...)
	}
	meanwhile()
	n.heal()
	for i, f := range chosen {
		if f.undo != nil {
			f.undo(n[i])
		}
	}
}

// For a long run: go test ./internal/e2e -run TestFaults -v -faults 10m -timeout 20m
func TestFaults(t *testing.T) {
	slow(t)
	seed := cmp.Or(*faultSeed, rand.Uint64())
	t.Logf("-seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	n := mesh(t, 5).start()
	sent, operators := newLedger(), newDesks(n)
	stopAlerts, stopDesks := n.repeat(1, 50*time.Millisecond, sent.send), n.repeat(2, 50*time.Millisecond, operators.work)

	struck := map[string]int{}
	round := func(meanwhile func(), chosen ...fault) {
		shuffled := slices.Clone(n)
		random.Shuffle(len(n), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
		for i, f := range chosen {
			struck[f.name]++
			t.Logf("%.1f s: %s site %s", time.Since(operators.opened).Seconds(), f.name, shuffled[i].id)
		}
		shuffled.endure(chosen, meanwhile)
	}
	recovery := func() {
		n.awaitView()
		operators.settle()
		operators.awaitGrants(t, 10)
	}
	// A site takes at most one grant for each of its desks into a fault, so these need a new view.
	majorityGoesOn := func() { operators.awaitGrants(t, 25) }
	aWhile := func() { time.Sleep(time.Duration(random.Int64N(int64(3 * time.Second)))) }
	some := func(count int) (chosen []fault) {
		for range count {
			chosen = append(chosen, faults[random.IntN(len(faults))])
		}
		return chosen
	}

	recovery()
	for pair := range slices.Chunk(faults, 2) {
		round(majorityGoesOn, pair...)
		recovery()
	}
	for first := true; first || time.Since(operators.opened) < *faultTime; first = false {
		// These leave no majority, or end in mid-vote, and the next strike before the sites have recovered.
		round(aWhile, some(1+random.IntN(4))...)
		round(majorityGoesOn, some(1+random.IntN(2))...)
		recovery()
	}
	stopAlerts()
	stopDesks()

	view := n.awaitView()
	for _, s := range n {
		for _, held := range s.selections() {
			operators.perform(s, strongCall{verb: strictReading, object: held.Object})
		}
	}
	n.requireAlerts(sent)
	operators.requireOneOrder(n[0])
	t.Logf("faults %v; %d views; %d alerts acknowledged of %d sent; %d strong calls checked, of which %d granted; results %v",
		struck, view, sent.count(), len(sent.sent), len(operators.calls), operators.count(model.Granted), operators.results)
}

// BenchmarkResume times a select that is made just after a fault, on three sites with default settings.
func BenchmarkResume(b *testing.B) {
	for _, f := range faults {
		b.Run(f.name, func(b *testing.B) {
			var worst time.Duration
			for i := range b.N {
				// A new network has no past evictions to be wary of.
				b.StopTimer()
				n := mesh(b, 3).start()
				victim, caller := n[i%3], n[(i+1)%3]
				caller.take("desk", "pump/1")
				time.Sleep(time.Second + rand.N(200*time.Millisecond)) // so that faults fall anywhere between heartbeats
				b.StartTimer()
				began := time.Now()
				f.strike(victim, n.without(victim)...)
				caller.take("desk", "pump/2")
				worst = max(worst, time.Since(began))
				b.StopTimer()
				if f.name == killed.name {
					n = n.without(victim)
				}
				kill(n...)
			}
			b.ReportMetric(worst.Seconds(), "worst-s")
		})
	}
}
