package notify

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func (n *network) own(by string, token uint64, handedBy string) {
	for _, s := range n.sites {
		s.notifier.Owned("flood", model.Owner{By: by, Token: token}, handedBy)
	}
}

func TestTakingAndHandingOverAreToldOnceToThoseWhoAsk(t *testing.T) {
	r := duty
	r.Events, r.HandedTo = []string{"taken", "handed"}, []string{"Bo"}
	simulate(t, r, three, func(n *network, _ []*testSite) {
		n.set(flood)
		n.own("ann", 1, "")
		n.expect(time.Minute, "a incident.taken Severe")
		assert.Equal(t, "Taken by ann (Severe): Flood", n.last().Summary)
		n.own("ann", 1, "")
		n.own("cy", 2, "ann")
		n.expect(time.Minute)
		n.own("bo", 3, "cy")
		n.expect(time.Minute, "a incident.handed Severe")
		assert.Equal(t, "Handed to bo by cy (Severe): Flood", n.last().Summary)
		assert.Equal(t, "cy", n.last().FormerOwner)
	})
}

func TestAReceiverWithNoListOfEventsHearsOfNoNewOwner(t *testing.T) {
	simulate(t, duty, alone, func(n *network, _ []*testSite) {
		n.set(flood)
		n.own("ann", 1, "")
		n.own("bo", 2, "ann")
		n.expect(time.Minute, "a incident.opened Severe")
	})
}
