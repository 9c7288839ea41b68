package sim

import (
	"slices"

	"alertnet/internal/event"
)

// A fault strikes a machine, or reports that it cannot just now. One seed in
// rarity has it in its repertoire.
type fault struct {
	name   string
	rarity int
	strike func(*story, *machine) bool
}

var faults = []fault{
	{"delay", 2, (*story).delayPath},
	{"reset", 2, (*story).resetLink},
	{"one-way cut", 2, (*story).cutOneWay},
	{"partition", 2, (*story).partition},
	{"pause", 2, (*story).freeze},
	{"slow disk", 3, (*story).stallDisk},
	{"kill", 2, func(s *story, m *machine) bool { return s.restart(m, m.kill) }},
	{"power cut", 2, func(s *story, m *machine) bool { return s.restart(m, m.cutPower) }},
	{"upheaval", 3, (*story).upheaval},
	{"ambush", 2, (*story).ambush},
	{"leave", 4, (*story).stopCleanly},
	{"pruning", 2, (*story).prune},
	{"lost disk", 3, (*story).loseDisk},
	{"refill", 4, (*story).refill},
	{"upgrade", 1, (*story).upgradeProgram},
	{"old program", 6, (*story).installOldProgram},
	{"restore", 4, (*story).restore},
	{"stale copy", 4, (*story).useStaleCopy},
	{"rollback", 5, (*story).rollBack},
	{"clone", 4, (*story).clone},
	{"add", 4, (*story).addSite},
	{"remove", 4, (*story).removeSite},
}

func (s *story) strike() {
	f, m := pick(s.world, s.faults...), pick(s.world, s.machines...)
	if f.strike(s, m) {
		s.logf("%s: FAULT %s", m.site, f.name)
		s.judge.met[f.name]++
	}
	if m := pick(s.world, s.machines...); s.backups[m] == nil || s.oneIn(3) {
		s.backups[m] = m.disk.copy()
	}
}

// later ends a fault, unless the storm is over by then and it is left to the healing.
func (s *story) later(undo func()) {
	s.after(pick(s.world, s.beats(0, 2), s.beats(0, 12), s.beats(8, 30)), func() {
		if s.stormy {
			undo()
		}
	})
}

func (s *story) delayPath(m *machine) bool {
	to := pick(s.world, s.machines...)
	m.delay(to, s.beats(0, 12))
	s.later(func() { m.delay(to, 0) })
	return true
}

func (s *story) resetLink(m *machine) bool {
	ends := m.ends()
	if len(ends) > 0 {
		pick(s.world, ends...).reset()
	}
	return len(ends) > 0
}

// cutOneWay makes a machine mute or deaf, to one other or to many.
func (s *story) cutOneWay(m *machine) bool {
	deaf, odds := s.oneIn(2), 1+s.random.IntN(3)
	for _, other := range s.machines {
		from, to := m, other
		if deaf {
			from, to = to, from
		}
		if s.oneIn(odds) {
			from.cutFrom[to] = true
			s.later(func() { delete(from.cutFrom, to) })
		}
	}
	return true
}

func (s *story) partition(m *machine) bool {
	side := slices.DeleteFunc(slices.Clone(s.machines), func(other *machine) bool { return other != m && !s.oneIn(3) })
	everyone := slices.Clone(s.machines)
	s.split(side)
	s.later(func() { mend(everyone) })
	return true
}

func (s *story) freeze(m *machine) bool {
	m.pause(true)
	s.later(func() { m.pause(false) })
	return true
}

func (s *story) stallDisk(m *machine) bool {
	m.slowDisk = s.beats(0, 12)
	s.later(func() { m.slowDisk = 0 })
	return true
}

func (s *story) restart(m *machine, stop func()) bool {
	stop()
	s.later(m.start)
	return true
}

func (s *story) stopCleanly(m *machine) bool {
	return m.process != nil && s.restart(m, func() { m.leave(5 * s.timing.Heartbeat) })
}

// prune has most sites prune, since a peer's base is sent only if all neighbours have.
func (s *story) prune(*machine) bool {
	for _, m := range s.machines {
		if p := m.process; p != nil && !s.oneIn(4) {
			p.whenIdle(p.prune)
		}
	}
	return true
}

func (s *story) loseDisk(m *machine) bool { return s.swapDisk(m, &disk{}) }

// refill waits for the founding, which a directory that remembers one does not repeat unasked.
func (s *story) refill(m *machine) bool { return s.underWay && s.swapDisk(m, m.disk.refilled()) }

func (s *story) upgradeProgram(m *machine) bool {
	return m.level < event.NewestLevel && s.restart(m, func() {
		m.kill()
		m.level = event.NewestLevel
	})
}

// installOldProgram replaces a machine by an empty one with the first release, whatever the network's level.
func (s *story) installOldProgram(m *machine) bool {
	if !s.underWay || !s.loseDisk(m) {
		return false
	}
	m.level = event.FirstLevel
	return true
}

func (s *story) restore(m *machine) bool {
	return s.useBackup(m, func(d *disk) { d.newLife = true })
}

func (s *story) useStaleCopy(m *machine) bool {
	return s.useBackup(m, func(d *disk) { d.suspect = true })
}

// rollBack leaves no sign on the disk. Only witnesses can tell, so they are in reach.
func (s *story) rollBack(m *machine) bool {
	if s.twin != nil || !s.affords(m) {
		return false
	}
	s.heal(s.machines)
	s.run(s.beats(30, 30))
	s.truce = s.now + s.beats(15, 15)
	defer m.start()
	return s.useBackup(m, func(*disk) {})
}

func (s *story) useBackup(m *machine, mark func(*disk)) bool {
	if s.backups[m] == nil {
		return false
	}
	d := s.backups[m].copy()
	d.kept.returned = 0
	mark(d)
	return s.swapDisk(m, d)
}

func (s *story) swapDisk(m *machine, d *disk) bool {
	if !s.damage(m) {
		return false
	}
	return s.restart(m, func() {
		pick(s.world, m.kill, m.cutPower)()
		m.disk = d
	})
}

// clone starts a copy of a data directory while the original may still run.
func (s *story) clone(m *machine) bool {
	if s.twin != nil || !s.damage(m) {
		return false
	}
	s.twin = s.addMachine(m.number)
	s.twin.disk = m.disk.copy()
	s.twin.disk.suspect, s.twin.disk.kept.returned = true, 0
	for _, other := range s.machines {
		if s.oneIn(2) {
			sever(m, other)
		}
	}
	s.cloned[s.judge.lives[m.disk.log]] = true
	s.twin.start()
	s.later(s.dropTwin)
	return true
}

func (s *story) dropTwin() {
	if s.twin != nil {
		s.destroy(s.twin)
		s.twin = nil
	}
}

func (w *world) destroy(m *machine) {
	m.cutPower()
	m.destroyed = true
	w.machines = without(w.machines, m)
}
