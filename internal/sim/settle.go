package sim

import (
	"slices"
	"time"

	"alertnet/internal/event"
	"alertnet/strongops"
)

// deadline is how long a healed network may take. Most of it is for a site that
// has flapped, and sits out its longest hold-down.
func (w *world) deadline() time.Duration { return 150 * w.timing.Heartbeat }

// expectProgress demands that a strong call finishes at each listed site of group.
func (w *world) expectProgress(group []*machine) {
	probes := map[*machine]*call{}
	done := w.runUntil(w.deadline(), func() bool {
		// A site may still be about to leave, or to restart from a peer's base. Even
		// a removed one is needed while it alone knows of its removal.
		for _, m := range group {
			m.revive()
		}
		done := true
		for _, m := range w.listed() {
			if !slices.Contains(group, m) {
				continue
			}
			if probes[m] == nil || probes[m].process != m.process {
				probes[m] = m.ask(strongops.Read)
			}
			done = done && probes[m].answered
		}
		return done
	})
	if !done {
		violate("P7", "strong calls do not finish at a connected majority%s", w.describe())
	}
}

// expectAgreement demands that a whole, quiet network answers every call, and
// that every site ends up with all that any of them holds.
func (w *world) expectAgreement() {
	promise := ""
	agreed := w.runUntil(w.deadline(), func() bool {
		promise = w.disagreement()
		return promise == ""
	})
	if !agreed {
		violate(promise, "a healed network does not settle%s", w.describe())
	}
}

func (w *world) disagreement() (promise string) {
	listed, lowest := w.listed(), event.NewestLevel
	for _, m := range listed {
		lowest = min(lowest, m.level)
	}
	for _, m := range listed {
		m.revive()
		switch seen := m.process.seen; {
		case seen.sum != listed[0].process.seen.sum:
			return "P2"
		case seen.executed != uint64(len(w.judge.order)):
			return "P4"
		case m.process.engine.Core.Level() < lowest:
			return "P8"
		}
	}
	for _, c := range w.judge.submitted {
		if !c.answered && !c.process.dead && slices.Contains(listed, c.process.machine) {
			return "P7"
		}
	}
	return ""
}

// revive does an operator's part: it starts the site, and upgrades it if the network has left it behind.
func (m *machine) revive() {
	if m.level < m.judge.demanded {
		m.upgrade()
	}
	m.start()
}
