package sim

import (
	"errors"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// A machine runs one site. After a cloning, two machines claim the same site.
type machine struct {
	*world
	number  int
	site    string
	disk    *disk
	process *process
	// cutFrom and lag describe the paths that lead away from it.
	cutFrom map[*machine]bool
	lag     map[*machine]time.Duration
	// slowDisk is added to every sync.
	slowDisk  time.Duration
	destroyed bool
}

// A process drives a replica as the daemon does.
type process struct {
	*machine
	replica *replica.Replica
	gate    *replica.Gate
	seen    *witness
	log     uint64
	// epoch makes every wall clock wrong in its own way.
	epoch time.Time

	// sockets is the transport's present state, by site number. links is as much
	// of it as the replica has been told, and so is where a batch's packets go.
	sockets []*end
	links   map[string]*end

	inbox []func()
	// chores need a replica with nothing unsynced in it.
	chores       []func()
	syncing      *replica.Batch
	syncedAt     time.Duration
	paused, dead bool
	working      bool

	unanswered []*alert
}

func (m *machine) running() bool { return m.process != nil && m.process.awake() }
func (p *process) awake() bool   { return !p.dead && !p.paused }

func (m *machine) start() {
	if m.process != nil || m.destroyed {
		return
	}
	d := m.disk
	cfg := replica.Config{
		Site: m.site, Peers: m.sites(), Timing: m.timing, Random: m.random.Uint64,
		Previous: d.log, NewLife: d.newLife, Suspect: d.suspect,
	}
	p := &process{machine: m, links: map[string]*end{}, epoch: time.Unix(1_790_000_000+m.random.Int64N(7200), 0)}
	p.replica, p.seen = d.replay(m.judge, cfg, len(d.records))
	m.judge.restarted(p.seen, d.kept)
	p.replica.Resume(d.position)
	p.replica.Start(p.epoch.Add(m.now), d.executed)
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

// work finishes the batch in hand if its sync is over, and runs the next round.
func (p *process) work() {
	if p.working || !p.awake() || p.syncing != nil && p.now < p.syncedAt {
		return
	}
	p.working = true
	if batch := p.syncing; batch != nil {
		p.syncing = nil
		p.record(*batch)
		p.act(*batch)
		p.spy(p.machine, *batch, true)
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
	p.replica.Tick(p.epoch.Add(p.now))
	for i := 0; i < len(p.inbox); i++ {
		p.inbox[i]()
	}
	p.inbox = p.inbox[:0]
	switch batch := p.replica.Flush(); {
	case batch.Err != nil:
		p.failed(batch.Err, p.judge.met["refound"] > 0)
	case len(batch.Append) == 0:
		p.record(batch)
		p.act(batch)
	default:
		p.syncing, p.syncedAt = new(batch), p.now+p.draw(p.sync)+p.slowDisk
		p.spy(p.machine, batch, false)
		p.agenda.add(p.syncedAt, p.work)
	}
}

func (p *process) record(batch replica.Batch) {
	if len(batch.Append) > 0 {
		p.disk.store(batch)
		p.log = batch.Log
	}
	p.disk.executed = batch.Executed
	p.disk.suspect = p.replica.Suspect()
	if len(batch.Effects) > 0 {
		p.narrate(batch.Effects)
		p.judge.stored(p.seen, &p.disk.kept, batch.Effects)
		p.judge.compare(p.seen, p.replica.Table())
		p.seen.compareSeal(p.replica.Sealed())
	}
}

func (p *process) act(batch replica.Batch) {
	p.transmit(batch.Send)
	for _, effect := range batch.Effects {
		switch effect := effect.(type) {
		case *replica.Execution:
			p.judge.answer(p, effect.Call.ID, effect)
		case replica.Voided:
			p.judge.answer(p, effect.Call.ID, nil)
		case replica.Installed, replica.Retired:
			p.gate = nil
		case replica.Behind:
			if e := p.links[effect.Peer]; e != nil {
				p.after(4*p.draw(p.latency), func() { p.fetchBase(e) })
			}
		}
	}
	for _, a := range p.unanswered {
		p.judge.acknowledge(p.seen, &p.disk.kept, a)
	}
	p.unanswered = p.unanswered[:0]
	if p.gate == nil {
		p.gate = p.replica.Gate()
		for _, e := range p.ends() {
			if p.gate.Expelled(e.peer()) != nil {
				e.hangUp()
			}
		}
	}
}

func (p *process) transmit(packets []replica.Outgoing) {
	for i := range packets {
		out := &packets[i]
		for _, position := range out.Positions {
			out.Packet.Events = append(out.Packet.Events, p.disk.read(position))
		}
		p.links[out.Peer].send(out.Packet.Encode())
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
	p.disk = &disk{}
	p.start()
	for _, record := range old.records {
		if record.Site == p.site && record.Event.Kind == event.KindData {
			p.write(record.Event.BodySize)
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
	if p.syncing != nil && m.oneIn(2) {
		p.record(*p.syncing)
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
