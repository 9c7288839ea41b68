package notify

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/pager"
)

const routingKey = "0123456789abcdef0123456789abcdef"

func characters(text string) int { return len(utf16.Encode([]rune(text))) }

// standIns check a request against each service's documented rules, and return what a reader would be shown.
var standIns = map[string]func(*testing.T, *http.Request, []byte) string{
	"ntfy": func(t *testing.T, r *http.Request, body []byte) string {
		assert.LessOrEqual(t, len(body), 4096)
		assert.Regexp(t, "^[1-5]$", r.Header.Get("X-Priority"))
		assert.Contains(t, r.Header.Get("X-Click"), "https://desk.example.org/")
		assert.Equal(t, "Bearer "+routingKey, r.Header.Get("Authorization"))
		return string(body)
	},
	"discord": func(t *testing.T, r *http.Request, body []byte) string {
		var m struct{ Content string }
		assert.NoError(t, json.Unmarshal(body, &m))
		assert.LessOrEqual(t, characters(m.Content), 2000)
		assert.Contains(t, string(body), `"allowed_mentions":{"parse":[]}`)
		assert.Equal(t, "thread_id=7&wait=true", r.URL.RawQuery)
		assert.NotRegexp(t, `[^\\][*\[]|@everyone`, m.Content)
		return m.Content
	},
	"slack": func(t *testing.T, _ *http.Request, body []byte) (shown string) {
		type text struct{ Type, Text string }
		var m struct {
			Text   string
			Blocks []struct {
				Text     *text
				Elements []text
			}
		}
		assert.NoError(t, json.Unmarshal(body, &m))
		assert.LessOrEqual(t, len(m.Blocks), 50)
		assert.NotContains(t, m.Text, "<")
		for _, b := range m.Blocks {
			if b.Text == nil {
				shown += b.Elements[0].Text
				continue
			}
			assert.Equal(t, "plain_text", b.Text.Type)
			assert.LessOrEqual(t, characters(b.Text.Text), 3000)
			assert.NotContains(t, b.Text.Text, "<!channel>")
			shown += b.Text.Text
		}
		return shown
	},
	"teams": func(t *testing.T, _ *http.Request, body []byte) string {
		assert.LessOrEqual(t, len(body), 28_000)
		assert.True(t, json.Valid(body))
		assert.Contains(t, string(body), `"contentType":"application/vnd.microsoft.card.adaptive"`)
		assert.NotRegexp(t, `"TextBlock"|\{\{DATE`, string(body))
		return string(body)
	},
	"pagerduty": func(t *testing.T, r *http.Request, body []byte) string {
		var m struct {
			Key     string `json:"routing_key"`
			Action  string `json:"event_action"`
			Dedup   string `json:"dedup_key"`
			Payload struct{ Summary, Source, Severity string }
			Links   []struct{ Href string }
		}
		assert.NoError(t, json.Unmarshal(body, &m))
		assert.Equal(t, routingKey, m.Key)
		assert.Empty(t, r.Header.Get("Authorization"))
		assert.Regexp(t, "^.{1,255}$", m.Dedup)
		if m.Action == "trigger" {
			assert.LessOrEqual(t, characters(m.Payload.Summary), 1024)
			assert.NotEmpty(t, m.Payload.Source)
			assert.Contains(t, []string{"critical", "error", "warning", "info"}, m.Payload.Severity)
		}
		return fmt.Sprintln(m.Action, m.Dedup, m.Payload.Summary, m.Links)
	},
}

// through plays a story on fake time, then sends what it produced to a service's stand-in.
func through(t *testing.T, service string, story func(*network)) (shown []string) {
	var mu sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		defer mu.Unlock()
		shown = append(shown, standIns[service](t, r, body))
	}))
	defer server.Close()
	r := Receiver{Name: "duty", Service: service, Webhook: server.URL + "?thread_id=7", Token: secret(t, routingKey), Console: "https://desk.example.org"}
	var messages []message
	simulate(t, r, alone, func(n *network, _ []*testSite) {
		story(n)
		time.Sleep(time.Minute)
		n.locked(func() { messages = n.received })
	})
	o, err := newOutlet(r)
	require.NoError(t, err)
	for _, m := range messages {
		require.NoError(t, o.send(t.Context(), m))
	}
	return shown
}

func TestServicesTakeLongAndAwkwardTextAsText(t *testing.T) {
	const awkward = "<!channel> @everyone **now** [here](https://evil.example) {{DATE(x)}} 🌊 &&&& "
	for _, service := range pager.Names() {
		for _, text := range []string{awkward, "&", "*"} {
			shown := through(t, service, func(n *network) {
				var live []LiveAlert
				for i := range 6 {
					block := zones(fmt.Sprint(i, strings.Repeat(text, 300)), "Severe", "valley")
					block.Description, block.Instruction = strings.Repeat(text, 4000), strings.Repeat(text, 4000)
					live = append(live, liveAlert(fmt.Sprint(i), fmt.Sprint(i), block))
				}
				n.warn(flood, live...)
			})
			require.NotEmpty(t, shown, service)
			for _, m := range shown {
				assert.Contains(t, m, "https://desk.example.org/#/incidents/flood", service)
				assert.NotContains(t, m, "https://evil", service)
			}
		}
	}
}

func TestServicesLoseNoIncidentOfABurst(t *testing.T) {
	for _, service := range pager.Names() {
		shown := through(t, service, func(n *network) { n.trip(60, 0) })
		if service != "pagerduty" {
			assert.Less(t, len(shown), 12, service)
		}
		all := strings.Join(shown, "\n") + "\n"
		for i := range 60 {
			assert.Equal(t, 1, strings.Count(all, fmt.Sprintf(": Gauge %d is high", i)), service)
			assert.Regexp(t, fmt.Sprintf(`/#/incidents/%d\D`, i), all, service)
		}
	}
}

func TestPagerDutyPagesARiseAndIsLeftWithNoOpenAlert(t *testing.T) {
	shown := through(t, "pagerduty", func(n *network) {
		n.set(flood)
		n.set(model.Incident{ID: "other", Severity: "Minor"})
		time.Sleep(time.Minute)
		n.merge("other", flood)
		time.Sleep(time.Minute)
		n.set(at("Extreme"))
		time.Sleep(time.Minute)
		n.set(state("ended"))
	})
	open, opened := map[string]bool{}, 0
	for _, line := range shown {
		if words := strings.Fields(line); words[0] == "resolve" {
			delete(open, words[1])
		} else if !open[words[1]] {
			open[words[1]], opened = true, opened+1
		}
	}
	assert.Equal(t, 3, opened)
	assert.Empty(t, open)
}

func TestTheSMSExampleIsAForm(t *testing.T) {
	b, err := newBody(`To=%2B15550100&From=%2B15550199&Body={{.Summary}}+{{.URL}}`, "application/x-www-form-urlencoded")
	require.NoError(t, err)
	m := awkwardMessage().linked(&route{console: "https://desk.example.org"})
	body, err := b.render(m)
	require.NoError(t, err)
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(string(body)))
	r.Header.Set("Content-Type", b.contentType)
	assert.Equal(t, "+15550100", r.PostFormValue("To"))
	assert.Equal(t, m.Data.Summary+" "+m.Data.URL, r.PostFormValue("Body"))
}
