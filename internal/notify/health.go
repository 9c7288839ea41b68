package notify

import (
	"fmt"
	"time"

	"alertnet/internal/source"
)

// Health has a line for each receiver, in which Alerts counts deliveries from this site.
func (n *Notifier) Health() []source.Health {
	n.mu.Lock()
	defer n.mu.Unlock()
	var lines []source.Health
	for _, o := range n.outlets {
		line := o.health
		if n.trouble != nil && line.OK {
			line.OK, line.Error = false, n.trouble.Error()
		}
		lines = append(lines, line)
	}
	return lines
}

func (n *Notifier) amendHealth(receiver string, amend func(*source.Health)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, o := range n.outlets {
		if o.name == receiver {
			amend(&o.health)
		}
	}
}

// noteAttempt shows how an attempt ended. The remark says what a success had to leave out.
func (n *Notifier) noteAttempt(receiver string, err error, remark string, now time.Time) {
	n.amendHealth(receiver, func(h *source.Health) {
		if h.OK, h.Untried = err == nil, false; err != nil {
			h.Error = err.Error()
			return
		}
		h.Error, h.LastSuccess = remark, now
		h.Alerts++
	})
}

// noteDeliveryBy ends a failure, since this site may have nothing left to try. The cause stays on show: it may be this site's own.
func (n *Notifier) noteDeliveryBy(site, receiver string) {
	n.amendHealth(receiver, func(h *source.Health) {
		if !h.OK {
			h.OK, h.Untried, h.Error = true, true, fmt.Sprintf("site %s has delivered since this site failed: %s", site, h.Error)
		}
	})
}
