package proxy

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"
)

// What a connection's first message may ask for, instead of a version of the protocol.
const (
	cancelRequest = 80877102
	tlsRequest    = 80877103
	gssRequest    = 80877104
)

// startup reads up to the client's startup message and returns its parameters, or none after a cancel request.
// It reads no further than it must, so that nothing sent in the clear counts as sent under TLS.
func (l *login) startup() (map[string]string, error) {
	for range 3 {
		var header [8]byte
		if _, err := io.ReadFull(l.client, header[:]); err != nil {
			return nil, err
		}
		size, code := binary.BigEndian.Uint32(header[:]), binary.BigEndian.Uint32(header[4:])
		if size < 8 || size > maxLoginMessage {
			break
		}
		body := make([]byte, size-8)
		if _, err := io.ReadFull(l.client, body); err != nil {
			return nil, err
		}
		switch {
		case code == cancelRequest && len(body) > 4:
			l.proxy.cancel(binary.BigEndian.Uint32(body), body[4:])
			return nil, nil
		case code == tlsRequest && l.proxy.config.TLS != nil && !secure(l.client):
			l.tell([]byte{'S'})
			l.client = tls.Server(l.client, l.proxy.config.TLS)
		case code == tlsRequest || code == gssRequest:
			l.tell([]byte{'N'})
		case code>>16 == 3:
			return l.parameters(body, code&0xffff)
		default:
			return nil, newProblem(codeUnsupported, fmt.Sprintf("unsupported frontend protocol %d.%d: alertnode supports 3.0", code>>16, code&0xffff), "")
		}
	}
	return nil, newProblem(codeProtocol, "invalid startup packet", "This port speaks PostgreSQL's protocol.")
}

func (l *login) parameters(body []byte, minorVersion uint32) (map[string]string, error) {
	fields := bytes.Split(body, []byte{0})
	if len(fields)%2 != 0 || !bytes.HasSuffix(body, []byte{0, 0}) {
		return nil, newProblem(codeProtocol, "invalid startup packet layout", "")
	}
	parameters, unknown := map[string]string{}, []string{}
	for pair := range slices.Chunk(fields[:len(fields)-2], 2) {
		if name := string(pair[0]); strings.HasPrefix(name, "_pq_.") {
			unknown = append(unknown, name)
		} else {
			parameters[name] = string(pair[1])
		}
	}
	if minorVersion > 0 || len(unknown) > 0 {
		l.tell(encode(&pgproto3.NegotiateProtocolVersion{NewestMinorProtocol: pgproto3.ProtocolVersion30, UnrecognizedOptions: unknown}))
	}
	return parameters, nil
}

// admit refuses what need not trouble the server.
func (l *login) admit(parameters map[string]string) error {
	if !local(l.client) && !secure(l.client) {
		return newProblem(codeLogin, "TLS is required beyond loopback", "Connect with sslmode=verify-full, to a site that has a certificate.")
	}
	if !slices.Contains([]string{"", "false", "off", "no", "0"}, strings.ToLower(parameters["replication"])) {
		return newProblem(codeUnsupported, "alertnode does not pass on replication connections", "Connect to the server itself.")
	}
	if name := cmp.Or(parameters["database"], parameters["user"]); name != l.proxy.server.database {
		return newProblem(codeNoDatabase, fmt.Sprintf("database %q is not replicated", name), fmt.Sprintf("This port serves only %q.", l.proxy.server.database))
	}
	if err := l.proxy.network.Ready(); err != nil {
		// No password has been checked yet, and the cause may name roles, tables and hosts.
		cause := "this site's copy of the database is not ready"
		if local(l.client) {
			cause = err.Error()
		}
		return newProblem(codeNotNow, cause, "See `alertnode database status`.")
	}
	return nil
}

func secure(conn net.Conn) bool {
	_, ok := conn.(*tls.Conn)
	return ok
}

func local(conn net.Conn) bool {
	address, ok := conn.RemoteAddr().(*net.TCPAddr)
	return ok && address.IP.IsLoopback()
}
