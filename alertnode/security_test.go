package alertnode_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/auth"
	"alertnet/internal/model"
	"alertnet/internal/pki"
	"alertnet/internal/site"
)

func (s *station) grant(name string, role auth.Role) string {
	require.NoError(s.t, os.MkdirAll(s.cfg.DataDir, 0o700))
	secret, err := site.TokenFile(s.cfg.DataDir).Add(name, role)
	require.NoError(s.t, err)
	return secret
}

func newAuthority(t *testing.T) pki.Authority {
	authority := pki.Authority(filepath.Join(t.TempDir(), "authority"))
	require.NoError(t, authority.Create())
	return authority
}

func issue(t *testing.T, authority pki.Authority, kind pki.Kind, name string) string {
	path := filepath.Join(t.TempDir(), name+".pem")
	_, err := authority.Issue(path, pki.Request{Holder: pki.Holder{Kind: kind, Name: name}})
	require.NoError(t, err)
	return path
}

func trusting(t *testing.T, authority pki.Authority) *tls.Config {
	certificate, err := os.ReadFile(filepath.Join(string(authority), pki.CertificateFile))
	require.NoError(t, err)
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM(certificate))
	return &tls.Config{RootCAs: roots}
}

// raw sends text to the peer port, with TLS if a configuration is given, and returns the answer.
func (s *station) raw(secured *tls.Config, text string) string {
	conn, err := net.Dial("tcp", s.PeerAddr())
	require.NoError(s.t, err)
	defer conn.Close()
	if secured != nil {
		secured.ServerName = "localhost"
		conn = tls.Client(conn, secured)
	}
	_, _ = io.WriteString(conn, text)
	_ = conn.(interface{ CloseWrite() error }).CloseWrite()
	answer, err := io.ReadAll(conn)
	if len(answer) == 0 {
		return fmt.Sprint(err)
	}
	return string(answer)
}

