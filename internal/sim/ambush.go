package sim

import (
	"slices"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// Faults at random times rarely hit the few milliseconds in which a site alone
// knows of a vote, a view or an execution. These aim at them.

// moments are what an ambush can wait for.
var moments = []func(replica.Effect) bool{
	func(e replica.Effect) bool {
		d, ok := e.(*replica.Delivery)
		return ok && d.Event.Kind == event.KindBallot
	},
	func(e replica.Effect) bool { _, ok := e.(replica.Installed); return ok },
	func(e replica.Effect) bool { _, ok := e.(*replica.Execution); return ok },
}

// ambush lets a few such moments pass, and strikes the machine that has the next.
func (s *story) ambush(*machine) bool {
	moment, afterSync, skip := pick(s.world, moments...), s.oneIn(2), s.random.IntN(6)
	s.spy = func(m *machine, entries []engine.Entry, synced bool) {
		if synced != afterSync || !slices.ContainsFunc(entries, func(e engine.Entry) bool { return moment(e.Effect) }) {
			return
		}
		if skip--; skip == -1 {
			s.after(0, func() { s.spring(m) })
		}
	}
	return true
}

func (s *story) spring(m *machine) {
	if !s.stormy || s.now < s.truce {
		return
	}
	s.logf("%s: FAULT ambush sprung", m.site)
	if s.oneIn(2) {
		m.cutPower()
		s.after(s.beats(0, 1), m.start)
	}
	if !s.oneIn(3) {
		s.upheaval(pick(s.world, m, pick(s.world, s.machines...)))
	}
	if s.oneIn(2) {
		s.ambush(m)
	}
}

// upheaval swaps the majority for another at a stroke: those who were out come
// back, and m's side is out, with its links closed so that this is soon noticed.
func (s *story) upheaval(m *machine) bool {
	mend(s.machines)
	side := []*machine{m}
	for len(side) < (len(s.machines)-1)/2 {
		side = append(side, pick(s.world, s.machines...))
	}
	for _, a := range side {
		for _, e := range a.ends() {
			e.queue, e.far.queue = nil, nil
			e.drop()
			e.far.drop()
		}
	}
	s.split(side)
	return true
}

func (w *world) split(side []*machine) {
	for _, a := range side {
		for _, b := range w.machines {
			if !slices.Contains(side, b) {
				sever(a, b)
			}
		}
	}
}
