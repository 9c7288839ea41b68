package sim

import (
	"slices"
	"time"

	"alertnet/strongops"
)

// deadline is how long a healed network may take. Most of it is for a site that
// has flapped, and sits out its longest hold-down.
func (w *world) deadline() time.Duration { return 150 * w.timing.Heartbeat }

// expectProgress demands that a strong call finishes at each listed site of group.
func (w *world) expectProgress(group []*machine) {
	probes := map[*machine]*call{}
	done := w.runUntil(w.deadline(), func() bool {
		// A site may still be about to leave, or to restart from a snapshot. Even
		// a removed one is needed while it alone knows of its removal.
		for _, m := range group {
			m.start()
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
	listed := w.listed()
	for _, m := range listed {
		m.start()
		switch seen := m.process.seen; {
		case seen.sum != listed[0].process.seen.sum:
			return "P2"
		case seen.executed != uint64(len(w.judge.order)):
			return "P4"
		}
	}
	for _, c := range w.judge.submitted {
		if !c.answered && !c.process.dead && slices.Contains(listed, c.process.machine) {
			return "P7"
		}
	}
	return ""
}
