package sim

import (
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"alertnet/failuredetect"
	"alertnet/strongops"
)

// A Report says what a run went through.
type Report struct {
	// Fingerprint sums up every packet and its time.
	Fingerprint uint64
	// Met counts faults, outcomes and the protocol's rarer turns by name.
	Met map[string]int
}

// Run plays the story that a seed picks, and returns the first broken promise.
// It narrates to trace, unless that is nil.
func Run(seed uint64, trace io.Writer) (Report, error) { return run(seed, trace, true) }

func run(seed uint64, trace io.Writer, checkpoints bool) (Report, error) {
	s := &story{world: newWorld(seed, climate{}), estate: estate{backups: map[*machine]*disk{}, cloned: map[uint64]bool{}}}
	if s.trace = trace; checkpoints {
		s.luck = rand.New(rand.NewPCG(seed, 1))
	}
	if seed%3 == 2 {
		s.stretch = 2 + seed%11
	}
	err := attempt(s.play)
	return Report{s.fingerprint, s.judge.met}, err
}

// A story is a random run: a storm of faults under load, then a majority is
// healed, then everything.
type story struct {
	*world
	// underWay is set if the founding, which takes every site, preceded the storm.
	underWay, stormy bool
	// truce holds faults back until then.
	truce  time.Duration
	faults []fault
	estate
}

func (s *story) play() {
	s.pickClimate()
	if s.underWay = !s.oneIn(8); s.underWay {
		s.expectProgress(s.machines)
	}
	// Each seed uses only some kinds of fault, so that rare ones meet often.
	for len(s.faults) == 0 {
		s.faults = slices.DeleteFunc(slices.Clone(faults), func(f fault) bool { return !s.oneIn(f.rarity) })
	}
	if s.storm(s.beats(10, 50)); s.oneIn(4) && len(s.founders) <= 5 {
		s.faults = []fault{{"ambush", 1, (*story).ambush}, {"upheaval", 1, (*story).upheaval}, pick(s.world, faults...)}
		s.storm(s.beats(60, 120))
	}
	if s.oneIn(10) && s.refound() && s.oneIn(2) {
		s.storm(s.beats(10, 50))
	}
	if majority := s.healMajority(); majority != nil {
		s.expectProgress(majority)
	}
	s.heal(s.machines)
	if s.oneIn(2) {
		for _, m := range s.machines {
			m.upgrade()
		}
	}
	s.expectProgress(s.machines)
	s.expectAgreement()
}

func (s *story) pickClimate() {
	timing := pick(s.world, failuredetect.LAN(), failuredetect.LAN(), failuredetect.LAN(), failuredetect.WAN())
	beat := timing.Heartbeat
	s.climate = climate{
		timing: timing, tick: beat / pick[time.Duration](s.world, 2, 2, 2, 4, 10),
		latency:     pick(s.world, span{0, beat / 100}, span{beat / 100, beat / 10}, span{0, beat / 2}),
		sync:        pick(s.world, span{0, beat / 200}, span{0, beat / 20}, span{0, beat / 5}),
		linkTimeout: s.draw(span{5 * beat, 25 * beat}),
	}
	sites := pick(s.world, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 5, 5, 5, 6+s.random.IntN(4))
	s.wired = pick(s.world, mesh, mesh, s.randomWiring(sites, 0), s.randomWiring(sites, sites))
	if odds := 1 + s.random.IntN(3); s.oneIn(3) {
		s.old = func(int) bool { return s.oneIn(odds) }
	}
	s.logf("%d sites, heartbeat %s, latency %v, sync %v", sites, beat, s.latency, s.sync)
	s.found(sites)
}

// randomWiring returns a tree of the founders with some extra links. Sites
// that are added later reach everyone.
func (s *story) randomWiring(sites, extra int) func(a, b int) bool {
	var links [9][9]bool
	for a := 1; a < sites; a++ {
		links[a][pick(s.world, a-1, s.random.IntN(a))] = true
	}
	for range extra {
		links[s.random.IntN(sites)][s.random.IntN(sites)] = true
	}
	return func(a, b int) bool { return a >= sites || b >= sites || links[a][b] || links[b][a] }
}

