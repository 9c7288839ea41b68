package sim

import (
	"slices"

	"alertnet/internal/replica"
)

// An estate keeps a story within what the protocol promises to survive: a
// majority of the voters still have the disks that they voted with.
type estate struct {
	backups map[*machine]*disk
	twin    *machine
	// cloned holds lives that are retired whenever news of their twin comes up.
	cloned map[uint64]bool
	// damaged lists the sites whose votes may be gone.
	damaged []*machine
	added   int
	// leaver is the one site whose removal was asked for.
	leaver *machine
}

// spare returns how many more sites the network can do without.
func (s *story) spare() int {
	s.damaged = slices.DeleteFunc(s.damaged, s.recovered)
	voters := len(s.founders)
	if s.leaver != nil {
		voters--
	}
	if s.judge.met["refound"] > 0 {
		voters = 1
	}
	return (voters-1)/2 - len(s.damaged)
}

// recovered reports whether every site has installed a view with m's process in it.
func (s *story) recovered(m *machine) bool {
	if m.process == nil || s.twin != nil || m.disk.suspect || m.process.seen.sum == 0 {
		return false
	}
	_, own := m.process.engine.Core.Stamp()
	return !slices.ContainsFunc(s.listed(), func(other *machine) bool {
		if other.process == nil {
			return true
		}
		seat, _ := other.process.seen.view.Seats.Seat(m.site)
		return seat.Log == 0 || seat.Log != own || s.cloned[seat.Life]
	})
}

// affords reports whether m may lose its vote. Of two sites, either replaces the other.
func (s *story) affords(m *machine) bool {
	pair := len(s.founders) == 2 && s.added == 0 && s.leaver == nil && s.judge.met["refound"] == 0
	spare := s.spare()
	return m != s.twin && (spare > 0 || pair && len(s.damaged) == 0 || slices.Contains(s.damaged, m))
}

func (s *story) damage(m *machine) bool {
	if !s.affords(m) {
		return false
	}
	s.damaged = append(without(s.damaged, m), m)
	return true
}

func (s *story) addSite(m *machine) bool {
	if m.process == nil || s.added == 2 || s.spare() < 0 {
		return false
	}
	newcomer := s.addMachine(len(s.founders) + s.added)
	s.added++
	m.propose(replica.Change{Site: newcomer.site})
	s.later(newcomer.start)
	return true
}

func (s *story) removeSite(m *machine) bool {
	leaver := pick(s.world, s.machines...)
	if m.process == nil || s.leaver != nil || s.twin != nil || s.spare() < 0 || len(s.damaged) > 0 || !s.connected(without(s.machines, leaver)) {
		return false
	}
	s.leaver = leaver
	m.propose(replica.Change{Site: leaver.site, Remove: true})
	return true
}

// refound destroys at least half of the voters, and has an operator start over
// with the rest.
func (s *story) refound() bool {
	if !s.underWay || s.spare() < 0 || len(s.damaged) > 0 || s.added > 0 || s.leaver != nil {
		return false
	}
	survivors := slices.Clone(s.machines)
	for len(survivors) > len(s.founders)/2 {
		if rest := without(survivors, pick(s.world, survivors...)); s.connected(rest) {
			survivors = rest
		}
	}
	for _, m := range slices.Clone(s.machines) {
		if !slices.Contains(survivors, m) {
			s.destroy(m)
		}
	}
	s.heal(survivors)
	s.run(s.beats(40, 40))
	var witnesses []*witness
	for _, m := range survivors {
		m.start()
		witnesses = append(witnesses, m.process.seen)
	}
	s.judge.forget(witnesses)
	s.judge.met["refound"]++
	refounder := pick(s.world, survivors...)
	err := refounder.refound()
	if err != nil {
		s.run(s.beats(10, 10))
		err = refounder.refound()
	}
	insist(err == nil, "P7", "cannot refound: %v%s", err, s.describe())
	s.expectProgress(survivors)
	return true
}
