package transport

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"alertnet/internal/pki"
)

// authorityPoll is how often open links are held against the trusted authorities.
const authorityPoll = time.Second

// proof is the other end's verified certificate.
type proof struct {
	chain      []*x509.Certificate
	holder     pki.Holder
	verifiedAt time.Time
	roots      *x509.CertPool // what it was last verified against
}

func (p *proof) bindsSite(id string) error {
	if p.holder != (pki.Holder{Kind: pki.Site, Name: id}) {
		return fmt.Errorf("site %s has a certificate that was issued to %s", id, p.holder)
	}
	return nil
}

func checkOwnCertificate(cfg *Config) error {
	cert, roots := cfg.TLS()
	if cert == nil || len(cert.Certificate) == 0 || roots == nil {
		return errors.New("TLS needs a certificate and an authority")
	}
	leaf, err := x509.ParseCertificate(cert.Certificate[0])
	if err != nil {
		return fmt.Errorf("read this site's certificate: %w", err)
	}
	return (&proof{holder: pki.HolderOf(leaf)}).bindsSite(cfg.Site)
}

// secure puts mutual TLS on s.
func (t *Transport) secure(s *stream, dialling bool) error {
	cert, roots := t.cfg.TLS()
	var verified *proof
	config := &tls.Config{
		MinVersion:             tls.VersionTLS13,
		SessionTicketsDisabled: true,
		GetCertificate:         func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return cert, nil },
		GetClientCertificate:   func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return cert, nil },
		// A site is known by its ID and not its host name, so the library's
		// checks give way to VerifyConnection in both directions.
		InsecureSkipVerify: true,
		ClientAuth:         tls.RequireAnyClientCert,
		VerifyConnection: func(state tls.ConnectionState) error {
			p := &proof{chain: state.PeerCertificates, verifiedAt: time.Now(), roots: roots}
			if err := pki.Verify(p.chain, roots, p.verifiedAt); err != nil {
				return err
			}
			p.holder, verified = pki.HolderOf(p.chain[0]), p
			if dialling && p.holder.Kind != pki.Site {
				return fmt.Errorf("the certificate of %s cannot act as a site", p.holder)
			}
			return nil
		},
	}
	side := tls.Server
	if dialling {
		side = tls.Client
	}
	conn := side(replayConn{s.socket, s.in}, config)
	if err := conn.Handshake(); err != nil {
		return fmt.Errorf("TLS: %w", explainHandshakeError(err))
	}
	s.conn, s.in, s.proof = conn, &frameReader{src: conn}, verified
	return nil
}

func explainTLSError(err error) error {
	if record, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		if strings.HasPrefix(string(record.RecordHeader[:]), magic) {
			return errors.New("the other end does not use TLS, but this site does")
		}
		return notAPeer(record.RecordHeader[:])
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" && strings.Contains(err.Error(), "certificate") {
		return fmt.Errorf("the other end rejected this site's certificate, which may have expired or be from another authority: %w", err)
	}
	return err
}

// watchAuthorities closes the links whose authority is no longer trusted. A
// certificate that merely expires does not cut a link that works.
func (t *Transport) watchAuthorities() {
	for sleep(t.ctx, authorityPoll) {
		for _, l := range t.links() {
			if err := t.recheck(l.stream.proof); err != nil {
				l.Close(err)
			}
		}
	}
}

func (t *Transport) recheck(p *proof) error {
	_, roots := t.cfg.TLS()
	if p.roots == roots {
		return nil
	}
	err := pki.Verify(p.chain, roots, p.verifiedAt)
	if err == nil {
		p.roots = roots
	}
	return err
}
