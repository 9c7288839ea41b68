package host

import (
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/replica"
)

// A chronicle acts on the network's own news, in the loop.
type chronicle struct {
	*Host
	level event.Level
	// endedLives has, for each site, the last life whose end was reported.
	endedLives map[string]uint64
}

func (c *chronicle) watch(entry engine.Entry) {
	core := c.Engine.Core
	if !c.Engine.Started() {
		c.level = core.Level()
		return
	}
	switch effect := entry.Effect.(type) {
	case replica.Installed:
		c.installed(effect)
	case replica.Retired:
		c.warnOfNewLife(event.Retire(effect))
	case replica.Behind:
		if l, linked := c.Engine.Link(effect.Peer).(*link); linked {
			c.network.bases.fetch(l.Link)
		}
	case *replica.Execution:
		if effect.Call.App == event.AppLevel && core.Level() > c.level {
			c.level = core.Level()
			c.Log.Infof("every site has been upgraded: the network is now at level %d", c.level)
		}
	}
}

func (c *chronicle) installed(installed replica.Installed) {
	view := installed.View
	c.Metrics.views.Inc()
	c.network.setView(c.Engine.Core.View())
	// A site that is catching up passes through old views, and they are no news.
	if !installed.Member {
		c.Log.Debug(view.Describe())
		return
	}
	c.Log.Info(view.Describe())
	for _, seat := range view.Seats {
		if former, _ := installed.Previous.Seats.Seat(seat.Site); former.Life != 0 && seat.Life != 0 && former.Life != seat.Life {
			c.warnOfNewLife(event.Retire{Site: seat.Site, Life: former.Life, Reason: "its data directory is new, emptied or restored"})
		}
	}
}

// warnOfNewLife gives only the first reason for the end of a life, which is the most exact.
func (c *chronicle) warnOfNewLife(retired event.Retire) {
	if c.endedLives[retired.Site] != retired.Life {
		c.endedLives[retired.Site] = retired.Life
		c.Log.Warn(retired.Describe())
		c.Warnings.Raise("retired "+retired.Site, retired.Describe(), 24*time.Hour)
	}
}
