package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAHandOverIsPagedAndACleanStopIsNot(t *testing.T) {
	slow(t)
	duty := newReceiver(t)
	n := mesh(t, 3, steady...)
	// With one sender there is no duplicate to allow for.
	n[0].configure(duty.yaml("events: [taken, handed, orphaned, idle]"))
	n.start()
	incident := n[0].sendToAll(named("flood"))
	n[0].take("day-desk", "incident/"+incident)
	n[0].command(0, "transfer", "--by", "day-desk", "--timeout", "1m", "--to", "night-desk", "--to-site", "3", "incident/"+incident)
	duty.await(page{"incident.handed", incident, "1"})

	n[2].stop()
	n[:2].awaitView()
	// This page comes after the vote, and so marks the end of the wait for one about it.
	n[1].take("chief", "incident/"+incident)
	await(t, "the third page", func() bool { return len(duty.received()) >= 3 })
	assert.Equal(t, []page{{"incident.taken", incident, "1"}, {"incident.handed", incident, "1"}, {"incident.taken", incident, "1"}}, duty.received())
}
