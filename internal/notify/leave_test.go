package notify

import (
	"testing"
	"time"

	"alertnet/internal/model"
)

// vote puts site c, which owns the flood, out of the view or back in it.
func (n *network) vote(out bool, view uint64) {
	n.locked(func() { n.sites[2].votedOut = out })
	n.set(with(flood, func(in *model.Incident) { in.Owner = &model.Owner{By: "desk", Site: "c", Orphaned: out} }))
	for _, s := range n.sites[:2] {
		if out {
			s.notifier.Idle("c", view)
		}
	}
}

func afterACleanStop(t *testing.T, story func(*network, []*testSite)) {
	for _, receivers := range [][]Receiver{{duty}, nil} {
		simulate(t, duty, three, func(n *network, s []*testSite) {
			s[2].receivers = receivers
			s[2].reload(receivers...)
			n.vote(false, 1)
			n.expect(time.Minute, "a incident.opened Severe")
			s[2].notifier.Leave(n.t.Context())
			n.vote(true, 2)
			n.expect(time.Second)
			s[2].stop()
			story(n, s)
		})
	}
}

func TestARestartPagesNobodyButACrashAfterItDoes(t *testing.T) {
	afterACleanStop(t, func(n *network, s []*testSite) {
		n.expect(4 * time.Second)
		s[2].start()
		n.expect(10 * time.Second)
		n.vote(false, 3)
		n.expect(10 * time.Second)

		s[2].stop()
		n.vote(true, 4)
		n.expect(5*time.Second, "a incident.orphaned Severe", "a site.idle c")
	})
}

func TestASiteThatCameBackIsNotPagedAboutLater(t *testing.T) {
	afterACleanStop(t, func(n *network, s []*testSite) {
		s[2].start()
		n.vote(false, 3)
		n.expect(2 * leaveGrace)
		s[0].stop()
		s[0].start()
		s[0].notifier.Idle("c", 2) // A start replays the views.
		n.expect(time.Minute)
	})
}

func TestASiteThatStaysAwayIsPagedAbout(t *testing.T) {
	afterACleanStop(t, func(n *network, s []*testSite) {
		s[0].stop()
		s[0].start()
		n.expect(leaveGrace - 5*time.Second)
		n.expect(time.Minute, "a incident.orphaned Severe", "a site.idle c")
		n.expect(leaveGrace)
	})
}
