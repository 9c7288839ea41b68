package proxy

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

const loginTimeout = 30 * time.Second

// A login passes authentication through between a client and the server. The proxy learns no SCRAM password.
type login struct {
	proxy                  *Proxy
	client, server         net.Conn
	fromClient, fromServer *bufio.Reader
}

// run returns a session that the proxy knows, or tells the client why there is none.
func (l *login) run(ctx context.Context) (s *session, err error) {
	deadline := time.Now().Add(loginTimeout)
	_ = l.client.SetDeadline(deadline)
	parameters, err := l.startup()
	if _, refused := errors.AsType[*problem](err); parameters == nil && !refused {
		return nil, err
	}
	defer func() {
		if err != nil {
			l.tell(lastWords(err))
		}
	}()
	if err != nil {
		return nil, err
	}
	if err := l.admit(parameters); err != nil {
		return nil, err
	}
	if l.server, err = l.proxy.server.dial(ctx); err != nil {
		return nil, err
	}
	_ = l.server.SetDeadline(deadline)
	l.fromClient, l.fromServer = bufio.NewReaderSize(l.client, bufferSize), bufio.NewReaderSize(l.server, bufferSize)
	if _, err := l.server.Write(encode(&pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: parameters})); err != nil {
		return nil, err
	}
	if err := l.authenticate(); err != nil {
		return nil, err
	}
	s = newSession(ctx, l)
	if err := s.greet(); err != nil {
		return nil, err
	}
	_, _ = l.client.SetDeadline(time.Time{}), l.server.SetDeadline(time.Time{})
	if !l.proxy.add(s) {
		return nil, newProblem(codeTooMany, "sorry, too many clients already", "")
	}
	return s, nil
}

// tell leaves a failure to the next read.
func (l *login) tell(message []byte) { _, _ = l.client.Write(message) }

func (l *login) authenticate() error {
	for challenged := false; ; {
		f, err := readFrame(l.fromServer, maxLoginMessage)
		switch {
		case err != nil:
			return err
		case f.kind() == 'E':
			return decodeProblem(f)
		case f.kind() == 'N':
			l.tell(f)
			continue
		case f.kind() != 'R' || len(f.body()) < 4:
			return newProblem(codeProtocol, "the database server does not speak PostgreSQL's protocol", "")
		}
		switch binary.BigEndian.Uint32(f.body()) {
		case pgproto3.AuthTypeOk:
			// The server sees every client at the proxy's address, and a Unix socket shows it the proxy's user.
			if !challenged && !local(l.client) {
				return newProblem(codeLogin, "a login without a password is refused beyond loopback",
					"In the server's pg_hba.conf, ask this role for scram-sha-256 from alertnode's address.")
			}
			l.tell(f)
			return nil
		case pgproto3.AuthTypeSASLFinal:
			l.tell(f)
			continue
		case pgproto3.AuthTypeSASL:
			f = l.mechanisms(f)
		case pgproto3.AuthTypeSASLContinue, pgproto3.AuthTypeMD5Password, pgproto3.AuthTypeCleartextPassword:
		default:
			return newProblem(codeLogin, "the server asks for a kind of authentication that alertnode cannot pass on", "Use scram-sha-256 in pg_hba.conf.")
		}
		if err := l.challenge(f); err != nil {
			return err
		}
		challenged = true
	}
}

func (l *login) challenge(f frame) error {
	l.tell(f)
	answer, err := readFrame(l.fromClient, maxLoginMessage)
	if err != nil {
		return err
	}
	if answer.kind() != 'p' {
		return newProblem(codeProtocol, "expected a password", "")
	}
	// "y" says that the client would have bound the channel, which a server under TLS takes for a downgrade.
	var first pgproto3.SASLInitialResponse
	if secure(l.server) && binary.BigEndian.Uint32(f.body()) == pgproto3.AuthTypeSASL &&
		first.Decode(answer.body()) == nil && bytes.HasPrefix(first.Data, []byte("y,")) {
		return newProblem(codeLogin, "SCRAM cannot bind the channel, because alertnode and its database server have different certificates",
			"Connect with channel_binding=disable, or give both the same certificate.")
	}
	_, err = l.server.Write(answer)
	return err
}

// mechanisms leaves out channel binding, unless the client sees the same certificate as the proxy does.
func (l *login) mechanisms(f frame) frame {
	if server, ok := l.server.(*tls.Conn); ok && secure(l.client) {
		ours, theirs := l.proxy.config.TLS.Certificates, server.ConnectionState().PeerCertificates
		if len(ours) == 1 && len(theirs) > 0 && bytes.Equal(ours[0].Certificate[0], theirs[0].Raw) {
			return f
		}
	}
	var offer pgproto3.AuthenticationSASL
	if offer.Decode(f.body()) != nil {
		return f
	}
	offer.AuthMechanisms = slices.DeleteFunc(offer.AuthMechanisms, func(name string) bool { return strings.HasSuffix(name, "-PLUS") })
	return encode(&offer)
}
