package notify

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryNotificationLinksToItsPage(t *testing.T) {
	r, console := duty, "https://alerts.example.org/"+strings.Repeat("x", 150)
	r.Console = console + "/"
	simulate(t, r, alone, func(n *network, s []*testSite) {
		n.trip(40, 0)
		time.Sleep(time.Minute)
		n.eachOnce(40)
		for _, m := range n.received {
			for _, part := range append([]message{m}, m.Data.Also...) {
				require.Equal(t, console+"/#/incidents/"+part.Data.Incident.ID, part.Data.URL)
				assert.Contains(t, m.text(), "\n"+part.Data.URL+"\n")
			}
		}
		s[0].notifier.Idle("b", 2)
		time.Sleep(time.Second)
		n.locked(func() { assert.Equal(t, console+"/#/network", n.received[len(n.received)-1].Data.URL) })
	})
}
