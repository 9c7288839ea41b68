package alertnode

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"sync"
)

// tlsHandshake is the first byte that a TLS client sends. No HTTP request begins with it.
const tlsHandshake = 0x16

// offerTLS has a server answer HTTPS beside plain HTTP on one port, and returns the listener to serve.
// It is for loopback only: there a rehearsal needs the one, and scripts that run at the site need the other.
func offerTLS(server *http.Server, listener net.Listener, config *tls.Config) net.Listener {
	type connKey struct{}
	handler, connContext := server.Handler, server.ConnContext
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(connContext(ctx, conn), connKey{}, conn)
	}
	// net/http fills in TLS only for a connection that was known to be encrypted when it was accepted.
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if encrypted, is := r.Context().Value(connKey{}).(*eitherConn).stream().(*tls.Conn); is {
			r = r.WithContext(r.Context())
			r.TLS = new(encrypted.ConnectionState())
		}
		handler.ServeHTTP(w, r)
	})
	return eitherListener{listener, config}
}

type eitherListener struct {
	net.Listener
	config *tls.Config
}

func (l eitherListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &eitherConn{conn, sync.OnceValue(func() net.Conn {
		first := make([]byte, 1)
		if _, err := io.ReadFull(conn, first); err != nil {
			return conn // The next read fails in the same way.
		}
		whole := rewound{conn, io.MultiReader(bytes.NewReader(first), conn)}
		if first[0] == tlsHandshake {
			return tls.Server(whole, l.config)
		}
		return whole
	})}, nil
}

// An eitherConn looks at its first byte only when the server reads, so the server's timeouts and bounds cover that wait.
type eitherConn struct {
	net.Conn
	stream func() net.Conn
}

func (c *eitherConn) Read(p []byte) (int, error)  { return c.stream().Read(p) }
func (c *eitherConn) Write(p []byte) (int, error) { return c.stream().Write(p) }

// CloseWrite lets a refusal reach a client that is still sending.
func (c *eitherConn) CloseWrite() error {
	if half, can := c.Conn.(interface{ CloseWrite() error }); can {
		return half.CloseWrite()
	}
	return nil
}

// A rewound connection gives again what was read from it.
type rewound struct {
	net.Conn
	reader io.Reader
}

func (c rewound) Read(p []byte) (int, error) { return c.reader.Read(p) }
