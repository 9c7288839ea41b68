package host

import (
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/wire"
	"alertnet/transport"
)

// A network joins the transport to the loop.
type network struct {
	host      *Host
	transport *transport.Transport
	// links maps each open *transport.Link to its *link.
	links     sync.Map
	linkCount atomic.Int32
	problems  linkProblems
	addresses *addressBook
	bases     *bases
	clocks    peerClocks
	// The site was removed, by its own view or by a peer's word.
	struckOff, toldRemoved atomic.Bool
}

func newNetwork(h *Host) *network {
	return &network{host: h, addresses: newAddressBook(h), bases: &bases{host: h, sending: map[*transport.Link]*transfer{}}}
}

func (n *network) start(listener net.Listener, raw func(net.Conn)) (err error) {
	h := n.host
	own := listener.Addr().String()
	cfg := transport.Config{
		Site: h.ID, Listener: listener, Peers: h.Peers, TLS: h.TLS, Raw: raw,
		Greeting: func() []byte {
			return n.addresses.card(own, h.Now()).AppendTo(h.Engine.Gate().Greeting())
		},
		Admit:  func(peer string, greeting []byte) error { return h.Engine.Gate().Admit(peer, greeting) },
		Opened: n.opened, Received: n.received, Closed: n.closed, Refused: n.refused,
	}
	if h.WAN {
		cfg.Compress, cfg.Refresh, cfg.Timeout = true, 5*time.Second, 30*time.Second
	}
	if err := h.Run(h.ctx, func() { n.setView(h.Engine.Core.View()) }); err != nil {
		return err
	}
	if n.transport, err = transport.Start(cfg); err == nil {
		h.Go(func() { n.addresses.keepDialling(n.transport) })
	}
	return err
}

func (n *network) close() {
	if n.transport != nil {
		n.transport.Close()
	}
}

// setView runs in the loop.
func (n *network) setView(view event.View) {
	n.struckOff.Store(slices.Contains(view.Removed, n.host.ID))
	n.addresses.list(n.host.Engine.Core.Past().Sites)
}

// removed needs the links to have gone, since a site that was added again has old news to catch up on first.
func (n *network) removed() bool {
	return n.linkCount.Load() == 0 && (n.struckOff.Load() || n.toldRemoved.Load())
}

// input waits for room in the loop's queue, which slows the sender down.
func (n *network) input(size int, run func()) {
	select {
	case n.host.tasks <- task{size, run}:
	case <-n.host.Done():
	}
}

func (n *network) opened(connection *transport.Link) {
	l := &link{Link: connection, host: n.host}
	l.exchange = n.host.exchange.Open(l.Peer(), l.sendExchange)
	n.links.Store(connection, l)
	n.linkCount.Add(1)
	n.toldRemoved.Store(false)
	n.problems.clear(l.Peer())
	n.host.Log.WithField("peer", l.Peer()).Info("link up")
	if card, given := wire.DecodeCard(l.Greeting()); given {
		n.clocks.note(l.Peer(), time.UnixMilli(card.Clock))
		n.addresses.learn(l.Peer(), l.RemoteAddr(), card)
	}
	n.input(0, func() { n.host.Engine.LinkUp(l) })
}

func (n *network) closed(connection *transport.Link, reason error) {
	if n.host.Err() == nil {
		n.host.Log.WithField("peer", connection.Peer()).WithField("reason", reason).Warn("link down")
	}
	l, _ := n.links.LoadAndDelete(connection)
	n.linkCount.Add(-1)
	n.heed(reason)
	n.addresses.unlinked(connection.Peer())
	n.input(0, func() {
		n.host.Engine.LinkDown(l.(*link))
		n.bases.drop(connection)
	})
	l.(*link).exchange.Close()
}

func (n *network) received(connection *transport.Link, message []byte) {
	h := n.host
	h.Metrics.bytesIn.Add(float64(len(message)))
	h.Metrics.messagesIn.Inc()
	switch packet, err := wire.Decode(message); {
	case err != nil:
		connection.Close(err)
	case packet.Base != nil:
		n.bases.step(connection, packet.Base)
	case packet.Exchange != nil:
		l, _ := n.links.Load(connection)
		if err := l.(*link).exchange.Receive(packet.Exchange); err != nil {
			connection.Close(err)
		}
	default:
		l, _ := n.links.Load(connection)
		n.input(len(message), func() { n.noteTooOld(h.Engine.Receive(l.(*link), packet)) })
	}
}

func (n *network) noteTooOld(err error) {
	if errors.Is(err, replica.ErrTooOld) {
		text := "this site has stopped taking in the others' events: " + err.Error()
		if n.host.Warnings.Raise("too old", text, time.Hour) {
			n.host.Log.Error(text)
		}
	}
}

func (n *network) refused(peer string, err error) {
	if n.heed(err); n.host.Err() == nil && n.problems.note(peer, err) {
		n.host.Log.WithField("peer", peer).Warnf("no link: %v", err)
	}
}

// heed listens for a removal, which a site that was down at the time learns in no other way.
func (n *network) heed(reason error) {
	if strings.Contains(reason.Error(), replica.RemovalOf(n.host.ID)) {
		n.toldRemoved.Store(true)
	}
}

// peerClocks holds what time each neighbour said it was, and when by the steady clock.
type peerClocks struct {
	mu     sync.Mutex
	byPeer map[string]reading
}

type reading struct{ theirs, at time.Time }

func (c *peerClocks) note(peer string, theirs time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byPeer == nil || len(c.byPeer) > 2*replica.MaxSites {
		c.byPeer = map[string]reading{}
	}
	c.byPeer[peer] = reading{theirs, time.Now()}
}

// PeersTime returns the latest time that any neighbour's clock shows, or zero if none has said.
func (h *Host) PeersTime() (latest time.Time) {
	c := &h.network.clocks
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.byPeer {
		if now := r.theirs.Add(time.Since(r.at)); now.After(latest) {
			latest = now
		}
	}
	return latest
}
