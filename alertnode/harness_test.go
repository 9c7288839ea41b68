package alertnode_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/cap"
	"alertnet/internal/linkproxy"
	"alertnet/internal/model"
)

// A station is a node under test, which can be stopped and started again behind one address.
type station struct {
	*alertnode.Node
	t     *testing.T
	cfg   alertnode.Config
	token string
	// door is what peers dial, and exits are what this one does.
	door  *linkproxy.Proxy
	exits []*linkproxy.Proxy
}

func proxy(t *testing.T, target string) *linkproxy.Proxy {
	p, err := linkproxy.Start(target)
	require.NoError(t, err)
	t.Cleanup(p.Close)
	return p
}

func plan(t *testing.T, id string) *station {
	log := logrus.New()
	if log.SetOutput(io.Discard); testing.Verbose() {
		log.SetOutput(os.Stderr)
	}
	return &station{t: t, door: proxy(t, ""), cfg: alertnode.Config{ID: id, DataDir: filepath.Join(t.TempDir(), "data"), Peers: map[string]string{}, Log: log}}
}

func (s *station) configured(yaml string) *station {
	s.cfg.ConfigFile = filepath.Join(filepath.Dir(s.cfg.DataDir), "site.yaml")
	require.NoError(s.t, os.WriteFile(s.cfg.ConfigFile, []byte(yaml), 0o600))
	return s
}

func (s *station) dials(other *station) {
	exit := proxy(s.t, other.door.Addr())
	s.cfg.Peers[other.cfg.ID], s.exits = exit.Addr(), append(s.exits, exit)
}

func (s *station) start() *station {
	s.t.Helper()
	node, err := alertnode.Start(s.cfg)
	require.NoError(s.t, err)
	s.Node = node
	s.door.SetTarget(node.PeerAddr())
	s.t.Cleanup(func() { assert.NoError(s.t, node.Close()) })
	return s
}

func (s *station) stop() {
	s.door.SetTarget("")
	require.NoError(s.t, s.Close())
}

func (s *station) cut()  { s.lines((*linkproxy.Proxy).Cut) }
func (s *station) heal() { s.lines((*linkproxy.Proxy).Heal) }

func (s *station) lines(change func(*linkproxy.Proxy)) {
	for _, line := range append([]*linkproxy.Proxy{s.door}, s.exits...) {
		change(line)
	}
}

func alone(t *testing.T) *station { return plan(t, "north").start() }

// trio starts sites a, b and c with one configuration.
func trio(t *testing.T, yaml string) (a, b, c *station) {
	sites := []*station{plan(t, "a"), plan(t, "b"), plan(t, "c")}
	for i, s := range sites {
		for _, earlier := range sites[:i] {
			s.dials(earlier)
			earlier.cfg.Peers[s.cfg.ID] = ""
		}
	}
	for _, s := range sites {
		s.configured(yaml).start()
	}
	settle(sites...)
	return sites[0], sites[1], sites[2]
}

// settle waits until the sites are the active ones, and each holds what the others do.
func settle(sites ...*station) {
	sites[0].t.Helper()
	eventually(sites[0].t, func(t require.TestingT) {
		for _, s := range sites {
			status := fetch[model.Status](t, s, "/v1/status")
			require.True(t, status.Primary, status.Reason)
			require.Len(t, status.Active, len(sites))
			require.Empty(t, status.Uncertain)
			for _, peer := range status.Sites {
				require.True(t, peer.State != "active" || peer.Lag == 0)
			}
		}
	})
}

func eventually(t *testing.T, check func(require.TestingT)) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { check(c) }, time.Minute, 20*time.Millisecond)
}

func (s *station) open(t require.TestingT, method, path string, body any, headers ...string) *http.Response {
	data, raw := body.([]byte)
	if !raw && body != nil {
		data, _ = json.Marshal(body)
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL()+path, bytes.NewReader(data))
	require.NoError(t, err)
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	return response
}

func (s *station) call(t require.TestingT, status int, method, path string, body any, headers ...string) []byte {
	response := s.open(t, method, path, body, headers...)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, status, response.StatusCode, "%s %s: %.500s", method, path, answer)
	return answer
}

