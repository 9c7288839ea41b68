package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

const opened = "incident.opened"

// awaitRecordOfPage waits until every site knows that an incident's page was delivered.
func (n network) awaitRecordOfPage(incident string) {
	n[0].t.Helper()
	for _, s := range n {
		await(s.t, "site "+s.id+" to hear of the page", func() bool {
			return s.holds(incident) && slices.ContainsFunc(get[model.IncidentDetail](s, "/v1/incidents/"+incident).Timeline,
				func(e model.Entry) bool { return e.Kind == model.KindNotification && e.Result == "delivered" })
		})
	}
}

func TestSitesThatShareAReceiverPageOnceAndStepInForEachOther(t *testing.T) {
	slow(t)
	duty := newReceiver(t)
	n := mesh(t, 3, steady...).configure(duty.yaml("events: [opened]")).start()
	// After this each site has heard that the others share the receiver.
	for _, s := range n {
		s.sendToAll(alert{identifier: "below-the-filter-" + s.id, severity: "Minor"})
	}
	var want []page
	for i, s := range n {
		incident := s.send(named(fmt.Sprint("flood-", i)))
		n.awaitRecordOfPage(incident)
		want = append(want, page{opened, incident, "1"})
	}
	assert.Equal(t, want, duty.received())

	kill(n[0])
	incident := n[2].send(named("after-the-crash"))
	n[1:].awaitRecordOfPage(incident)
	assert.Equal(t, append(want, page{opened, incident, "2"}), duty.received())
}

func TestEachSideOfAPartitionPages(t *testing.T) {
	slow(t)
	duty := newReceiver(t)
	n := mesh(t, 3).configure(duty.yaml("")).start()
	cut(n[2], n[:2]...)
	mainland, island := n[0].send(named("mainland")), n[2].send(named("island"))
	duty.await(page{opened, mainland, "1"})
	duty.await(page{opened, island, "3"})
	await(t, "a page about the idle site", func() bool {
		return slices.ContainsFunc(duty.received(), func(p page) bool { return p.kind == "site.idle" })
	})
}

func TestSIGHUPReloadsAndABadFileChangesNothing(t *testing.T) {
	slow(t)
	duty := newReceiver(t)
	s := newSite(t, "1").configure("retention: 30d").start()
	s.configure(duty.yaml("")).reload()
	duty.await(page{opened, s.send(named("first")), "1"})
	s.configure("notfy: []").reload()
	s.awaitWarning(`did you mean "notify"`)
	duty.await(page{opened, s.send(named("second")), "1"})
}
