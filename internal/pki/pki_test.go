package pki

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

var north = Request{Holder: Holder{Site, "north"}}

func newAuthority(t *testing.T) Authority {
	a := Authority(filepath.Join(t.TempDir(), "authority"))
	require.NoError(t, a.Create())
	return a
}

func issue(t *testing.T, a Authority, r Request) *Credentials {
	path := filepath.Join(t.TempDir(), "bundle.pem")
	expires, err := a.Issue(path, r)
	require.NoError(t, err)
	c, err := LoadBundle(path)
	require.NoError(t, err)
	require.Equal(t, expires, c.Expires())
	return c
}

func read(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func trusts(t *testing.T, verifier, holder *Credentials) bool {
	cert, _ := holder.TLS()
	chain, err := x509.ParseCertificates(bytes.Join(cert.Certificate, nil))
	require.NoError(t, err)
	_, roots := verifier.TLS()
	return Verify(chain, roots, time.Now()) == nil
}

func TestBundlesNameTheirHolderAndHosts(t *testing.T) {
	a := newAuthority(t)
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM(read(t, a.path(CertificateFile))))
	serves := func(c *Credentials, host string) bool {
		_, err := c.leaf().Verify(x509.VerifyOptions{Roots: roots, DNSName: host})
		return err == nil
	}
	site := issue(t, a, Request{Holder: Holder{Site, "Süd: 2/?#%"}, Hosts: []string{"south.example.org", "192.0.2.7"}})
	require.Equal(t, Holder{Site, "Süd: 2/?#%"}, site.Holder())
	require.True(t, serves(site, "south.example.org") && serves(site, "192.0.2.7") && serves(site, "localhost"))
	require.False(t, serves(site, "example.org"))

	client := issue(t, a, Request{Holder: Holder{Client, "site:1"}})
	require.Equal(t, Holder{Client, "site:1"}, client.Holder())
	require.False(t, serves(client, ""))

	if runtime.GOOS != "windows" {
		for _, path := range []string{a.path(KeyFile), site.path} {
			info, err := os.Stat(path)
			require.NoError(t, err)
			require.Equal(t, fs.FileMode(0o600), info.Mode().Perm())
		}
	}
}

func TestNothingIsOverwrittenByMistake(t *testing.T) {
	a := newAuthority(t)
	key := read(t, a.path(KeyFile))
	require.ErrorIs(t, a.Create(), fs.ErrExist)
	other := issue(t, a, Request{Holder: Holder{Site, "south"}})
	for _, path := range []string{a.path(KeyFile), a.path(CertificateFile), other.path} {
		_, err := a.Issue(path, north)
		require.ErrorContains(t, err, `is not a bundle of site "north"`)
	}
	require.Equal(t, key, read(t, a.path(KeyFile)))
}

func TestBadRequests(t *testing.T) {
	a := newAuthority(t)
	for want, r := range map[string]Request{
		"needs a site's ID": {Holder: Holder{Kind: Site}},
		"without a port":    {Holder: north.Holder, Hosts: []string{"example.org:80"}},
		"no host names":     {Holder: Holder{Client, "c"}, Hosts: []string{"example.org"}},
		"must be positive":  {Holder: north.Holder, Lifetime: -1},
	} {
		_, err := a.Issue(filepath.Join(t.TempDir(), "bundle"), r)
		require.ErrorContains(t, err, want)
	}
}

func TestRotationKeepsNeighbouringGenerationsLinked(t *testing.T) {
	a := newAuthority(t)
	require.ErrorContains(t, a.Retire(), "rotate first")
	for range 2 {
		before := issue(t, a, north)
		require.NoError(t, a.Rotate())
		require.ErrorContains(t, a.Rotate(), "under way")
		during := issue(t, a, north)
		require.NoError(t, a.Retire())
		after := issue(t, a, north)
		require.True(t, trusts(t, before, during) && trusts(t, during, before))
		require.True(t, trusts(t, during, after) && trusts(t, after, during))
		require.False(t, trusts(t, after, before))
	}
}

func TestBadNewBundleKeepsTheOld(t *testing.T) {
	a := newAuthority(t)
	c := issue(t, a, north)
	leaf, good := c.leaf(), read(t, c.path)
	renewed := read(t, issue(t, a, north).path)
	keyAt := func(b []byte) int { return bytes.Index(b, []byte("-----BEGIN PRIVATE")) }
	for want, data := range map[string][]byte{
		"no certificate":      {},
		"no private key":      good[:len(good)-40],
		"does not belong":     append(bytes.Clone(good[:keyAt(good)]), renewed[keyAt(renewed):]...),
		"format 2":            bytes.Replace(good, []byte("format 1"), []byte("format 2"), 1),
		"authority's own key": read(t, a.path(KeyFile)),
		`to site "south"`:     read(t, issue(t, a, Request{Holder: Holder{Site, "south"}}).path),
		"valid only from":     read(t, issue(t, a, Request{Holder: north.Holder, Lifetime: 1}).path),
	} {
		require.NoError(t, os.WriteFile(c.path, data, 0o600))
		require.ErrorContains(t, c.Reload(), want)
		require.Contains(t, c.Warning(time.Now()), "stays in use")
		require.Same(t, leaf, c.leaf())
	}

	fromNotepad, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().
		Bytes(bytes.ReplaceAll(renewed, []byte("\n"), []byte("\r\n")))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(c.path, fromNotepad, 0o600))
	require.NoError(t, c.Reload())
	require.False(t, leaf.Equal(c.leaf()))
	require.Empty(t, c.Warning(time.Now()))
}

func TestWarningComesWellBeforeTheEnd(t *testing.T) {
	c := issue(t, newAuthority(t), north)
	require.Empty(t, c.Warning(c.Expires().Add(-61*day)))
	require.Contains(t, c.Warning(c.Expires().Add(-59*day)), "expires on")
	require.Contains(t, c.Warning(c.Expires().Add(time.Second)), "expired on")
	require.Contains(t, c.Warning(time.Now().Add(-2*day)), "clock")
}

func TestHTTPSFollowsTheKeyPair(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAuthority(t)
		path := issue(t, a, north).path
		_, err := LoadKeyPair(path, a.path(KeyFile))
		require.ErrorContains(t, err, "does not match")
		c, err := LoadKeyPair(path, path)
		require.NoError(t, err)
		config := c.HTTPS()

		_, err = a.Issue(path, Request{Holder: north.Holder, Hosts: []string{"new.example.org"}})
		require.NoError(t, err)
		time.Sleep(time.Second)
		cert, err := config.GetCertificate(&tls.ClientHelloInfo{})
		require.NoError(t, err)
		require.NoError(t, cert.Leaf.VerifyHostname("new.example.org"))
	})
}