func TestAPageFromAnotherOriginChangesNothingOnEitherPort(t *testing.T) {
	t.Parallel()
	s, document := alone(t), warning("forged", 10)
	for _, headers := range [][]string{
		{"Origin: https://elsewhere.example"},
		{"Origin: null"},
		{"Origin: http://127.0.0.1:1", "Sec-Fetch-Site: same-site"},
		{"Host: rebound.example", "Origin: http://rebound.example", "Sec-Fetch-Site: same-origin"},
	} {
		s.call(t, http.StatusForbidden, http.MethodPost, "/v1/alerts", document, headers...)
		s.call(t, http.StatusForbidden, http.MethodPost, "/v1/select", model.Claim{Objects: []string{"pump/7"}, By: "page"}, headers...)
	}
	s.call(t, http.StatusForbidden, http.MethodGet, "/v1/alerts", nil, "Host: rebound.example")
	s.call(t, http.StatusForbidden, http.MethodGet, "/v1/selections?strict=true", nil, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: image")
	request := fmt.Sprintf("POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(document), document)
	require.Contains(t, s.raw(nil, request), "HTTP/1.1 400")
	require.Empty(t, s.identifiers(t, ""))
	require.Empty(t, get[model.Selections](s, "/v1/selections").Selections)

	s.call(t, http.StatusCreated, http.MethodPost, "/v1/alerts", document, "Origin: "+s.URL())
}

func TestEveryRouteAsksForItsRole(t *testing.T) {
	t.Parallel()
	s := plan(t, "north")
	tokens := map[string]string{"viewer": s.grant("wall", auth.Viewer), "operator": s.grant("desk", auth.Operator)}
	s.token = tokens["viewer"]
	type operation struct{ Security []struct{ Token []string } }
	paths := get[struct {
		Paths map[string]map[string]operation
	}](s.start(), "/v1/openapi.json").Paths

	var open []string
	for path, operations := range paths {
		for method, op := range operations {
			if method = strings.ToUpper(method); len(op.Security) == 0 {
				open = append(open, path)
				continue
			}
			for _, s.token = range []string{"", "wrong"} {
				s.call(t, http.StatusUnauthorized, method, path, nil)
			}
			role := op.Security[0].Token[0]
			// All that a viewer may change is their own password.
			assert.False(t, role == "viewer" && method != http.MethodGet && path != "/v1/password", "a viewer may %s %s", method, path)
			if weaker, found := map[string]string{"operator": "viewer", "admin": "operator"}[role]; found {
				s.token = tokens[weaker]
				s.call(t, http.StatusForbidden, method, path, nil)
			}
		}
	}
	// A link is its own credential, for its page and for its form.
	require.ElementsMatch(t, []string{"/healthz", "/v1/login", "/v1/logout", "/take/{link}", "/take/{link}"}, open)
}

func TestWithCredentialsACallerIsWhoTheTokenSays(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured("public_feed: {open: true}")
	s.token = s.grant("night-desk", auth.Operator)
	id := s.start().send(warning("one", 10))
	s.claim(http.StatusOK, "select", "the chief", "pump/7")
	s.note("pump/7", "running")
	object := get[model.Object](s, "/v1/objects/pump/7")
	require.Equal(t, []string{"night-desk", "night-desk"}, []string{object.Owner.By, object.Timeline[0].By})
	require.Contains(t, s.raw(nil, string(warning("raw", 20))), "client certificate")

	stream := s.open(t, http.MethodGet, "/v1/events", nil)
	defer stream.Body.Close()
	require.NoError(t, site.TokenFile(s.cfg.DataDir).Revoke("night-desk"))
	eventually(t, func(t require.TestingT) { s.call(t, http.StatusUnauthorized, http.MethodGet, "/v1/status", nil) })
	_, err := io.ReadAll(stream.Body)
	require.NoError(t, err, "the stream ends with its token")

	s.token = ""
	require.Contains(t, string(s.bytes("/feed.atom")), id)
	s.bytes("/feed/" + id + ".xml")
}

func TestListeningBeyondLoopbackIsRefusedWithTheCommands(t *testing.T) {
	t.Parallel()
	bundle := issue(t, newAuthority(t), pki.Site, "north")
	for want, cfg := range map[string]alertnode.Config{
		"'alertnode tls issue north'": {Listen: "0.0.0.0:0"},
		"the HTTP port :0 has no TLS": {HTTP: ":0"},
		"'alertnode token add":        {HTTP: "[::]:0", Bundle: bundle},
	} {
		cfg.ID, cfg.DataDir = "north", t.TempDir()
		_, err := alertnode.Start(cfg)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "--insecure")
	}
	_, err := alertnode.Start(alertnode.Config{ID: "south", DataDir: t.TempDir(), Bundle: bundle})
	require.ErrorContains(t, err, "not site south")
}

func TestUnderTLSOnlyTheAuthoritysHoldersGetIn(t *testing.T) {
	t.Parallel()
	authority, a, b, stranger := newAuthority(t), plan(t, "a"), plan(t, "b"), plan(t, "c")
	a.cfg.Bundle, b.cfg.Bundle = issue(t, authority, pki.Site, "a"), issue(t, authority, pki.Site, "b")
	stranger.cfg.Bundle = issue(t, newAuthority(t), pki.Site, "c")
	a.cfg.Peers["b"] = ""
	b.dials(a)
	stranger.dials(a)
	a.token = a.grant("desk", auth.Operator)
	settle(a.start(), b.start())
	stranger.start().send(warning("stranger", 10))
	eventually(t, func(t require.TestingT) {
		require.Contains(t, fetch[model.Status](t, stranger, "/v1/status").Sites[0].Problem, "authority")
	})

	client := trusting(t, authority)
	require.Contains(t, a.raw(nil, string(warning("plain", 20))), "certificate")
	require.Contains(t, a.raw(client, string(warning("nameless", 30))), "certificate")
	bundle := issue(t, authority, pki.Client, "gauge")
	certificate, err := tls.LoadX509KeyPair(bundle, bundle)
	require.NoError(t, err)
	client.Certificates = []tls.Certificate{certificate}
	require.Regexp(t, `^ok \w+ named\n$`, a.raw(client, string(warning("named", 40))))
	b.awaits("named")
}

func TestHTTPSWithTheOperatorsCertificate(t *testing.T) {
	t.Parallel()
	authority, s := newAuthority(t), plan(t, "north")
	s.cfg.HTTPSCert = issue(t, authority, pki.Site, "web")
	s.cfg.HTTPSKey = s.cfg.HTTPSCert
	client := http.Client{Transport: &http.Transport{TLSClientConfig: trusting(t, authority), DisableKeepAlives: true}}
	response, err := client.Get(s.start().URL() + "/healthz")
	require.NoError(t, err)
	defer response.Body.Close()
	require.Equal(t, http.StatusOK, response.StatusCode)
	require.NotNil(t, response.TLS)
}
