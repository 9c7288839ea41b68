package sim

import (
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// objects is what clients fight over.
var objects = [...]string{"a", "b", "c"}

// An alert is a weak write as its client sees it.
type alert struct {
	id           event.ID
	acknowledged bool
}

// A call is a strong operation as its client sees it.
type call struct {
	id      event.ID
	request strongops.Request
	process *process
	// after counts the operations executed anywhere, and afterAlert the last alert
	// acknowledged at its site, when it began.
	after      uint64
	afterAlert event.ID

	abandoned bool
	// order is set once any site executes it, and the rest once its own answers.
	order               uint64
	answered, void      bool
	result              strongops.Result
	askedAt, answeredAt time.Duration
}

var filler = make([]byte, event.MaxSize)

func (m *machine) write(size int) *alert {
	a, p := &alert{}, m.process
	p.input(func() {
		// Each alert is in the newest form that the network's level allows.
		a.id, _ = p.engine.Write(event.KindData, []byte{byte(p.engine.Core.Level())}, filler[:size])
		p.engine.AfterSync(func() { p.onceSynced(func() { p.judge.acknowledge(p.seen, &p.disk.kept, a) }) })
	})
	return a
}

// levelOf returns the level that it takes to understand an event.
func levelOf(e *event.Event) event.Level {
	if e.Kind == event.KindData {
		return event.Level(e.Meta[0])
	}
	return event.Demands(e)
}

func (m *machine) owner() strongops.Owner { return strongops.Owner{By: "duty", Site: m.site} }

func (m *machine) ask(verb strongops.Verb, objects ...string) *call {
	return m.submit(strongops.Request{Verb: verb, Objects: objects, Caller: m.owner()})
}

func (m *machine) submit(request strongops.Request) *call {
	p := m.process
	c := &call{request: request, process: p, after: uint64(len(m.judge.order)), afterAlert: m.disk.kept.alert, askedAt: m.now}
	p.input(func() {
		var err error
		c.id, err = p.engine.Submit(event.AppOwnership, ownership.Call{Request: request}.Encode(), func(ended engine.Entry) {
			p.onceSynced(func() { p.judge.answer(c, ended) })
		})
		insist(err == nil, "P7", "site %s refused a call: %v", m.site, err)
		m.judge.calls[c.id] = c
		m.judge.submitted = append(m.judge.submitted, c)
	})
	return c
}

func (c *call) abandon() {
	c.process.input(func() {
		if !c.answered {
			c.abandoned = true
			c.process.engine.Core.Abandon(c.id)
		}
	})
}

// set writes a field, which succeeds only where the object is owned.
func (m *machine) set(object, value string) {
	p := m.process
	p.input(func() {
		if _, err := ownership.SetField(p.engine, strongops.Field{Object: object, Name: "state", Value: value, Writer: m.owner()}); err == nil {
			m.judge.met["field"]++
		}
	})
}

func (m *machine) propose(change replica.Change) {
	p := m.process
	p.input(func() { m.logf("%s: proposes %+v: %v", m.site, change, p.engine.Core.Propose(change)) })
}

// leave stops the process cleanly: once it has left the view, or after patience.
func (m *machine) leave(patience time.Duration) {
	p, deadline := m.process, m.now+patience
	p.input(p.engine.Core.Leave)
	var check func()
	check = func() {
		if p.engine.Core.Left() || m.now >= deadline {
			m.kill()
		} else {
			m.after(m.tick, func() { p.whenIdle(check) })
		}
	}
	p.whenIdle(check)
}

func (m *machine) refound() (err error) {
	p, done := m.process, false
	p.input(func() { err, done = p.engine.Refound(), true })
	m.runUntil(m.deadline(), func() bool { return done })
	return err
}
