package pki

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// Kind says what a certificate may be used for.
type Kind string

const (
	// Site certificates link to peers and serve HTTPS.
	Site Kind = "site"
	// Client certificates only send raw CAP.
	Client Kind = "client"
)

const uriScheme = "alertnet"

// Holder is who a certificate was issued to. The certificate carries it as the
// URI "alertnet:KIND:NAME".
type Holder struct {
	Kind Kind
	Name string
}

func (h Holder) String() string { return fmt.Sprintf("%s %q", h.Kind, h.Name) }

func (h Holder) uri() *url.URL {
	return &url.URL{Scheme: uriScheme, Opaque: string(h.Kind) + ":" + url.PathEscape(h.Name)}
}

// HolderOf reads a certificate without verifying it. One that names no holder
// counts as a client's, under its common name.
func HolderOf(cert *x509.Certificate) Holder {
	for _, uri := range cert.URIs {
		kind, escaped, _ := strings.Cut(uri.Opaque, ":")
		name, err := url.PathUnescape(escaped)
		if uri.Scheme == uriScheme && err == nil && (Kind(kind) == Site || Kind(kind) == Client) {
			return Holder{Kind(kind), name}
		}
	}
	return Holder{Client, cert.Subject.CommonName}
}

// Verify checks that chain, leaf first, was valid at the given time and leads
// to one of roots.
func Verify(chain []*x509.Certificate, roots *x509.CertPool, at time.Time) error {
	// The library would take missing roots to mean the system's.
	if len(chain) == 0 || roots == nil {
		return errors.New("no certificate, or no authority to check it against")
	}
	leaf, intermediates := chain[0], x509.NewCertPool()
	for _, cert := range chain[1:] {
		intermediates.AddCert(cert)
	}
	_, err := leaf.Verify(x509.VerifyOptions{
		Roots: roots, Intermediates: intermediates, CurrentTime: at,
		KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	if err == nil {
		return nil
	}
	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		return fmt.Errorf("the certificate of %s is from an authority that is not trusted", HolderOf(leaf))
	}
	return fmt.Errorf("the certificate of %s is not valid: %w", HolderOf(leaf), err)
}