func (s *station) bytes(path string) []byte {
	return s.call(s.t, http.StatusOK, http.MethodGet, path, nil)
}

func fetch[T any](t require.TestingT, s *station, path string) (value T) {
	require.NoError(t, json.Unmarshal(s.call(t, http.StatusOK, http.MethodGet, path, nil), &value))
	return value
}

func get[T any](s *station, path string) T { return fetch[T](s.t, s, path) }

func post[T any](s *station, status int, path string, body any) (value T) {
	s.t.Helper()
	require.NoError(s.t, json.Unmarshal(s.call(s.t, status, http.MethodPost, path, body), &value))
	return value
}

func (s *station) send(document []byte) string {
	s.t.Helper()
	return post[model.Accepted](s, http.StatusCreated, "/v1/alerts", document).Alerts[0].ID
}

func (s *station) claim(status int, verb, by string, objects ...string) model.Outcome {
	s.t.Helper()
	return post[model.Outcome](s, status, "/v1/"+verb, model.Claim{Objects: objects, By: by, Timeout: "1m"})
}

func (s *station) note(object, text string) string {
	return post[model.Written](s, http.StatusCreated, "/v1/notes", model.Note{Object: object, By: "desk", Text: text}).Event
}

func (s *station) identifiers(t require.TestingT, query string) (identifiers []string) {
	for _, alert := range fetch[model.Alerts](t, s, "/v1/alerts?limit=1000&"+query).Alerts {
		identifiers = append(identifiers, alert.Identifier)
	}
	return identifiers
}

func (s *station) awaits(identifiers ...string) {
	s.t.Helper()
	eventually(s.t, func(t require.TestingT) { require.ElementsMatch(t, identifiers, s.identifiers(t, "")) })
}

// warning is a live flood of 5 km around a latitude.
func warning(identifier string, lat float64, changes ...func(*cap.Alert)) []byte {
	now := time.Now()
	alert := &cap.Alert{
		Identifier: identifier, Sender: "floods@example.org", Sent: now, Status: "Actual", MsgType: "Alert", Scope: "Public",
		Info: []cap.Info{{
			Category: []string{"Met"}, Event: "Flood", Urgency: "Expected", Severity: "Moderate", Certainty: "Likely",
			Headline: "Flood " + identifier, Expires: now.Add(time.Hour),
			Area: []cap.Area{{AreaDesc: "Valley", Circle: []cap.Circle{{Center: cap.Point{Lat: lat, Lon: 10}, Radius: 5}}}},
		}},
	}
	for _, change := range changes {
		change(alert)
	}
	document, err := cap.Write(alert)
	if err != nil {
		panic(err)
	}
	return document
}

func lapsed(a *cap.Alert) {
	a.Sent, a.Info[0].Expires = a.Sent.Add(-49*time.Hour), a.Sent.Add(-48*time.Hour)
}

func following(msgType string, identifiers ...string) func(*cap.Alert) {
	return func(a *cap.Alert) {
		a.MsgType = msgType
		for _, identifier := range identifiers {
			a.References = append(a.References, cap.Reference{Sender: a.Sender, Identifier: identifier, Sent: a.Sent})
		}
	}
}

type heard struct {
	cursor, name string
	model.Entry
}

// listen returns a function that reads the stream's next event, other than the site's own housekeeping.
func (s *station) listen(cursor string) (next func() heard) {
	response := s.open(s.t, http.MethodGet, "/v1/events", nil, "Last-Event-ID: "+cursor)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	timer := time.AfterFunc(time.Minute, func() { _ = response.Body.Close() })
	s.t.Cleanup(func() { timer.Stop() })
	lines := bufio.NewScanner(response.Body)
	return func() (h heard) {
		s.t.Helper()
		for lines.Scan() {
			switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
			case "id":
				h.cursor = value
			case "event":
				h.name = value
			case "data":
				if !strings.Contains("ping start view contact", h.name) {
					require.NoError(s.t, json.Unmarshal([]byte(value), &h.Entry))
					return h
				}
			}
		}
		require.FailNow(s.t, fmt.Sprint("the stream ended: ", lines.Err()))
		return h
	}
}

func kinds(entries []model.Entry) (list []string) {
	for _, entry := range entries {
		list = append(list, entry.Kind)
	}
	return list
}
