package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/wire"
)

// A Link carries packets to one peer, whole, once and in order, until it closes. No method may block.
type Link interface {
	Peer() string
	// Greeting returns what the peer said in the handshake, and OwnGreeting what this site said.
	Greeting() []byte
	OwnGreeting() []byte
	// Send first puts the stored events at some positions in front of the packet's
	// own. Reading those can be slow, so the round leaves it to the link.
	Send(packet *wire.Packet, positions []uint64)
	// Survey has FillChart run outside the round, and its chart then given to Charted.
	Survey(*replica.Chart)
	Close(reason error)
}

type link struct {
	Link
	theirs wire.Greeting
}

var errJoining = errors.New("this site has joined a network, and links afresh")

// LinkUp takes a link whose handshake has passed. It asks the gate again, since
// that may have changed meanwhile.
func (e *Engine) LinkUp(l Link) {
	if err := e.Core.Gate().Admit(l.Peer(), l.Greeting()); err != nil {
		l.Close(err)
		return
	}
	theirs, _ := wire.DecodeGreeting(l.Greeting())
	ours, _ := wire.DecodeGreeting(l.OwnGreeting())
	joining := e.Core.Joining()
	if home := cmp.Or(joining, e.Core.View().Network); home != ours.Home() && home != theirs.Home() {
		// The peer's gate has judged a site that was in another network, or in none.
		l.Close(errJoining)
		return
	}
	e.Core.LinkUp(l.Peer(), theirs)
	if e.Core.Joining() != joining {
		// The other links were made when this site was in no network, and may lead to another.
		e.closeLinks(func(other *link) error {
			if other.Peer() == l.Peer() {
				return nil
			}
			return errJoining
		})
	}
	e.links[l.Peer()] = &link{l, theirs}
}

// LinkDown reports that a link has closed.
func (e *Engine) LinkDown(l Link) {
	if e.current(l) {
		delete(e.links, l.Peer())
		e.Core.LinkDown(l.Peer())
	}
}

func (e *Engine) current(l Link) bool { return e.Link(l.Peer()) == l }

// Link returns the open link to a peer, or nil.
func (e *Engine) Link(peer string) Link {
	if l := e.links[peer]; l != nil {
		return l.Link
	}
	return nil
}

// Receive takes a packet. If that is refused, it closes the link and returns why.
// A site that meets what it does not understand thus stops taking in the others'
// events, instead of skipping one, and still takes its own.
func (e *Engine) Receive(l Link, packet *wire.Packet) (err error) {
	if !e.current(l) {
		return nil
	}
	for i := 0; i < len(packet.Events) && err == nil; i++ {
		err = e.understand(packet.Events[i])
	}
	if err == nil {
		err = e.Core.Receive(l.Peer(), packet)
		e.take(e.Core.TakeEffects())
	}
	if err != nil {
		e.close(l, err)
	}
	return err
}

func (e *Engine) understand(ev *event.Event) error {
	switch ev.Kind {
	case event.KindOperation:
		call := event.CallOf(ev)
		if m := e.machine(call.App); call.App != event.AppLevel && (m == nil || !m.Understands(call.Data)) {
			return fmt.Errorf("event %s is a strong operation that this program does not know: %w", ev.ID, replica.ErrTooOld)
		}
	case event.KindData:
		if e.cfg.Understands == nil {
			break
		}
		if err := e.cfg.Understands(ev); err != nil {
			return fmt.Errorf("event %s: %w: %w", ev.ID, err, replica.ErrTooOld)
		}
	}
	return nil
}

func (e *Engine) close(l Link, reason error) {
	e.LinkDown(l)
	l.Close(reason)
}

// closeLinks closes each link for which there is a reason, in a repeatable order.
func (e *Engine) closeLinks(reason func(*link) error) {
	for _, peer := range slices.Sorted(maps.Keys(e.links)) {
		if err := reason(e.links[peer]); err != nil {
			e.close(e.links[peer].Link, err)
		}
	}
}

func (e *Engine) closeOutdated() {
	e.closeLinks(func(l *link) error { return e.Gate().Outdated(l.Peer(), l.theirs) })
}

func (e *Engine) closeExpelled() {
	e.closeLinks(func(l *link) error { return e.Gate().Expelled(l.Peer()) })
}

// send completes each packet with those of its events that are in memory.
func (e *Engine) send(packets []replica.Outgoing, stored []store.Record) {
	for i := range packets {
		out := &packets[i]
		l := e.links[out.Peer]
		if l == nil {
			continue
		}
		var older []uint64
		out.Packet.Events = make([]*event.Event, 0, len(out.Positions))
		for _, position := range out.Positions {
			r, found := store.RecordAt(stored, position)
			if !found {
				r, found = e.recent.At(position)
			}
			if found {
				out.Packet.Events = append(out.Packet.Events, r.Event)
			} else {
				older = append(older, position)
			}
		}
		l.Send(&out.Packet, older)
	}
}

func (e *Engine) survey(surveys []replica.Survey) {
	for _, s := range surveys {
		if l := e.links[s.Peer]; l != nil {
			l.Survey(s.Chart)
		}
	}
}

// FillChart reads a chart's stretch, as far as it can. After an error the chart must still be handed in.
func FillChart(log Log, chart *replica.Chart) error {
	for r, err := range log.Headers(chart.From, chart.To) {
		if err != nil {
			return err
		}
		chart.Add(r.Position, r.Event)
	}
	return nil
}

// Charted takes the chart that a link was asked for.
func (e *Engine) Charted(l Link, chart *replica.Chart) {
	if e.current(l) {
		e.Core.Charted(l.Peer(), chart)
	}
}
