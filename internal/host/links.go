package host

import (
	"errors"
	"sync"

	"alertnet/internal/engine"
	"alertnet/internal/exchange"
	"alertnet/internal/replica"
	"alertnet/internal/wire"
	"alertnet/transport"
)

// maxUnsent bounds the packets that wait behind a read of the store. More close the link.
const maxUnsent = 16 << 10

var errSlowDisk = errors.New("this site's disk is too slow to serve the link")

// A link is the engine's view of a connection. It reads older events on a
// goroutine of its own, so that a slow or damaged disk holds up only this peer.
type link struct {
	*transport.Link
	host     *Host
	exchange *exchange.Link

	mu sync.Mutex
	// unsent is not empty while that goroutine runs.
	unsent []outgoing
	// buffer is reused by whichever of the loop and that goroutine is sending.
	buffer []byte
}

type outgoing struct {
	packet    *wire.Packet
	positions []uint64
}

// Send implements engine.Link.
func (l *link) Send(packet *wire.Packet, positions []uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case len(l.unsent) == 0 && len(positions) == 0:
		l.write(packet)
	case len(l.unsent) >= maxUnsent:
		l.Close(errSlowDisk)
	default:
		if l.unsent = append(l.unsent, outgoing{packet, positions}); len(l.unsent) == 1 {
			go l.drain(l.unsent[0])
		}
	}
}

// Survey implements engine.Link.
func (l *link) Survey(chart *replica.Chart) {
	h := l.host
	h.Go(func() {
		h.Disk.NoteDamage(engine.FillChart(h.Store, chart))
		h.network.input(0, func() { h.Engine.Charted(l, chart) })
	})
}

func (l *link) drain(out outgoing) {
	for more := true; more; {
		if len(out.positions) > 0 {
			// The peer asks another site for whatever does not come from this one.
			loaded, err := l.host.Store.Events(out.positions)
			l.host.Disk.NoteDamage(err)
			out.packet.Events = append(loaded, out.packet.Events...)
		}
		l.write(out.packet)
		l.mu.Lock()
		l.unsent[0], l.unsent = outgoing{}, l.unsent[1:]
		if more = len(l.unsent) > 0; more {
			out = l.unsent[0]
		}
		l.mu.Unlock()
	}
}

func (l *link) write(packet *wire.Packet) {
	message := packet.AppendTo(l.buffer[:0])
	l.transmit(message)
	if cap(message) <= MaxRoundBytes/8 {
		l.buffer = message
	}
}

// sendExchange goes ahead of any packets that wait for the disk.
func (l *link) sendExchange(data []byte) {
	l.transmit((&wire.Packet{Exchange: data}).Encode())
}

func (l *link) transmit(message []byte) {
	l.host.Metrics.bytesOut.Add(float64(len(message)))
	l.host.Metrics.messagesOut.Inc()
	l.Link.Send(message)
}
