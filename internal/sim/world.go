// Package sim runs whole networks of the daemon's engine over a fake network, disk
// and clock. Everything follows from one seed, and a judge that keeps its own
// history stops the run at the first broken promise.
package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"alertnet/failuredetect"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// A span is a range of durations to draw from.
type span struct{ least, most time.Duration }

// A climate is what stays the same through a run.
type climate struct {
	timing failuredetect.Timing
	// tick is the pause between two rounds of an idle process.
	tick          time.Duration
	latency, sync span
	// bandwidth is each link's bytes a second, or zero for no limit.
	bandwidth int
	// linkTimeout is how long the transport keeps a silent link.
	linkTimeout time.Duration
	// wired says which sites, counted from 0, can link directly.
	wired func(a, b int) bool
	// old says which sites start with the first release.
	old func(number int) bool
}

func mesh(_, _ int) bool { return true }

type world struct {
	climate
	checkpointing
	random *rand.Rand
	now    time.Duration
	agenda agenda

	founders []string
	machines []*machine
	judge    *judge
	traffic  traffic

	// spy sees each round's entries before its sync, and again after.
	spy func(m *machine, entries []engine.Entry, synced bool)
	// remembered is how many succeeded logs a base keeps.
	remembered int

	// fingerprint sums up every packet and when it was sent.
	fingerprint uint64
	trace       io.Writer
}

func newWorld(seed uint64, c climate) *world {
	return &world{climate: c, random: rand.New(rand.NewPCG(seed, 0)), judge: newJudge(), spy: func(*machine, []engine.Entry, bool) {}, remembered: replica.RememberedLogs}
}

// found starts sites "1" to "n".
func (w *world) found(n int) {
	for i := range n {
		w.founders = append(w.founders, w.addMachine(i).site)
	}
	for _, m := range w.machines {
		m.start()
	}
	w.every(w.timing.Heartbeat/2, w.tendLinks)
}

func (w *world) addMachine(number int) *machine {
	m := &machine{world: w, number: number, site: strconv.Itoa(number + 1), disk: &disk{}, cutFrom: map[*machine]bool{}, level: event.NewestLevel}
	if w.old != nil && w.old(number) {
		m.level = event.FirstLevel
	}
	w.machines = append(w.machines, m)
	return m
}

// sites returns the list of sites as the best informed operator knows it.
func (w *world) sites() []string {
	if w.judge.latest.Network == 0 {
		return w.founders
	}
	var sites []string
	for _, seat := range w.judge.latest.Seats {
		sites = append(sites, seat.Site)
	}
	return sites
}

// listed returns the machines whose sites are in the network.
func (w *world) listed() []*machine {
	sites := w.sites()
	return slices.DeleteFunc(slices.Clone(w.machines), func(m *machine) bool { return !slices.Contains(sites, m.site) })
}

func (w *world) draw(s span) time.Duration {
	return s.least + time.Duration(w.random.Int64N(int64(s.most-s.least)+1))
}

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func (w *world) after(delay time.Duration, do func()) { w.agenda.add(w.now+delay, do) }

func (w *world) every(interval time.Duration, do func()) {
	var again func()
	again = func() {
		do()
		w.after(interval, again)
	}
	w.after(0, again)
}

func (w *world) run(d time.Duration) {
	end := w.now + d
	for len(w.agenda.items) > 0 && w.agenda.items[0].at <= end {
		next := w.agenda.take()
		w.now = next.at
		next.do()
	}
	w.now = end
}

// runUntil reports whether done came to hold within limit.
func (w *world) runUntil(limit time.Duration, done func() bool) bool {
	for end := w.now + limit; !done(); w.run(w.tick) {
		if w.now >= end {
			return false
		}
	}
	return true
}

func (w *world) logf(format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%9.4f %s\n", w.now.Seconds(), fmt.Sprintf(format, args...))
	}
}

// attempt returns the violation or panic that ended story, if any did.
func attempt(story func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case violation:
			err = cause
		default:
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	story()
	return nil
}