func (s *story) beats(least, most time.Duration) time.Duration {
	return s.draw(span{least * s.timing.Heartbeat, most * s.timing.Heartbeat})
}

func (s *story) storm(length time.Duration) {
	s.stormy = true
	faultGap, workGap := s.beats(1, 8), s.beats(1, 4)/2
	var nextFault time.Duration
	for end := s.now + length; s.now < end; s.run(s.draw(span{0, workGap})) {
		for range pick(s.world, 1, 1, 3) {
			s.work()
		}
		if s.now >= max(nextFault, s.truce) {
			// A fault does most harm while operations are on their way.
			s.run(s.draw(span{0, 2 * (s.latency.most + s.sync.most)}))
			s.strike()
			nextFault = s.now + s.draw(span{0, 2 * faultGap})
		}
	}
	s.run(max(s.truce-s.now, 0))
	s.stormy = false
	s.dropTwin()
}

func (s *story) work() {
	m := pick(s.world, s.machines...)
	if m.process == nil {
		return
	}
	switch s.random.IntN(6) {
	case 0:
		m.write(s.random.IntN(200))
	case 1:
		m.set(pick(s.world, objects[:]...), strconv.Itoa(s.random.Int()))
	default:
		c := m.submit(s.randomRequest(m))
		if s.oneIn(3) {
			s.after(s.beats(0, 10), c.abandon)
		}
	}
}

func (s *story) randomRequest(m *machine) strongops.Request {
	first := s.random.IntN(len(objects))
	request := strongops.Request{
		Verb: pick(s.world, strongops.Select, strongops.Select, strongops.Select, strongops.Deselect, strongops.Deselect,
			strongops.Transfer, strongops.TakeOver, strongops.Read),
		Objects: objects[first:min(first+1+s.random.IntN(2), len(objects))],
		Caller:  m.owner(), To: pick(s.world, s.machines...).owner(),
	}
	// The token is one that was granted lately, and often no longer holds.
	if s.oneIn(2) {
		count := max(len(s.judge.order)-s.random.IntN(8), 0)
		request.Token = s.judge.holdings(uint64(count))[request.Objects[0]].Token
	}
	return request
}

func (w *world) heal(group []*machine) {
	w.logf("healing %d machines", len(group))
	mend(group)
	for _, m := range group {
		m.slowDisk = 0
		if m.process != nil {
			m.process.syncedAt = min(m.process.syncedAt, w.now)
		}
		m.pause(false)
		m.start()
	}
}

// healMajority heals as few sites as must be enough, and leaves the rest in
// whatever trouble they are in, or in worse.
func (s *story) healMajority() []*machine {
	group := s.listed()
	spare := s.spare()
	// Until the others know of a removal, they need a majority of the old list.
	if s.leaver != nil && len(s.founders)%2 == 0 {
		spare--
	}
	if !s.underWay || spare < 0 && s.leaver != nil {
		return nil
	}
	for range spare {
		m := pick(s.world, group...)
		if rest := without(group, m); s.connected(rest) && s.connected(without(rest, s.leaver)) {
			group = rest
			pick(s.world, m.kill, m.cutPower, m.isolate, func() { m.pause(true) }, m.starve, func() { m.slowDisk = time.Hour }, func() {})()
		}
	}
	s.heal(group)
	return group
}

func without(machines []*machine, m *machine) []*machine {
	return slices.DeleteFunc(slices.Clone(machines), func(other *machine) bool { return other == m })
}

// connected reports whether the founders in group reach each other. An added
// site is no bridge, since a site that missed its adding does not let it in.
func (s *story) connected(group []*machine) bool {
	founders := slices.DeleteFunc(slices.Clone(group), func(m *machine) bool { return m.number >= len(s.founders) })
	if len(founders) == 0 {
		return false
	}
	reached := []*machine{founders[0]}
	for i := 0; i < len(reached); i++ {
		for _, m := range founders {
			if s.wired(reached[i].number, m.number) && !slices.Contains(reached, m) {
				reached = append(reached, m)
			}
		}
	}
	return len(reached) == len(founders)
}
