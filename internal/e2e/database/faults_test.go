package database

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var (
	faultTime = flag.Duration("faults", 0, "go on with TestFaults for this `long`, after one fault of each kind")
	faultSeed = flag.Uint64("fault-seed", 0, "repeat the faults that TestFaults chose under this `seed`")
)

// A fault befalls one site. Healing the network and then undo, if there is one, end it.
type fault struct {
	name         string
	strike, undo func(*site)
	// spares says what the victim must go on doing.
	spares spared
}

type spared int

const (
	nothing spared = iota
	weakWrites
	alertsAndSelects
)

func faultsOf(r rig) []fault {
	startServer := func(s *site) { s.server.Start() }
	return []fault{
		{"kill", (*site).kill, (*site).start, nothing},
		{"freeze", (*site).freeze, (*site).thaw, nothing},
		{"reset", r.cut, nil, weakWrites},
		{"black hole", r.blackHole, nil, weakWrites},
		{"server crash", func(s *site) { s.server.Crash() }, startServer, alertsAndSelects},
		{"server freeze", func(s *site) { s.server.Freeze() }, func(s *site) { s.server.Thaw() }, alertsAndSelects},
		{"kill and crash", func(s *site) { s.server.Crash(); s.kill() }, func(s *site) { s.start(); s.server.Start() }, nothing},
	}
}

// A storm strikes sites while a bank is open.
type storm struct {
	rig
	t      *testing.T
	bank   *bank
	random *rand.Rand
	began  time.Time
	struck map[string]int
}

// strike gives some sites one fault each, and ends the faults when meanwhile returns.
func (w *storm) strike(meanwhile func(victim *site), chosen ...fault) {
	order := w.random.Perm(len(w.rig))
	for i, f := range chosen {
		w.struck[f.name]++
		w.t.Logf("%.1f s: %s at site %s", time.Since(w.began).Seconds(), f.name, w.rig[order[i]].id)
		f.strike(w.rig[order[i]])
	}
	meanwhile(w.rig[order[0]])
	w.heal()
	for i, f := range chosen {
		if f.undo != nil {
			f.undo(w.rig[order[i]])
		}
	}
}

// one requires that a single fault leaves the other sites at work.
func (w *storm) one(f fault) {
	w.strike(func(victim *site) {
		for _, s := range w.without(victim) {
			s.warn("majority")
			s.grant()
		}
		w.bank.transfers.awaitMore(5, w.without(victim)...)
		switch f.spares {
		case weakWrites:
			victim.warn("")
			w.bank.readings.awaitMore(5, victim)
		case alertsAndSelects:
			victim.warn("all")
			victim.grant()
		case nothing:
		}
	}, f)
}

// several may leave no majority and no server, and may end in mid-vote.
func (w *storm) several(chosen ...fault) {
	pause := time.Duration(w.random.Int64N(int64(3 * time.Second)))
	w.strike(func(*site) { time.Sleep(pause) }, chosen...)
}

// calm requires that every site comes back by itself.
func (w *storm) calm() {
	w.awaitView()
	w.awaitReady()
	w.bank.transfers.awaitMore(5, w.rig...)
	w.bank.readings.awaitMore(5, w.rig...)
}

// For a long run: ALERTNODE_LONG=1 go test ./internal/e2e/database -run TestFaults -v -faults 10m -timeout 20m
func TestFaults(t *testing.T) {
	t.Parallel()
	seed := cmp.Or(*faultSeed, rand.Uint64())
	t.Logf("-fault-seed %d", seed)
	r := startRig(t, setup{existing: bankSchema, config: []string{"append_only: [readings, rainfall]"}, quick: true})
	w := &storm{rig: r, t: t, bank: newBank(seed), random: rand.New(rand.NewPCG(seed, 0)), began: time.Now(), struck: map[string]int{}}
	faults := faultsOf(r)
	some := func(count int) (chosen []fault) {
		for range count {
			chosen = append(chosen, faults[w.random.IntN(len(faults))])
		}
		return chosen
	}

	closeBank := w.bank.open(r)
	w.calm()
	for _, i := range w.random.Perm(len(faults)) {
		w.one(faults[i])
		w.calm()
	}
	for first := true; first || time.Since(w.began) < *faultTime; first = false {
		w.several(some(2 + w.random.IntN(2))...)
		if !first {
			// This one strikes before the sites have recovered.
			w.several(some(1 + w.random.IntN(3))...)
			w.calm()
			w.one(some(1)[0])
		}
		w.calm()
	}
	closeBank()

	r.requireEqual()
	for _, s := range r {
		require.NoError(t, w.bank.audit(bounded(t), connect(t, s.directURL())), "at site %s", s.id)
	}
	t.Logf("faults %v; transfers %v, by site %v; readings %v; rainfall %v",
		w.struck, w.bank.transfers.totals, w.bank.transfers.bySite, w.bank.readings.totals, w.bank.rainfall.totals)
}
