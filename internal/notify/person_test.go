package notify

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPersonHearsOnceOfWhatIsHandedToThemWhateverTheFilters(t *testing.T) {
	for name, narrow := range map[string]func(*Receiver){
		"events":   func(r *Receiver) { r.Events = []string{"idle"} },
		"handed":   func(r *Receiver) { r.Events = []string{"handed"} },
		"severity": func(r *Receiver) { r.Filter.MinSeverity = "Extreme" },
		"status":   func(r *Receiver) { r.Statuses = []string{"Exercise"} },
	} {
		t.Run(name, func(t *testing.T) {
			r := duty
			r.Person = "Bo"
			narrow(&r)
			simulate(t, r, three, func(n *network, _ []*testSite) {
				n.set(flood)
				n.own("bo", 1, "")
				n.own("cy", 2, "bo")
				n.expect(time.Minute)
				n.own("bo", 3, "cy")
				n.expect(time.Minute, "a incident.handed Severe")
				assert.Equal(t, "Handed to bo by cy (Severe): Flood", n.last().Summary)
				n.own("bo", 3, "cy")
				n.expect(time.Minute)
			})
		})
	}
}

func takePath(person, incident string) string {
	return "take/" + strings.Repeat("X", 150) + person + incident
}

func TestEachNotificationOfABurstHasItsOwnLinkToTake(t *testing.T) {
	r := duty
	r.Console, r.Person, r.TakePath = "https://example.org", "bo", takePath
	simulate(t, r, alone, func(n *network, _ []*testSite) {
		n.trip(40, 0)
		time.Sleep(time.Minute)
		n.eachOnce(40)
		for _, m := range n.received {
			body, _ := m.encode()
			assert.Less(t, len(body), 20_000)
			for _, part := range append([]message{m}, m.Data.Also...) {
				require.Equal(t, "https://example.org/"+takePath("bo", part.Data.Incident.ID), part.Data.TakeURL)
				assert.Contains(t, m.text(), "Take it: "+part.Data.TakeURL+"\n")
			}
		}
	})
}

func TestOnlyAPersonGetsALinkToTakeAndOnlyForWhatCanBeTaken(t *testing.T) {
	own := &route{console: "https://example.org", person: "bo", takePath: takePath}
	opened := message{Type: "incident.opened", Data: details{Incident: renderIncident(flood)}}
	ended := opened
	ended.Type = "incident.ended"
	for _, m := range []message{ended, trialMessage("a", "duty", time.Time{}), idleMessage("a", "b", 1, time.Time{})} {
		assert.Empty(t, m.linked(own).Data.TakeURL, m.Type)
	}
	assert.Empty(t, opened.linked(&route{console: own.console, takePath: takePath}).Data.TakeURL)

	b, err := newBody(`{{json .TakeURL}}`, "")
	require.NoError(t, err)
	body, err := b.render(opened.linked(own))
	require.NoError(t, err)
	var link string
	require.NoError(t, json.Unmarshal(body, &link))
	assert.Equal(t, "https://example.org/"+takePath("bo", flood.ID), link)
}
