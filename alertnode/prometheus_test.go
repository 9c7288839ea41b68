package alertnode_test

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/auth"
	"alertnet/internal/pki"
	"alertnet/internal/testing/testenv"
)

// The rule fires only once both sites have been scraped, and each site stands alone, so every credential is used.
const scrapedRule = `groups:
  - name: test
    interval: 200ms
    rules:
      - {alert: BothScraped, expr: 'sum(up{job="alertnode"}) == 2'}
`

func TestTheDocumentedPrometheusConfigurationReachesSecuredSites(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("Prometheus waits 5 s before it looks at its targets")
	}
	program := testenv.Program(t, "prometheus")
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "feeds.md"))
	require.NoError(t, err)
	block := regexp.MustCompile("(?s)```yaml\n(alerting:.*?)```").FindSubmatch(page)
	require.NotNil(t, block)

	dir, authority := t.TempDir(), newAuthority(t)
	write := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	certificate, err := os.ReadFile(filepath.Join(string(authority), pki.CertificateFile))
	require.NoError(t, err)
	write("alertnode-ca.pem", string(certificate))
	text := strings.ReplaceAll(string(block[1]), "/etc/prometheus", dir)
	sites := []*station{plan(t, "north"), plan(t, "south")}
	for _, s := range sites {
		s.cfg.HTTPSCert = issue(t, authority, pki.Site, s.cfg.ID)
		s.cfg.HTTPSKey = s.cfg.HTTPSCert
		s.token = s.grant("prometheus", auth.Operator)
		write(s.cfg.ID+".token", s.token+"\n")
		text = strings.ReplaceAll(text, s.cfg.ID+".example.org:8001", strings.TrimPrefix(s.start().URL(), "https://"))
	}
	require.NotContains(t, text, "example.org")
	write("rules.yml", scrapedRule)
	write("prometheus.yml", text+"global: {scrape_interval: 1s}\nrule_files: [rules.yml]\n")

	log, err := os.Create(filepath.Join(dir, "log"))
	require.NoError(t, err)
	prometheus := exec.Command(program, "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0", "--rules.alert.resend-delay=1s")
	prometheus.Dir, prometheus.Stderr = dir, log
	require.NoError(t, prometheus.Start())
	t.Cleanup(func() {
		_ = prometheus.Process.Kill()
		_ = prometheus.Wait()
		if log.Close(); t.Failed() {
			said, _ := os.ReadFile(log.Name())
			t.Log(string(said))
		}
	})

	client := http.Client{Transport: &http.Transport{TLSClientConfig: trusting(t, authority), DisableKeepAlives: true}}
	for _, s := range sites {
		eventually(t, func(c require.TestingT) {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL()+"/v1/alerts", nil)
			require.NoError(c, err)
			request.Header.Set("Authorization", "Bearer "+s.token)
			response, err := client.Do(request)
			require.NoError(c, err)
			defer response.Body.Close()
			listed, _ := io.ReadAll(response.Body)
			require.Contains(c, string(listed), "BothScraped")
		})
	}
}
