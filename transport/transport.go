package transport

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

// maxPeers bounds the sites that are linked or dialled; one more is refused.
const maxPeers = 1024

var errStopping = errors.New("the site is stopping")

// Transport is one site's listener, diallers and links.
type Transport struct {
	cfg     Config
	process uint64
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	lobby    lobby
	rawSlots chan struct{}

	mu       sync.Mutex
	peers    map[string]*peer
	diallers map[string]dialler
}

// peer is what outlives one link to a site.
type peer struct {
	id      string
	holders int                  // guarded by Transport.mu
	turn    sync.Mutex           // lets one handshake settle at a time
	link    atomic.Pointer[Link] // the latest, open or not
}

// Start begins to accept and to dial. Callbacks may run before it returns.
func Start(cfg Config) (*Transport, error) {
	cfg, err := cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	if cfg.TLS != nil {
		if err := checkOwnCertificate(&cfg); err != nil {
			return nil, err
		}
	}
	t := &Transport{
		cfg:      cfg,
		process:  rand.Uint64(),
		rawSlots: make(chan struct{}, maxRawClients),
		peers:    map[string]*peer{},
		diallers: map[string]dialler{},
	}
	t.ctx, t.stop = context.WithCancel(context.Background())
	if cfg.Listener != nil {
		t.running.Go(t.acceptLoop)
	}
	if cfg.TLS != nil {
		t.running.Go(t.watchAuthorities)
	}
	t.SetPeers(cfg.Peers)
	return t, nil
}

// Close stops listening and dialling, gives what is queued a second to leave,
// and waits for every callback to return. A callback must not call it.
func (t *Transport) Close() {
	t.mu.Lock()
	t.stop()
	t.mu.Unlock()
	if t.cfg.Listener != nil {
		_ = t.cfg.Listener.Close()
	}
	for _, l := range t.links() {
		l.Close(errStopping)
	}
	t.running.Wait()
}

func (t *Transport) links() []*Link {
	t.mu.Lock()
	defer t.mu.Unlock()
	var links []*Link
	for _, p := range t.peers {
		if l := p.link.Load(); l != nil {
			links = append(links, l)
		}
	}
	return links
}

// holdPeer returns the peer's record, which is kept until every holder has released it.
func (t *Transport) holdPeer(id string) (*peer, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.peers[id]
	if p == nil {
		if len(t.peers) >= maxPeers {
			return nil, fmt.Errorf("site %s already has %d peers", t.cfg.Site, maxPeers)
		}
		p = &peer{id: id}
		t.peers[id] = p
	}
	p.holders++
	return p, nil
}

func (t *Transport) releasePeer(p *peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p.holders--; p.holders == 0 {
		delete(t.peers, p.id)
	}
}

// open makes s the peer's link, in place of any other.
func (t *Transport) open(p *peer, s *stream, remote hello, ownGreeting []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil || !s.keep() {
		return errRetry
	}
	_ = s.socket.SetDeadline(time.Time{})
	l := newLink(s, remote, &t.cfg)
	l.ownGreeting = ownGreeting
	var previous <-chan struct{}
	if old := p.link.Swap(l); old != nil {
		old.abort(errReplaced)
		previous = old.done
	}
	p.holders++
	t.running.Go(func() {
		defer t.releasePeer(p)
		l.run(&t.cfg, previous)
	})
	return nil
}

func (t *Transport) report(peer string, err error) {
	if t.ctx.Err() == nil && !errors.Is(err, errRetry) {
		t.cfg.Refused(peer, err)
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
