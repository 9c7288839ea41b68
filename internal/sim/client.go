package sim

import (
	"time"

	"alertnet/internal/event"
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
	// after is the last position executed anywhere, and afterAlert the last alert
	// acknowledged at its site, when it began.
	after      uint64
	afterAlert event.ID

	abandoned bool
	// position is set once any site executes it, and the rest once its own answers.
	position            uint64
	answered, void      bool
	result              strongops.Result
	askedAt, answeredAt time.Duration
}

var filler = make([]byte, event.MaxSize)

func (m *machine) write(size int) *alert {
	a, p := &alert{}, m.process
	p.input(func() {
		a.id = p.replica.Write(nil, filler[:size])
		p.unanswered = append(p.unanswered, a)
	})
	return a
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
		c.id, err = p.replica.Submit(request, "")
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
			c.process.replica.Abandon(c.id)
		}
	})
}

// set writes a field, which succeeds only where the object is owned.
func (m *machine) set(object, value string) {
	p := m.process
	p.input(func() {
		if _, err := p.replica.WriteField(strongops.Field{Object: object, Name: "state", Value: value, Writer: m.owner()}); err == nil {
			m.judge.met["field"]++
		}
	})
}

func (m *machine) propose(change replica.Change) {
	p := m.process
	p.input(func() { m.logf("%s: proposes %+v: %v", m.site, change, p.replica.Propose(change)) })
}

// leave stops the process cleanly: once it has left the view, or after patience.
func (m *machine) leave(patience time.Duration) {
	p, deadline := m.process, m.now+patience
	p.input(p.replica.Leave)
	var check func()
	check = func() {
		if p.replica.Left() || m.now >= deadline {
			m.kill()
		} else {
			m.after(m.tick, func() { p.whenIdle(check) })
		}
	}
	p.whenIdle(check)
}

func (m *machine) refound() (err error) {
	p, done := m.process, false
	p.input(func() { err, done = p.replica.Refound(), true })
	m.runUntil(m.deadline(), func() bool { return done })
	return err
}
