package console_test

import (
	"bytes"
	"cmp"
	"encoding/json"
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
	"alertnet/internal/linkproxy"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

// A site is a running node whose links to and from the others can be cut.
type site struct {
	*alertnode.Node
	t     testing.TB
	links []*linkproxy.Proxy
	// token is sent with each call, once it is set.
	token string
}

func startProxy(t testing.TB, target string) *linkproxy.Proxy {
	proxy, err := linkproxy.Start(target)
	require.NoError(t, err)
	t.Cleanup(proxy.Close)
	return proxy
}

func startSite(t testing.TB, cfg alertnode.Config) *site {
	browser(t) // skips before any work is done
	log := logrus.New()
	log.SetOutput(io.Discard)
	cfg.Log, cfg.DataDir = log, cmp.Or(cfg.DataDir, t.TempDir())
	node, err := alertnode.Start(cfg)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, node.Close()) })
	return &site{Node: node, t: t}
}

// startNetwork returns once the sites have met.
func startNetwork(t testing.TB, ids ...string) []*site {
	return startNetworkWith(t, alertnode.Config{}, ids...)
}

func startNetworkWith(t testing.TB, cfg alertnode.Config, ids ...string) []*site {
	sites := make([]*site, len(ids))
	proxies := map[[2]int]*linkproxy.Proxy{}
	for from, id := range ids {
		peers := map[string]string{}
		for to, peer := range ids {
			if to != from {
				proxies[[2]int{from, to}] = startProxy(t, "")
				peers[peer] = proxies[[2]int{from, to}].Addr()
			}
		}
		cfg.ID, cfg.Peers = id, peers
		sites[from] = startSite(t, cfg)
	}
	for ends, proxy := range proxies {
		proxy.SetTarget(sites[ends[1]].PeerAddr())
		for _, end := range ends {
			sites[end].links = append(sites[end].links, proxy)
		}
	}
	for _, s := range sites {
		for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
			var status model.Status
			s.call("GET", "/v1/status", nil, &status)
			if status.Primary && len(status.Active) == len(ids) {
				break
			}
			require.True(t, time.Now().Before(deadline), "the sites did not meet: %+v", status)
		}
	}
	return sites
}

func (s *site) cut() {
	for _, link := range s.links {
		link.Cut()
	}
}

func (s *site) heal() {
	for _, link := range s.links {
		link.Heal()
	}
}

// call sends a string as it is, and any other body as JSON.
func (s *site) call(method, path string, body, answer any) {
	s.t.Helper()
	var data []byte
	if text, ok := body.(string); ok {
		data = []byte(text)
	} else if body != nil {
		data, _ = json.Marshal(body)
	}
	request, err := http.NewRequest(method, s.URL()+path, bytes.NewReader(data))
	require.NoError(s.t, err)
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	data, err = io.ReadAll(response.Body)
	require.NoError(s.t, err)
	require.Less(s.t, response.StatusCode, 300, "%s %s: %s", method, path, data)
	if answer != nil {
		require.NoError(s.t, json.Unmarshal(data, answer))
	}
}

// inject returns the alert's ID.
func (s *site) inject(document string) string {
	s.t.Helper()
	var accepted model.Accepted
	s.call("POST", "/v1/alerts", document, &accepted)
	return accepted.Alerts[0].ID
}

func (s *site) send(draft model.Draft) string {
	s.t.Helper()
	var composed model.Composed
	s.call("POST", "/v1/compose", draft, &composed)
	return s.inject(composed.CAP)
}

// flood sends an alert for a small circle around the place, given as LAT,LON.
func (s *site) flood(headline, severity, place string) string {
	s.t.Helper()
	return s.send(model.Draft{Event: "Flood", Headline: headline, Severity: severity, Area: "Around " + place, Circles: []string{place + " 2"}})
}

// sample returns a sample alert as if it had just been sent, with each pair of texts replaced.
func sample(t testing.TB, name string, replacements ...string) string {
	data, err := os.ReadFile(filepath.Join(testenv.Root(), "samples", "alerts", name))
	require.NoError(t, err)
	before, rest, _ := strings.Cut(string(data), "<sent>")
	_, after, _ := strings.Cut(rest, "</sent>")
	sent := time.Now().UTC().Format("<sent>2006-01-02T15:04:05-00:00</sent>")
	return strings.NewReplacer(replacements...).Replace(before + sent + after)
}
