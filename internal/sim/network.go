package sim

import (
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/wire"
)

// An end is one process's side of a connection. Like TCP, it keeps what it
// cannot get across, in order, until the path opens or the connection closes.
type end struct {
	owner *process
	// greeting is the far end's.
	greeting []byte
	far      *end
	closed   bool
	heardAt  time.Duration
	// busyUntil is when the last byte will have left.
	busyUntil time.Duration
	queue     []parcel
	pump      func()
}

// A parcel with no data closes the connection.
type parcel struct {
	due  time.Duration
	data []byte
}

type traffic struct{ messages, bytes int }

func (e *end) peer() string { return e.far.owner.site }

// Peer, Greeting, OwnGreeting, Send and Close implement engine.Link.
func (e *end) Peer() string        { return e.peer() }
func (e *end) Greeting() []byte    { return e.greeting }
func (e *end) OwnGreeting() []byte { return e.far.greeting }

func (e *end) Send(packet *wire.Packet, positions []uint64) {
	var older []*event.Event
	for _, position := range positions {
		older = append(older, e.owner.disk.read(position).Event)
	}
	packet.Events = append(older, packet.Events...)
	data := packet.Encode()
	e.owner.onceSynced(func() { e.send(data) })
}

func (e *end) Survey(chart *replica.Chart) {
	p := e.owner
	p.onceSynced(func() {
		p.after(p.draw(p.sync), func() {
			if !p.dead {
				_ = engine.FillChart(drive{p, p.disk}, chart)
				p.judge.met["chart"]++
				p.input(func() { p.engine.Charted(e, chart) })
			}
		})
	})
}

func (e *end) Close(reason error) {
	e.owner.logf("%s: closes its link to %s: %v", e.owner.site, e.peer(), reason)
	e.owner.onceSynced(e.hangUp)
}

func (e *end) passes() bool { return !e.owner.cutFrom[e.far.owner.machine] }

func (e *end) send(data []byte) {
	if e.closed {
		return
	}
	w := e.owner.world
	e.busyUntil = max(e.busyUntil, w.now)
	if w.bandwidth > 0 {
		e.busyUntil += time.Duration(len(data)) * time.Second / time.Duration(w.bandwidth)
	}
	due := e.busyUntil + w.draw(w.latency) + e.owner.lag[e.far.owner.machine]
	if len(e.queue) > 0 {
		due = max(due, e.queue[len(e.queue)-1].due)
	}
	e.queue = append(e.queue, parcel{due, data})
	w.agenda.add(due, e.pump)
	w.traffic.messages++
	w.traffic.bytes += len(data)
	w.fingerprint = w.fingerprint*31 + xxhash.Sum64(data) + uint64(due)
}

func (e *end) carry() {
	for len(e.queue) > 0 && e.queue[0].due <= e.owner.now && e.passes() {
		data := e.queue[0].data
		if len(e.queue) == 1 {
			e.queue = e.queue[:0]
		} else {
			e.queue = e.queue[1:]
		}
		if data == nil {
			e.far.drop()
		} else if !e.far.closed {
			e.far.receive(data)
		}
	}
}

func (e *end) receive(data []byte) {
	packet, err := wire.Decode(data)
	insist(err == nil, "wire", "site %s cannot decode a packet: %v", e.owner.site, err)
	for _, sent := range packet.Events {
		// The first release does not object to what it cannot understand, so it must never be sent any.
		if level := levelOf(sent); level > e.owner.level {
			violate("P8", "site %s, at level %d, was sent %s of level %d", e.owner.site, e.owner.level, sent.ID, level)
		}
	}
	e.owner.input(func() {
		err := e.owner.engine.Receive(e, packet)
		insist(err == nil, "wire", "site %s refused a packet: %v", e.owner.site, err)
	})
}

// hangUp closes the end and lets the far one know.
func (e *end) hangUp() {
	e.send(nil)
	e.drop()
}

func (e *end) drop() {
	if e.closed {
		return
	}
	p := e.owner
	e.closed, p.sockets[e.far.owner.number] = true, nil
	p.logf("%s: link to %s is down", p.site, e.peer())
	p.input(func() { p.engine.LinkDown(e) })
}

// reset breaks the connection and loses what is on its way.
func (e *end) reset() {
	e.queue, e.far.queue = nil, nil
	e.hangUp()
}

// tendLinks does the transport's work: it gives up silent links and dials.
func (w *world) tendLinks() {
	for i, m := range w.machines {
		if !m.running() {
			continue
		}
		for _, e := range m.process.sockets {
			if e != nil {
				e.tend()
			}
		}
		for _, other := range w.machines[:i] {
			if m.running() && other.running() && m.site != other.site && w.wired(m.number, other.number) {
				dial(m.process, other.process)
			}
		}
	}
}

func (e *end) tend() {
	e.far.carry()
	w := e.owner.world
	if !e.far.closed && e.far.owner.awake() && e.far.passes() {
		e.heardAt = w.now
	} else if w.now-e.heardAt >= w.linkTimeout {
		e.hangUp()
	}
}

func dial(a, b *process) {
	if a.linkedTo(b.number) || b.linkedTo(a.number) || a.cutFrom[b.machine] || b.cutFrom[a.machine] {
		return
	}
	if a.gate == nil || b.gate == nil || a.gate.Admit(b.site, b.gate.Greeting()) != nil || b.gate.Admit(a.site, a.gate.Greeting()) != nil {
		return
	}
	near, far := &end{owner: a, greeting: b.gate.Greeting()}, &end{owner: b, greeting: a.gate.Greeting()}
	near.far, far.far = far, near
	near.open()
	far.open()
}

// linkedTo reports whether a link to the site would answer a ping.
func (p *process) linkedTo(number int) bool {
	for len(p.sockets) <= number {
		p.sockets = append(p.sockets, nil)
	}
	e := p.sockets[number]
	return e != nil && !e.far.closed
}

func (e *end) open() {
	p, number := e.owner, e.far.owner.number
	if stale := p.sockets[number]; stale != nil {
		stale.drop()
	}
	p.sockets[number], e.heardAt, e.pump = e, p.now, e.carry
	p.logf("%s: link to %s is up", p.site, e.peer())
	p.input(func() { p.engine.LinkUp(e) })
}

// ends returns a machine's open connections.
func (m *machine) ends() []*end {
	if m.process == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(m.process.sockets), func(e *end) bool { return e == nil })
}

// sever stops all traffic between two machines.
func sever(a, b *machine) { a.cutFrom[b], b.cutFrom[a] = true, true }

func (m *machine) isolate() {
	for _, other := range m.machines {
		sever(m, other)
	}
}

// starve leaves a machine its links and its voice, but nothing reaches it.
func (m *machine) starve() {
	for _, other := range m.machines {
		other.delay(m, time.Hour)
	}
}

// mend opens every path among the machines, and ends their delays.
func mend(machines []*machine) {
	for _, a := range machines {
		for _, b := range machines {
			delete(a.cutFrom, b)
			delete(a.lag, b)
		}
		a.hurry(machines)
	}
}

// hurry ends the wait of what was held up on its way to the machines.
func (m *machine) hurry(machines []*machine) {
	for _, e := range m.ends() {
		if slices.Contains(machines, e.far.owner.machine) {
			for i := range e.queue {
				e.queue[i].due = min(e.queue[i].due, m.now+m.latency.most)
			}
		}
	}
}

func (m *machine) delay(to *machine, by time.Duration) {
	if m.lag == nil {
		m.lag = map[*machine]time.Duration{}
	}
	m.lag[to] = by
}
