package alertnode_test

import (
	"fmt"
	"net/http"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

// publishes checks both forms of the feed.
func (s *station) publishes(identifiers ...string) {
	s.t.Helper()
	for _, path := range []string{"/feed.atom", "/feed.rss"} {
		var listed []string
		for _, match := range regexp.MustCompile(`<cap:identifier>(.*?)<`).FindAllSubmatch(s.bytes(path), -1) {
			listed = append(listed, string(match[1]))
		}
		assert.ElementsMatch(s.t, identifiers, listed, path)
	}
}

func sentAs(sender string) func(*cap.Alert) { return func(a *cap.Alert) { a.Sender = sender } }

func TestThePublicFeedListsOurOwnWarningsAlone(t *testing.T) {
	t.Parallel()
	other := plan(t, "other").start()
	claimed := other.send(warning("claimed", 10))
	s := plan(t, "north").configured("authority: {sender: floods@example.org}").start()
	ours, theirs := s.send(warning("ours", 20)), s.send(warning("theirs", 30, sentAs("agency@example.org")))
	s.publishes("ours")

	subscribed := fmt.Sprintf("\nfeeds: [{name: other, url: %q}]", other.URL()+"/feed.rss")
	require.NoError(t, s.configured("authority: {sender: floods@example.org}"+subscribed).Reload())
	s.awaits("ours", "theirs", "claimed")
	s.publishes("ours")
	assert.Equal(t, other.bytes("/feed/"+claimed+".xml"), s.bytes("/v1/alerts/"+claimed+"/cap"))
	assert.Equal(t, s.bytes("/v1/alerts/"+ours+"/cap"), s.bytes("/feed/"+ours+".xml"))
	for _, id := range []string{claimed, theirs} {
		s.call(t, http.StatusNotFound, http.MethodGet, "/feed/"+id+".xml", nil)
	}

	require.NoError(t, s.configured("authority: {sender: floods@example.org}\npublic_feed: {senders: [agency@example.org]}").Reload())
	s.publishes("theirs")
	require.NoError(t, s.configured("").Reload())
	s.publishes("ours", "theirs", "claimed")
}

func TestThePublicFeedListsAGaugeOnce(t *testing.T) {
	t.Parallel()
	s := alone(t)
	send := func(site, identifier, gauge string, changes ...func(*cap.Alert)) {
		named := func(a *cap.Alert) {
			a.Sender, a.Incidents = "sensors@"+site, []string{"sensor/river/" + gauge + "/20260301T12"}
		}
		s.send(warning(identifier, 10, append([]func(*cap.Alert){named}, changes...)...))
	}
	cancelled := func(a *cap.Alert) { a.Info[0].Headline = "Cancelled: Flood" }
	send("b", "b1", "weir")
	s.publishes("b1")
	send("a", "a1", "weir")
	send("c", "c1", "weir")
	send("a", "mill", "mill")
	s.publishes("b1", "mill")
	send("a", "a2", "weir", following("Update", "a1"), func(a *cap.Alert) { a.Info[0].Severity = "Severe" })
	s.publishes("a2", "mill")
	send("a", "a3", "weir", following("Cancel", "a2"), cancelled)
	s.publishes("b1", "mill")
	send("c", "c2", "weir", following("Cancel", "c1"), cancelled)
	send("b", "b2", "weir", following("Cancel", "b1"), cancelled)
	s.publishes("a3", "b2", "mill") // subscribers never had c's warning
	assert.Contains(t, string(s.bytes("/feed.atom")), "<title>Cancelled: Flood</title>")
}
