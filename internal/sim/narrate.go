package sim

import (
	"fmt"
	"strings"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
)

var kindNames = [...]string{
	event.KindBegin: "begin", event.KindFound: "found", event.KindView: "view", event.KindBallot: "ballot",
	event.KindRetire: "retire", event.KindOperation: "operation", event.KindField: "field", event.KindData: "alert",
}

// narrate adds an entry to the trace.
func (p *process) narrate(entry engine.Entry) {
	if p.trace == nil {
		return
	}
	switch effect := entry.Effect.(type) {
	case *replica.Delivery:
		p.logf("%s: delivers %s %s of %s", p.site, kindNames[effect.Event.Kind], effect.Event.ID, effect.Site)
	case *replica.Execution:
		p.logf("%s: executes %d, call %s: %s", p.site, effect.Order, effect.Call.ID, resultOf(entry).Outcome)
	case replica.Installed:
		p.logf("%s: installs %s", p.site, describeView(effect.View))
	default:
		p.logf("%s: %T %+v", p.site, effect, effect)
	}
}

func describeView(view event.View) string {
	text := fmt.Sprintf("view %d of %04x", view.Number, view.Network>>48)
	for _, seat := range view.Seats {
		text += fmt.Sprintf(" %s(life %04x log %04x)", seat.Site, seat.Life>>48, seat.Log>>48)
	}
	return text
}

// describe says how every site sees things, for the report of a standstill.
func (w *world) describe() string {
	var text strings.Builder
	for _, m := range w.machines {
		if m.process == nil {
			fmt.Fprintf(&text, "\n%s: down", m.site)
			continue
		}
		r := m.process.engine.Core
		active, uncertain, _ := r.Sets()
		_, executed, waiting := r.Order()
		fmt.Fprintf(&text, "\n%s: level %d of %d, %s\n   sealed %t, suspect %t, active %v, uncertain %v, executed %d, waiting %d, held back %d\n  ",
			m.site, r.Level(), m.level, describeView(r.View()), r.Sealed(), r.Suspect(), active, uncertain, executed, waiting, r.HeldBack())
		for _, peer := range r.Peers() {
			fmt.Fprintf(&text, " %s(life %04x linked %t alive %t lacks %d)", peer.Site, peer.Life>>48, peer.Linked, peer.Alive, peer.Lacks)
		}
	}
	return text.String()
}
