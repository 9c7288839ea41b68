// Package linkproxy is a TCP proxy on loopback that behaves like a slow or
// broken line, for tests, the demo and benchmarks.
//
// It never drops or reorders bytes within a connection. Changes apply to open
// connections too. Concurrent use is safe.
package linkproxy

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// maxConnections bounds the open connections; one more is reset.
const maxConnections = 1024

// Direction selects the bytes that a setting applies to.
type Direction int

// Forward is from whoever dialled the proxy to its target, and Back is the reverse.
const (
	Forward Direction = 1 << iota
	Back
	Both = Forward | Back
)

// Proxy forwards each connection that it accepts to one target.
type Proxy struct {
	listener      net.Listener
	forward, back lane
	running       sync.WaitGroup

	mu     sync.Mutex
	target string
	cut    bool
	resets map[net.Conn]context.CancelFunc
}

// Start listens on a free loopback port. target may be left for SetTarget.
func Start(target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener, target: target, resets: map[net.Conn]context.CancelFunc{}}
	p.running.Go(p.acceptLoop)
	return p, nil
}

// Addr returns the address to dial in place of the target.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// SetTarget changes where new connections go.
func (p *Proxy) SetTarget(target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = target
}

// SetLatency delays the bytes that are sent from now on, without limiting throughput.
func (p *Proxy) SetLatency(d Direction, oneWay time.Duration) {
	p.each(d, func(l *lane) { l.latency = oneWay })
}

// SetBandwidth limits each direction across all connections; 0 lifts the limit.
func (p *Proxy) SetBandwidth(d Direction, bitsPerSecond int) {
	p.each(d, func(l *lane) { l.bitsPerSecond, l.busyUntil = bitsPerSecond, time.Time{} })
}

// BlackHole lets nothing through, not even a close, and tells nobody. After
// Heal the bytes arrive, as TCP would send them again.
func (p *Proxy) BlackHole(d Direction) {
	p.each(d, func(l *lane) {
		if l.healed == nil {
			l.healed = make(chan struct{})
		}
	})
}

// Cut resets every connection, and every new one until Heal.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = true
	for _, reset := range p.resets {
		reset()
	}
}

// Heal ends a cut and any black hole. Latency and bandwidth stay as they are.
func (p *Proxy) Heal() {
	p.mu.Lock()
	p.cut = false
	p.mu.Unlock()
	p.each(Both, func(l *lane) {
		if l.healed != nil {
			close(l.healed)
			l.healed = nil
		}
	})
}

// Bytes returns how much has been passed on, without TCP's own headers.
func (p *Proxy) Bytes(d Direction) (total int64) {
	p.each(d, func(l *lane) { total += l.delivered.Load() })
	return total
}

// Close resets every connection and stops listening.
func (p *Proxy) Close() {
	_ = p.listener.Close()
	p.Cut()
	p.running.Wait()
}

func (p *Proxy) each(d Direction, change func(*lane)) {
	for direction, l := range map[Direction]*lane{Forward: &p.forward, Back: &p.back} {
		if d&direction != 0 {
			l.mu.Lock()
			change(l)
			l.mu.Unlock()
		}
	}
}

func (p *Proxy) acceptLoop() {
	for {
		client, err := p.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(10 * time.Millisecond) // such as for want of files
			continue
		}
		p.running.Go(func() { p.serve(client.(*net.TCPConn)) })
	}
}

func (p *Proxy) serve(client *net.TCPConn) {
	ctx, reset := context.WithCancel(context.Background())
	defer reset()
	defer resetWhenDone(ctx, client)()

	p.mu.Lock()
	target := p.target
	if p.cut || len(p.resets) >= maxConnections {
		reset()
	}
	p.resets[client] = reset
	p.mu.Unlock()
	defer func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.resets, client)
	}()

	if !p.forward.waitUntilOpen(ctx) {
		return
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		p.back.waitUntilOpen(ctx)
		reset()
		return
	}
	server := conn.(*net.TCPConn)
	defer resetWhenDone(ctx, server)()
	var directions sync.WaitGroup
	directions.Go(func() { p.forward.carry(ctx, reset, client, server) })
	directions.Go(func() { p.back.carry(ctx, reset, server, client) })
	directions.Wait()
}

// resetWhenDone resets conn if ctx ends before the returned function closes it.
func resetWhenDone(ctx context.Context, conn *net.TCPConn) (finish func()) {
	closeConn := func() {
		if ctx.Err() != nil {
			_ = conn.SetLinger(0)
		}
		_ = conn.Close()
	}
	stop := context.AfterFunc(ctx, closeConn)
	return func() {
		stop()
		closeConn()
	}
}
