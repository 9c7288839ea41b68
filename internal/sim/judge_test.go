package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// A forgery is a short true history, for a test to tamper with. Site 1 writes
// cause; site 2 then writes reply, selects "a" and writes note.
type forgery struct {
	*world
	cause, reply, operation, note, selection engine.Entry
	call                                     *call
	// before has seen none of that, and now all of it.
	before, now *witness
}

func newForgery() *forgery {
	f := &forgery{world: founded(1, lan(), 3)}
	first, second := f.machines[0], f.machines[1]
	f.before = second.process.seen.copy()
	var entries []engine.Entry
	f.spy = func(m *machine, round []engine.Entry, synced bool) {
		if m == second && synced {
			entries = append(entries, round...)
		}
	}
	second.awaitAlert(first.write(1))
	second.awaitAlert(second.write(1))
	f.call = second.ask(strongops.Select, "a")
	result := f.call.outcome()
	second.write(1)
	f.run(time.Second)
	entries = slices.DeleteFunc(entries, func(e engine.Entry) bool { _, ok := e.Effect.(*replica.Execution); return ok })
	f.cause, f.reply, f.operation, f.note = entries[0], entries[1], entries[2], entries[3]
	f.selection = engine.Entry{
		Effect: &replica.Execution{Order: f.call.order, Call: event.Call{ID: f.call.id}},
		Result: ownership.Result{Operation: &ownership.Operation{Outcome: result.Outcome, Granted: result.Token}},
	}
	f.now = second.process.seen
	return f
}

func (f *forgery) show(entries ...engine.Entry) { f.judge.observe(f.before, entries...) }

func idOf(entry engine.Entry) event.ID { return entry.Effect.(*replica.Delivery).Event.ID }

// next shows a new call taking the next position.
func (f *forgery) next(c *call, outcome strongops.Outcome) {
	c.id = event.ID{Log: 1, Seq: 1}
	f.judge.calls[c.id] = c
	f.judge.executed(f.now, &replica.Execution{Order: f.now.executed + 1, Call: event.Call{ID: c.id}}, strongops.Result{Outcome: outcome})
}

func TestTheJudgeAcceptsATrueHistory(t *testing.T) {
	assert.NoError(t, attempt(func() {
		f := newForgery()
		f.show(f.cause, f.reply, f.operation, f.selection, f.note)
		f.next(&call{}, strongops.Done)
	}))
}

func TestEveryCheckCanFail(t *testing.T) {
	for complaint, tamper := range map[string]func(*forgery){
		"P1: .* wait for more than its disk": func(f *forgery) { f.judge.acknowledge(f.before, &promises{}, &alert{id: idOf(f.note)}) },
		"P2: .* never stored": func(f *forgery) {
			f.show(engine.Entry{Effect: &replica.Delivery{Event: &event.Event{ID: idOf(f.cause)}}})
		},
		"P2: .* lost events in a restart": func(f *forgery) {
			m := f.machines[0]
			m.kill()
			m.disk.records = m.disk.records[:len(m.disk.records)-1]
			m.start()
		},
		"P2: .* does not settle": func(f *forgery) {
			f.machines[0].isolate()
			f.machines[0].write(1)
			f.run(time.Second)
			f.expectAgreement()
		},
		"P3: .* after number":             func(f *forgery) { f.show(f.cause, f.cause) },
		"P3: .* before one of its causes": func(f *forgery) { f.show(f.reply) },
		"P4: .* shows":                    func(f *forgery) { f.judge.compare(f.now, &strongops.Table{}) },
		"P4: .* differs": func(f *forgery) {
			table := f.machines[1].process.table()
			table.Write(strongops.Field{Object: "a", Name: "stray"})
			f.judge.compare(f.now, table)
		},
		"P5: .* override a write": func(f *forgery) {
			table := f.machines[1].process.table()
			table.Write(strongops.Field{Object: "a", Name: "state"})
			f.now.fieldTokens[0] = f.call.order
			f.judge.compare(f.now, table)
		},
		"P5: .* without the right": func(f *forgery) {
			f.judge.written(f.now, strongops.Field{Object: "a", Writer: f.machines[0].owner(), Token: f.call.order}, true)
		},
		"P5: .* voted": func(f *forgery) {
			f.now.voted(1, event.Ballot{View: f.now.view.Number, State: []byte{2, 1}}, true)
			f.now.voted(1, event.Ballot{View: f.now.view.Number, State: []byte{2, 3}}, true)
		},
		"P5: .* wrong about the seal": func(f *forgery) { f.now.compareSeal(true) },
		"P5: .* ended as granted, not refused": func(f *forgery) {
			f.next(&call{request: strongops.Request{Verb: strongops.Select, Objects: []string{"a"}}}, strongops.Granted)
		},
		"P5: .* had passed before it began": func(f *forgery) { f.next(&call{after: f.now.executed + 1}, strongops.Done) },
		"P5: .* after it was called void":   func(f *forgery) { f.next(&call{void: true}, strongops.Done) },
		"P5: .* but another executed":       func(f *forgery) { f.now = f.before; f.next(&call{}, strongops.Done) },
		"P5: .* but another installed":      func(f *forgery) { f.show(engine.Entry{Effect: replica.Installed{View: event.View{Number: 1}}}) },
		"P5: .* answered twice":             func(f *forgery) { f.judge.answer(f.call, f.selection) },
		"P6: .* before alert":               func(f *forgery) { f.show(f.cause, f.selection) },
		"P6: .* before operation":           func(f *forgery) { f.show(f.cause, f.reply, f.operation, f.note) },
		"P8: .* was sent": func(f *forgery) {
			f.machines[0].level = event.FirstLevel
			f.machines[0].awaitAlert(f.machines[1].write(1))
		},
		"P7: .* do not finish": func(f *forgery) {
			f.machines[0].isolate()
			f.expectProgress(f.machines)
		},
	} {
		err := attempt(func() { tamper(newForgery()) })
		if assert.Error(t, err, complaint) {
			assert.Regexp(t, "^"+complaint, err.Error())
		}
	}
}
