package transport

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"time"
)

// The pause between dials starts at firstPause and doubles up to twice
// Config.Refresh, held between these bounds.
const (
	firstPause      = 20 * time.Millisecond
	minLongestPause = 200 * time.Millisecond
	maxLongestPause = 10 * time.Second
)

type dialler struct {
	address string
	stop    context.CancelFunc
}

// SetPeers replaces Config.Peers. It changes only who is dialled: a link that
// is open stays open.
func (t *Transport) SetPeers(peers map[string]string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil {
		return
	}
	for id, d := range t.diallers {
		if peers[id] != d.address {
			d.stop()
			delete(t.diallers, id)
		}
	}
	for id, address := range peers {
		if _, dialling := t.diallers[id]; dialling || address == "" || id == t.cfg.Site {
			continue
		}
		ctx, stop := context.WithCancel(t.ctx)
		t.diallers[id] = dialler{address, stop}
		t.running.Go(func() {
			if err := t.keepLinked(ctx, id, address); err != nil {
				t.report(id, err)
			}
		})
	}
}

// keepLinked dials whenever the peer has no link, until ctx ends.
func (t *Transport) keepLinked(ctx context.Context, id, address string) error {
	if err := checkSiteID(id); err != nil {
		return err
	}
	p, err := t.holdPeer(id)
	if err != nil {
		return err
	}
	defer t.releasePeer(p)
	longest := min(max(2*t.cfg.Refresh, minLongestPause), maxLongestPause)
	for pause := firstPause; ; pause = min(2*pause, longest) {
		if l := p.link.Load(); l == nil || !l.isOpen() {
			if err := t.dial(ctx, id, address); err != nil && ctx.Err() == nil {
				t.report(id, err)
			}
		}
		// Only a link that lasted earns a quick redial, or one that is closed
		// as soon as it opens would spin.
		if p.waitWhileLinked(ctx) > longest {
			pause = firstPause
		}
		if !sleep(ctx, pause/2+rand.N(pause/2)) {
			return nil
		}
	}
}

// waitWhileLinked returns how long it waited.
func (p *peer) waitWhileLinked(ctx context.Context) time.Duration {
	start := time.Now()
	if l := p.link.Load(); l != nil {
		select {
		case <-l.done:
		case <-ctx.Done():
		}
	}
	return time.Since(start)
}

// dial resolves the address afresh and tries once to open a link.
func (t *Transport) dial(ctx context.Context, id, address string) error {
	dialer := net.Dialer{Timeout: t.cfg.handshakeTime(), KeepAlive: -1}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	s := newStream(ctx, conn, t.cfg.handshakeTime())
	if t.cfg.TLS != nil {
		err = t.secure(s, true)
	}
	if err == nil {
		_, err = t.shakeHands(s, id)
	}
	if err != nil {
		t.running.Go(s.discard)
		return fmt.Errorf("dial %s: %w", address, err)
	}
	return nil
}
