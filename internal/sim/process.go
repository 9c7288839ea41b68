package sim

import (
	"cmp"
	"errors"
	"time"

	"alertnet/failuredetect"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// A machine runs one site. After a cloning, two machines claim the same site.
type machine struct {
	*world
	number  int
	site    string
	disk    *disk
	process *process
	// checkpoints has the newest first.
	checkpoints [][]byte
	// cutFrom and lag describe the paths that lead away from it.
	cutFrom map[*machine]bool
	lag     map[*machine]time.Duration
	// slowDisk is added to every sync.
	slowDisk  time.Duration
	destroyed bool
	// level is its program's, and pace its --timing if that is not the world's.
	level event.Level
	pace  failuredetect.Timing
}

// A process drives the daemon's engine, as package host does.
type process struct {
	*machine
	engine *engine.Engine
	gate   *replica.Gate
	seen   *witness
	// epoch makes every wall clock wrong in its own way.
	epoch time.Time

	// sockets is the transport's present state, by site number.
	sockets []*end

	inbox []func()
	// chores need an engine with nothing unsynced in it.
	chores []func()
	// entries are those of the last round.
	entries []engine.Entry
	// held is what the engine did after a Commit whose sync has yet to end.
	held             []step
	syncing          bool
	syncedAt         time.Duration
	paused, dead     bool
	started, working bool
}

// A step is outward if it tells a peer or a caller something.
type step struct {
	outward bool
	do      func()
}

func machines() []engine.Machine { return []engine.Machine{&ownership.Machine{}} }

func (m *machine) running() bool { return m.process != nil && m.process.awake() }
func (p *process) awake() bool   { return !p.dead && !p.paused }

func (m *machine) start() {
	if m.process != nil || m.destroyed {
		return
	}
	d := m.disk
	m.level = max(m.level, d.level)
	d.level = m.level
	p := &process{machine: m, seen: d.base.witness.copy(), epoch: time.Unix(1_790_000_000+m.random.Int64N(7200), 0)}
	p.seen.site = m.site
	p.replay(func() *engine.Engine {
		e, err := engine.Open(engine.Config{
			Config: replica.Config{
				Site: m.site, Peers: m.sites(), Timing: cmp.Or(m.pace, m.timing), Random: m.random.Uint64, Level: m.level, Past: d.past, Stretch: m.stretch,
			},
			Machines: machines, Remember: drive{p, d}.remember,
		}, drive{p, d})
		insist(err == nil, "P2", "site %s cannot read its base: %v", m.site, err)
		return e
	})
	m.judge.compare(p.seen, p.table())
	m.judge.restarted(p.seen, d.kept)
	p.engine.Start(p.epoch.Add(m.now))
	p.started = true
	m.process = p
	m.logf("%s: starts", m.site)
	var tick func()
	tick = func() {
		if !p.dead {
			p.work()
			m.after(m.tick, tick)
		}
	}
	m.after(m.draw(span{0, m.tick}), tick)
}

func (p *process) input(do func()) {
	if !p.dead {
		p.inbox = append(p.inbox, do)
		p.work()
	}
}

func (p *process) whenIdle(chore func()) { p.chores = append(p.chores, chore) }

func (p *process) table() *strongops.Table { return &ownership.Of(p.engine.State).Table }

// onceStored and onceSynced do something now, unless the engine has begun a sync in this round.
// What is only stored may also happen if the process dies just as its write lands.
func (p *process) onceStored(do func()) { p.hold(step{false, do}) }
func (p *process) onceSynced(do func()) { p.hold(step{true, do}) }

func (p *process) hold(s step) {
	if p.syncing {
		p.held = append(p.held, s)
	} else {
		s.do()
	}
}

func (p *process) endSync(outward bool) {
	p.syncing = false
	for _, s := range p.held {
		if outward || !s.outward {
			s.do()
		}
	}
	p.held = p.held[:0]
}

// watch shows the judge each entry at the moment when the engine shows it to its applications.
func (p *process) watch(entry engine.Entry) {
	if !p.started {
		p.judge.observe(p.seen, entry)
		return
	}
	p.entries = append(p.entries, entry)
	p.onceStored(func() {
		p.narrate(entry)
		if x, is := entry.Effect.(*replica.Execution); is && (x.Position != 0 || !p.judge.has(&p.disk.base.witness, x.Event)) {
			insist(p.disk.read(x.Position).ID == x.Event, "P2", "site %s has lost track of operation %s", p.site, x.Event)
		}
		p.judge.stored(p.seen, &p.disk.kept, entry)
	})
	if behind, is := entry.Effect.(replica.Behind); is {
		if e, linked := p.engine.Link(behind.Peer).(*end); linked {
			p.onceSynced(func() { p.after(4*p.draw(p.latency), func() { p.fetchBase(e) }) })
		}
	}
}

// work ends the sync in hand if its time is over, and runs the next round.
func (p *process) work() {
	if p.working || !p.awake() || p.syncing && p.now < p.syncedAt {
		return
	}
	p.working = true
	if p.syncing {
		p.endSync(true)
		p.spy(p.machine, p.entries, true)
	}
	for len(p.chores) > 0 && !p.dead {
		chore := p.chores[0]
		p.chores = p.chores[1:]
		chore()
	}
	if !p.dead {
		p.round()
	}
	p.working = false
}

func (p *process) round() {
	p.engine.Tick(p.epoch.Add(p.now))
	for i := 0; i < len(p.inbox); i++ {
		p.inbox[i]()
	}
	p.inbox, p.entries = p.inbox[:0], p.entries[:0]
	if _, err := p.engine.Finish(); err != nil {
		p.failed(err, p.judge.met["refound"] > 0)
		return
	}
	if len(p.entries) > 0 {
		p.onceStored(func() {
			p.judge.compare(p.seen, p.table())
			p.seen.compareSeal(p.engine.Core.Sealed())
		})
		p.onceSynced(func() { p.gate = p.engine.Gate() })
	}
	if p.syncing {
		p.spy(p.machine, p.entries, false)
		p.agenda.add(p.syncedAt, p.work)
	}
}

// failed sets a diverged disk aside, refills, and takes its alerts in again.
func (p *process) failed(err error, excused bool) {
	if errors.Is(err, replica.ErrNothingNew) {
		return
	}
	insist(excused && errors.Is(err, replica.ErrDiverged), "P4", "site %s stopped: %v", p.site, err)
	p.logf("%s: refills: %v", p.site, err)
	p.judge.met["diverged"]++
	old := p.disk
	p.kill()
	p.disk = old.refilled()
	p.start()
	for _, record := range old.records {
		if p.engine.Core.SiteOf(record.Log) == p.site && record.Kind == event.KindData {
			p.write(record.BodySize)
		}
	}
}

// kill ends the process. The operating system closes its connections.
func (m *machine) kill() {
	p := m.process
	if p == nil {
		return
	}
	m.logf("%s: stops", m.site)
	if p.syncing && m.oneIn(2) {
		p.endSync(false)
	}
	if p.luck != nil && p.luck.IntN(3) > 0 {
		p.checkpoint()
	}
	p.dead = true
	for _, e := range m.ends() {
		e.hangUp()
	}
	m.process = nil
}

// cutPower ends the process without a word, and loses what was not synced.
func (m *machine) cutPower() {
	if m.process == nil {
		return
	}
	ends := m.ends()
	m.kill()
	for _, e := range ends {
		e.queue = nil
	}
	m.disk.executed, m.disk.kept.returned = m.disk.executedSynced, 0
}

func (m *machine) pause(paused bool) {
	if p := m.process; p != nil && p.paused != paused {
		m.logf("%s: paused %t", m.site, paused)
		p.paused = paused
		for _, e := range m.ends() {
			e.heardAt = m.now
		}
	}
}

// upgrade restarts the machine with the newest program.
func (m *machine) upgrade() {
	if m.level < event.NewestLevel {
		m.kill()
		m.level = event.NewestLevel
		m.start()
	}
}
