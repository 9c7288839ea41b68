package host

import (
	"errors"
	"net"
	"sync"
	"time"

	"alertnet/internal/replica"
)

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
