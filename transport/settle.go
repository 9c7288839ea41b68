package transport

import (
	"errors"
	"fmt"
	"time"
)

const (
	// An old link has minProbeTime plus twice the new handshake's duration to
	// answer a ping, and at most maxProbeTime.
	minProbeTime = 500 * time.Millisecond
	maxProbeTime = 3 * time.Second
)

var errReplaced = errors.New("replaced by a new connection")

// settle decides whether this connection becomes the peer's one link.
//
// The site with the lower ID has the last word, whoever dialled. The other one
// first says whether it already has a link, and keeps its turn until it hears
// the answer. So of two simultaneous connections the second is always seen as
// surplus, and a link that only one end still believes in is replaced.
func (h *handshake) settle() error {
	decides := h.t.cfg.Site < h.peer
	linkedThere := false
	if decides {
		ready, err := h.expect(kindReady)
		if err != nil {
			return err
		}
		linkedThere = len(ready) > 0 && ready[0] == 1
	}

	p, err := h.t.holdPeer(h.peer)
	if err != nil {
		return err
	}
	defer h.t.releasePeer(p)
	p.turn.Lock()
	defer p.turn.Unlock()

	linkedHere := false
	if old := p.link.Load(); old != nil && old.isOpen() {
		if old.remote.process == h.remote.process {
			linkedHere = true
		} else if err := h.ruleOutTwin(old); err != nil {
			return err
		}
	}
	if linkedHere && linkedThere {
		return errRetry
	}
	ready := []byte{0}
	if linkedHere {
		ready[0] = 1
	}
	if err := h.send(kindReady, ready); err != nil {
		return err
	}
	if !decides {
		if _, err := h.expect(kindReady); err != nil {
			return err
		}
	}
	return h.t.open(p, h.stream, h.remote, h.own)
}

// ruleOutTwin tells a restarted peer from a second process with the same ID,
// by whether the process on the old link still answers.
func (h *handshake) ruleOutTwin(old *Link) error {
	select {
	case <-old.pong: // a late answer to an earlier ping proves nothing
	default:
	}
	reads := old.stream.socket.reads.Load()
	old.sendControl(kindPing)
	// Waiting in slices keeps a stop of this process from using up the time.
	slice := min(minProbeTime+2*time.Since(h.started), maxProbeTime) / silenceSlices
	for range silenceSlices {
		select {
		case <-old.closing:
			return nil
		case <-old.pong:
			return fmt.Errorf("two running processes have the site ID %s: site %s is already linked to the one at %s",
				h.peer, h.t.cfg.Site, hostOf(old.stream.socket))
		case <-time.After(slice):
		}
	}
	if !old.listening.Load() || old.stream.socket.reads.Load() != reads {
		return errRetry // the answer may be behind a backlog
	}
	return nil
}
