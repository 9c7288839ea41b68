package feed

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"sync"
	"time"

	"alertnet/internal/times"
	"alertnet/internal/web"
)

const (
	// firstPause outlasts the few seconds for which NWS blocks a client.
	firstPause = 5 * time.Second
	// longestWait is how long a request waits for a pause to end. It fails at once if the pause is longer.
	longestWait = 30 * time.Second
)

// pauses keeps all of a site's sources away from a host that has turned one
// of them away. Its zero value is ready, and it is safe for concurrent use.
type pauses struct {
	mu     sync.Mutex
	byHost map[string]pause
}

type pause struct {
	until time.Time
	// refusals counts the pauses since the host last answered.
	refusals int
	cause    web.StatusError
}

// A pausedError says that a request was not made.
type pausedError struct{ pause }

func (e pausedError) Error() string {
	return fmt.Sprintf("%v, so nothing is asked of it until %s", e.cause, e.until.UTC().Format("15:04:05 UTC"))
}

// wait returns nil once the host may be asked.
func (p *pauses) wait(ctx context.Context, host string) error {
	for deadline := time.Now().Add(longestWait); ; {
		p.mu.Lock()
		current := p.byHost[host]
		p.mu.Unlock()
		switch left := time.Until(current.until); {
		case left <= 0:
			return nil
		case current.until.After(deadline):
			return pausedError{current}
		case !sleep(ctx, left):
			return ctx.Err()
		}
	}
}

// note takes every answer. First is the length of a first pause.
func (p *pauses) note(host string, response *http.Response, first time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, current := time.Now(), p.byHost[host]
	// Requests that were under way when a pause began neither end nor double it.
	over := !current.until.After(now)
	switch response.StatusCode {
	case http.StatusForbidden, http.StatusTooManyRequests, http.StatusServiceUnavailable:
		if over {
			current.refusals++
		}
		current.cause = web.Refusal(response)
		current.until = times.Later(current.until, now.Add(max(web.Backoff(current.refusals, first, longestBackoff), current.cause.RetryAfter)))
		if p.byHost == nil {
			p.byHost = map[string]pause{}
		}
		maps.DeleteFunc(p.byHost, func(_ string, old pause) bool { return now.Sub(old.until) > time.Hour })
		p.byHost[host] = current
	default:
		if over {
			delete(p.byHost, host)
		}
	}
}
