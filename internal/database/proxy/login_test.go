package proxy

import (
	"crypto/tls"
	"net"
	"net/http/httptest"
	"net/url"
	"os"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// afar makes loopback's clients seem to be elsewhere.
type afar struct{ net.Listener }

type farConn struct{ net.Conn }

func (l afar) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return farConn{conn}, err
}

func (farConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)} }

func certificate() *tls.Config {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	return &tls.Config{Certificates: server.TLS.Certificates}
}

func testLogin(t *testing.T, server *testServer) {
	site := server.site(t)
	refused := func(code string, u *url.URL) string {
		t.Helper()
		_, err := pgx.Connect(t.Context(), u.String())
		return requireCode(t, code, err).Message
	}
	wrong, other := *site.url, *site.url
	wrong.User, other.Path = url.UserPassword("gauges", "wrong"), "/postgres"
	refused("28P01", &wrong)
	refused(codeNoDatabase, &other)
	refused(codeUnsupported, with(site.url, "sslmode=disable&replication=database"))
	run(t, connect(t, with(site.url, "sslmode=prefer&max_protocol_version=3.2")), bump)

	_, far := site.serve(t, Config{TLS: certificate(), MaxSessions: 1}, func(l net.Listener) net.Listener { return afar{l} })
	require.Contains(t, refused(codeLogin, far), "TLS is required")
	far = with(far, "sslmode=require")
	run(t, connect(t, far), bump)
	refused(codeTooMany, far)

	rules := value(t, site.applier, "SHOW hba_file")
	old, err := os.ReadFile(rules)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(rules, append([]byte("host all trusted 127.0.0.1/32 trust\n"), old...), 0o600))
	run(t, site.applier, "CREATE ROLE trusted LOGIN", "SELECT pg_reload_conf()")
	near := *site.url
	near.User, far.User = url.User("trusted"), url.User("trusted")
	eventually(t, func() bool {
		conn, err := pgx.Connect(t.Context(), near.String())
		return err == nil && conn.Close(t.Context()) == nil
	})
	require.Contains(t, refused(codeLogin, far), "without a password")
}
