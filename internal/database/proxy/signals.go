package proxy

import (
	"context"
	"net"
	"sync"
	"time"
)

// stuckAfter is how long a client that does not read may hold up an ordered transaction.
const stuckAfter = time.Second

// signals carries what other goroutines ask of a session. The session acts on them itself,
// so that a cancel request can only hit the statement that it is meant for.
type signals struct {
	client net.Conn
	wake   chan struct{}

	mu            sync.Mutex
	yield, cancel bool
	endWait       context.CancelCauseFunc
}

func (g *signals) askToYield() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.yield {
		g.yield = true
		_ = g.client.SetWriteDeadline(time.Now().Add(stuckAfter))
	}
	g.ring()
}

func (g *signals) askToCancel() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.cancel = true
	if g.endWait != nil {
		g.endWait(errCanceled)
	}
	g.ring()
}

func (g *signals) ring() {
	select {
	case g.wake <- struct{}{}:
	default:
	}
}

func (g *signals) asked() (yield, cancel bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.yield, g.cancel
}

func (g *signals) takeYield() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	asked := g.yield
	if asked {
		g.yield = false
		_ = g.client.SetWriteDeadline(time.Time{})
	}
	return asked
}

func (g *signals) forgetCancel() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.cancel = false
}

// wait returns the context for a wait on the network, which a cancel request or the timeout ends.
func (g *signals) wait(parent context.Context, timeout time.Duration) (context.Context, func()) {
	ctx, end := context.WithCancelCause(parent)
	var timer *time.Timer
	if timeout > 0 {
		timer = time.AfterFunc(timeout, func() { end(errTimeout) })
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.endWait = end; g.cancel {
		end(errCanceled)
	}
	return ctx, func() {
		if timer != nil {
			timer.Stop()
		}
		end(nil)
	}
}
