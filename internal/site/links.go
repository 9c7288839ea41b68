package site

import (
	"errors"
	"net"
	"sync"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/wire"
	"alertnet/transport"
)

func (s *Site) transportConfig(listener net.Listener, raw func(net.Conn)) transport.Config {
	cfg := transport.Config{
		Site: s.cfg.ID, Listener: listener, Peers: s.cfg.Peers, TLS: s.cfg.TLS, Raw: raw,
		Greeting: func() []byte { return s.gate.Load().Greeting() },
		Admit:    func(peer string, greeting []byte) error { return s.gate.Load().Admit(peer, greeting) },
		Opened:   s.linkOpened, Received: s.linkReceived, Closed: s.linkClosed, Refused: s.linkRefused,
	}
	if s.cfg.WAN {
		cfg.Compress, cfg.Refresh, cfg.Timeout = true, 5*time.Second, 30*time.Second
	}
	return cfg
}

// fromLink waits for room in the loop's queue, which slows the sender down.
func (s *Site) fromLink(t task) {
	select {
	case s.tasks <- t:
	case <-s.ctx.Done():
	}
}

func (s *Site) linkOpened(link *transport.Link) {
	s.problems.clear(link.Peer())
	s.log.WithField("peer", link.Peer()).Info("link up")
	s.fromLink(task{run: func() {
		s.links[link.Peer()] = link
		s.core.LinkUp(link.Peer())
		s.closeExpelled()
	}})
}

func (s *Site) linkClosed(link *transport.Link, reason error) {
	if s.Err() == nil {
		s.log.WithField("peer", link.Peer()).WithField("reason", reason).Warn("link down")
	}
	s.fromLink(task{run: func() {
		delete(s.links, link.Peer())
		s.transfers.drop(link)
		s.core.LinkDown(link.Peer())
	}})
}

func (s *Site) linkReceived(link *transport.Link, message []byte) {
	s.metrics.bytesIn.Add(float64(len(message)))
	s.metrics.messagesIn.Inc()
	packet, err := wire.Decode(message)
	switch {
	case err != nil:
		link.Close(err)
	case packet.Snapshot != nil:
		s.transferStep(link, packet.Snapshot)
	default:
		s.fromLink(task{len(message), func() {
			if err := s.core.Receive(link.Peer(), packet); err != nil {
				link.Close(err)
			}
		}})
	}
}

func (s *Site) linkRefused(peer string, err error) {
	if s.Err() == nil && s.problems.note(peer, err) {
		s.log.WithField("peer", peer).Warnf("no link: %v", err)
	}
}

func (s *Site) closeExpelled() {
	gate := s.gate.Load()
	for peer, link := range s.links {
		if err := gate.Expelled(peer); err != nil {
			link.Close(err)
		}
	}
}

// send completes each packet with its events, most of which were stored just now.
func (s *Site) send(packets []replica.Outgoing, stored []store.Record) {
	for i := range packets {
		out := &packets[i]
		out.Packet.Events = s.eventsAt(out.Positions, stored)
		message := out.Packet.AppendTo(s.scratch[:0])
		s.metrics.bytesOut.Add(float64(len(message)))
		s.metrics.messagesOut.Inc()
		s.links[out.Peer].Send(message)
		if cap(message) <= maxRoundBytes {
			s.scratch = message
		}
	}
}

func (s *Site) eventsAt(positions []uint64, stored []store.Record) []*event.Event {
	events := make([]*event.Event, 0, len(positions))
	var old []uint64
	for _, position := range positions {
		r, found := recordAt(stored, position)
		if !found {
			r, found = recordAt(s.recent.records, position)
		}
		if found {
			events = append(events, r.Event)
		} else {
			old = append(old, position)
		}
	}
	if len(old) == 0 {
		return events
	}
	// The peer asks another site for whatever does not come from this one.
	loaded, err := s.store.Events(old)
	if err != nil {
		s.noteDamage(err)
	}
	return append(loaded, events...)
}

// linkProblems remembers why each link last failed, so that it is logged once.
type linkProblems struct {
	mu     sync.Mutex
	byPeer map[string]linkProblem
}

type linkProblem struct {
	text   string
	seen   time.Time
	logged time.Time
	// unreachable marks a failed dial, which says less than any refusal.
	unreachable bool
}

const (
	// maxLinkProblems bounds what strangers can make a site remember.
	maxLinkProblems = 2 * replica.MaxSites
	problemMemory   = time.Minute
)

// note reports whether the problem is worth a line in the log.
func (p *linkProblems) note(peer string, err error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.byPeer == nil || len(p.byPeer) >= maxLinkProblems {
		p.byPeer = map[string]linkProblem{}
	}
	var network *net.OpError
	next := linkProblem{text: err.Error(), seen: time.Now(), unreachable: errors.As(err, &network)}
	last, known := p.byPeer[peer]
	next.logged = last.logged
	repeats := next.text == last.text || next.unreachable && last.unreachable
	news := !known || !repeats && (last.unreachable || time.Since(last.logged) > problemMemory)
	if news {
		next.logged = next.seen
	}
	if !next.unreachable || last.unreachable || time.Since(last.seen) > problemMemory {
		p.byPeer[peer] = next
	}
	return news
}

func (p *linkProblems) clear(peer string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.byPeer, peer)
}

func (p *linkProblems) current() map[string]linkProblem {
	p.mu.Lock()
	defer p.mu.Unlock()
	current := map[string]linkProblem{}
	for peer, problem := range p.byPeer {
		if time.Since(problem.seen) < problemMemory {
			current[peer] = problem
		}
	}
	return current
}
