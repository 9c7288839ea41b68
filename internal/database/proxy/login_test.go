package proxy

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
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

	// With TLS on both sides, SCRAM binds the channel if the certificate is the same.
	shared := certificate()
	key, err := x509.MarshalPKCS8PrivateKey(shared.Certificates[0].PrivateKey)
	require.NoError(t, err)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: shared.Certificates[0].Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	// The server reads a key only from a file that is its own and private, as this unused one is.
	file := filepath.Join(filepath.Dir(rules), "postmaster.opts")
	require.NoError(t, os.WriteFile(file, both, 0o600))
	run(t, site.applier, "ALTER SYSTEM SET ssl_cert_file = '"+file+"'", "ALTER SYSTEM SET ssl_key_file = '"+file+"'", "ALTER SYSTEM SET ssl = on", "SELECT pg_reload_conf()")
	eventually(t, func() bool { return value(t, site.applier, "SHOW ssl") == "on" })
	site.direct = with(site.direct, "sslmode=require")
	_, same := site.serve(t, Config{TLS: shared}, nil)
	run(t, connect(t, with(same, "sslmode=require&channel_binding=require")), bump)
	_, different := site.serve(t, Config{TLS: &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		return &shared.Certificates[0], nil
	}}}, nil)
	require.Contains(t, refused(codeLogin, with(different, "sslmode=require")), "cannot bind the channel")
	run(t, connect(t, with(different, "sslmode=require&channel_binding=disable")), bump)
}
