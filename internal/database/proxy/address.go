package proxy

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

const dialTimeout = 10 * time.Second

// An address is where this site's database is.
type address struct {
	network, address, database string
	tls                        *tls.Config
	// plain says that TLS is optional.
	plain bool
}

func parseAddress(url string) (*address, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("the database's address: %w", err)
	}
	a := &address{database: cmp.Or(config.Database, config.User)}
	a.network, a.address = pgconn.NetworkAddress(config.Host, config.Port)
	for _, way := range slices.Concat([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks) {
		switch {
		case way.Host != config.Host || way.Port != config.Port:
			return nil, errors.New("the database's address names several servers, but a site has one copy")
		case way.TLSConfig == nil:
			a.plain = true
		default:
			// The site's own certificate must not log its clients in.
			a.tls = way.TLSConfig.Clone()
			a.tls.Certificates, a.tls.GetClientCertificate = nil, nil
		}
	}
	if a.plain && (config.Host == "localhost" || net.ParseIP(config.Host).IsLoopback()) {
		a.tls = nil // It would protect nothing, and get in the way of SCRAM: see login.mechanisms.
	}
	return a, nil
}

// dial returns a connection that is closed when the context ends.
func (a *address) dial(ctx context.Context) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, a.network, a.address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	if a.tls == nil {
		return conn, nil
	}
	_ = conn.SetDeadline(time.Now().Add(dialTimeout))
	if _, err := conn.Write(encode(&pgproto3.SSLRequest{})); err != nil {
		return nil, err
	}
	var answer [1]byte
	switch _, err := io.ReadFull(conn, answer[:]); {
	case err != nil:
		return nil, err
	case answer[0] == 'S':
		secure := tls.Client(conn, a.tls)
		return secure, secure.HandshakeContext(ctx)
	case a.plain:
		return conn, nil
	}
	return nil, errors.New("the server does not offer TLS")
}

// cancel returns once the backend has been signalled, so that the signal cannot hit a later statement.
func (a *address) cancel(ctx context.Context, key pgproto3.BackendKeyData) error {
	ctx, stop := context.WithTimeout(ctx, dialTimeout)
	defer stop()
	conn, err := a.dial(ctx)
	if err != nil {
		return err
	}
	if _, err := conn.Write(encode(&pgproto3.CancelRequest{ProcessID: key.ProcessID, SecretKey: key.SecretKey})); err != nil {
		return err
	}
	_, _ = io.Copy(io.Discard, conn) // The server hangs up, politely or not.
	return ctx.Err()
}
