package transport

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/pki"
)

type credentials = func() (*tls.Certificate, *x509.CertPool)

type network struct {
	t *testing.T
	pki.Authority
}

func newNetwork(t *testing.T) network {
	n := network{t, pki.Authority(t.TempDir())}
	require.NoError(t, n.Create())
	return n
}

// bundle also renews: credentials loaded earlier for the same holder follow the file.
func (n network) bundle(kind pki.Kind, name string) credentials {
	path := filepath.Join(string(n.Authority), string(kind)+name)
	_, err := n.Issue(path, pki.Request{Holder: pki.Holder{Kind: kind, Name: name}})
	require.NoError(n.t, err)
	c, err := pki.LoadBundle(path)
	require.NoError(n.t, err)
	return c.TLS
}

func (n network) site(id string) credentials { return n.bundle(pki.Site, id) }

func dialTLS(t *testing.T, addr string, c credentials, adjust func(*tls.Config)) *tls.Conn {
	cert, roots := c()
	config := &tls.Config{Certificates: []tls.Certificate{*cert}, RootCAs: roots, ServerName: "localhost"}
	if adjust != nil {
		adjust(config)
	}
	return tls.Client(connect(t, addr), config)
}

func TestTLSMismatchesAreNamed(t *testing.T) {
	ours, theirs := newNetwork(t), newNetwork(t)
	foreign, _ := theirs.site("1")()
	_, roots := ours.site("1")()
	for name, c := range map[string]struct {
		dialler, listener     credentials
		atDialler, atListener string
	}{
		"plain dialler":   {nil, ours.site("2"), "site 2 requires TLS", "site 2 requires TLS"},
		"plain listener":  {ours.site("1"), nil, "the other end does not use TLS", "site 2 does not use TLS"},
		"other authority": {theirs.site("1"), ours.site("2"), `site "2" is from an authority that is not trusted`, "rejected this site's certificate"},
		"untrusted dialler": {
			func() (*tls.Certificate, *x509.CertPool) { return foreign, roots }, ours.site("2"),
			"rejected this site's certificate", `site "1" is from an authority that is not trusted`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := startSite(t, Config{Site: "2", TLS: c.listener})
			a := startSite(t, Config{Site: "1", TLS: c.dialler, Peers: at("2", b.addr)})
			a.awaitRefusal(c.atDialler)
			b.awaitRefusal(c.atListener)
			require.Zero(t, a.openings()+b.openings())
		})
	}
}

func TestCertificateBindsTheSiteID(t *testing.T) {
	n := newNetwork(t)
	b := startSite(t, Config{Site: "2", TLS: n.site("2")})
	claim := string(appendFrame(preamble(), kindHello, hello{site: "1", wants: "2"}.encode()))
	for holder, c := range map[string]credentials{`site "3"`: n.site("3"), `client "1"`: n.bundle(pki.Client, "1")} {
		want := "site 1 has a certificate that was issued to " + holder
		require.Contains(t, ask(t, dialTLS(t, b.addr, c, nil), claim), want)
		_, err := Start(Config{Site: "1", TLS: c})
		require.EqualError(t, err, want)
	}
	require.Zero(t, b.openings())
}

func TestRawNeedsAClientCertificateUnderTLS(t *testing.T) {
	n := newNetwork(t)
	a := startSite(t, Config{Site: "1", TLS: n.site("1"), Raw: echoRaw})
	client := n.bundle(pki.Client, "gauge")
	require.Equal(t, "raw(gauge):<alert/>", ask(t, dialTLS(t, a.addr, client, nil), "<alert/>"))
	require.Equal(t, httpAnswer, ask(t, dialTLS(t, a.addr, client, nil), "POST / HTTP/1.1\r\n\r\n<alert/>"))
	require.Contains(t, ask(t, connect(t, a.addr), "<alert/>"), "requires TLS and a client certificate")
	require.Contains(t, ask(t, dialTLS(t, a.addr, n.site("2"), nil), "<alert/>"), "not a site's")

	foreign, _ := newNetwork(t).bundle(pki.Client, "gauge")()
	for want, adjust := range map[string]func(*tls.Config){
		"certificate required": func(c *tls.Config) { c.Certificates = nil },
		"bad certificate":      func(c *tls.Config) { c.Certificates[0] = *foreign },
		"protocol version":     func(c *tls.Config) { c.MaxVersion = tls.VersionTLS12 },
	} {
		conn := dialTLS(t, a.addr, client, adjust)
		_, _ = io.WriteString(conn, "<alert/>")
		_, err := io.ReadAll(conn)
		require.ErrorContains(t, err, want)
	}
}

func TestARawClientEndsWithItsAuthority(t *testing.T) {
	n, ended := newNetwork(t), make(chan error, 1)
	a := startSite(t, Config{Site: "1", TLS: n.site("1"), Raw: func(conn net.Conn) {
		_, _ = io.WriteString(conn, "!")
		_, err := io.ReadAll(conn)
		ended <- err
	}})
	conn := dialTLS(t, a.addr, n.bundle(pki.Client, "gauge"), nil)
	_, _ = io.WriteString(conn, "<alert>")
	_, err := conn.Read(make([]byte, 1))
	require.NoError(t, err)
	require.NoError(t, errors.Join(n.Rotate(), n.Retire()))
	n.site("1")
	require.Eventually(t, func() bool {
		_, _ = io.WriteString(conn, " ")
		return len(ended) > 0
	}, time.Minute, 20*time.Millisecond)
	require.ErrorContains(t, <-ended, "not trusted")
}

func TestRotationWithoutARestart(t *testing.T) {
	n := newNetwork(t)
	old := startSite(t, Config{Site: "1", TLS: n.site("1")})
	require.NoError(t, n.Rotate())
	renewed := startSite(t, Config{Site: "2", TLS: n.site("2"), Peers: at("1", old.addr)})
	requireExchange(t, old, renewed)

	require.NoError(t, n.Retire())
	n.site("2")
	renewed.awaitClose("not trusted")
	old.awaitClose("not trusted")
	n.site("1")
	requireExchange(t, old, renewed)
}
