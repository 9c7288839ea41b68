package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"alertnet/internal/atomicfile"
	"alertnet/internal/textfile"
)

// warnAhead is how long before its end a certificate is warned about, or a
// third of its life if that is shorter.
const warnAhead = 60 * day

// Credentials is a certificate and key that follow their files.
type Credentials struct {
	path  string
	files *atomicfile.Follower[*loaded]
}

type loaded struct {
	cert  *tls.Certificate
	roots *x509.CertPool
}

// LoadBundle follows a bundle that Authority.Issue wrote.
func LoadBundle(path string) (*Credentials, error) {
	return follow(func(contents [][]byte) (*loaded, error) { return parseBundle(contents[0]) }, path)
}

// LoadKeyPair follows an operator's own PEM certificate chain and key, for HTTPS.
func LoadKeyPair(certPath, keyPath string) (*Credentials, error) {
	return follow(func(contents [][]byte) (*loaded, error) {
		cert, err := tls.X509KeyPair(textfile.Clean(contents[0]), textfile.Clean(contents[1]))
		if err != nil {
			return nil, fmt.Errorf("with key %s: %w", keyPath, err)
		}
		return &loaded{cert: &cert}, nil
	}, certPath, keyPath)
}

func parseBundle(data []byte) (*loaded, error) {
	f, err := decodeKeyFile(data)
	if err != nil {
		return nil, err
	}
	if f.own.IsCA {
		return nil, errors.New("it is the authority's own key: issue a bundle from it")
	}
	l := &loaded{cert: &tls.Certificate{PrivateKey: f.key, Leaf: f.own}, roots: x509.NewCertPool()}
	for _, cert := range f.chain() {
		l.cert.Certificate = append(l.cert.Certificate, cert.Raw)
	}
	for _, root := range f.roots {
		l.roots.AddCert(root)
	}
	// Whether it is valid today is a separate question.
	return l, Verify(f.chain(), l.roots, f.own.NotAfter)
}

// follow accepts an expired certificate at first, since a site that cannot
// reach its peers is better than no site. Warning reports it.
func follow(parse func([][]byte) (*loaded, error), paths ...string) (*Credentials, error) {
	var current *x509.Certificate
	c := &Credentials{path: paths[0]}
	c.files = atomicfile.Follow(func(contents [][]byte) (*loaded, error) {
		l, err := parse(contents)
		if err == nil && current != nil {
			err = checkSuccessor(current, l.cert.Leaf, l.roots != nil)
		}
		if err != nil {
			return nil, fmt.Errorf("read %s: %w", c.path, err)
		}
		current = l.cert.Leaf
		return l, nil
	}, paths...)
	if err := c.Reload(); err != nil {
		return nil, err
	}
	return c, nil
}

func checkSuccessor(current, next *x509.Certificate, isBundle bool) error {
	if isBundle && HolderOf(next) != HolderOf(current) {
		return fmt.Errorf("it was issued to %s, not %s", HolderOf(next), HolderOf(current))
	}
	if now := time.Now(); now.Before(next.NotBefore) || now.After(next.NotAfter) {
		return fmt.Errorf("it is valid only from %s to %s", next.NotBefore.Format(time.DateOnly), next.NotAfter.Format(time.DateOnly))
	}
	return nil
}

// Reload reads the files now, which otherwise happens within a second of use.
func (c *Credentials) Reload() error {
	_, err := c.files.Reload()
	return err
}

// TLS suits transport.Config.TLS. A key pair has no authorities.
func (c *Credentials) TLS() (*tls.Certificate, *x509.CertPool) {
	l, _ := c.files.Get() // Warning reports the error
	return l.cert, l.roots
}

// HTTPS returns a server's configuration that always has the current certificate.
func (c *Credentials) HTTPS() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			cert, _ := c.TLS()
			return cert, nil
		},
	}
}

// Holder returns who the certificate was issued to.
func (c *Credentials) Holder() Holder { return HolderOf(c.leaf()) }

// Expires returns the end of the certificate in use.
func (c *Credentials) Expires() time.Time { return c.leaf().NotAfter }

func (c *Credentials) leaf() *x509.Certificate {
	cert, _ := c.TLS()
	return cert.Leaf
}

// Warning says what an operator should put right, or is empty.
func (c *Credentials) Warning(now time.Time) string {
	l, err := c.files.Get()
	leaf := l.cert.Leaf
	end := leaf.NotAfter.Format(time.DateOnly)
	switch {
	case err != nil:
		return fmt.Sprintf("%v; the earlier certificate, which ends on %s, stays in use", err, end)
	case now.After(leaf.NotAfter):
		return fmt.Sprintf("the certificate in %s expired on %s: replace the file", c.path, end)
	case now.Before(leaf.NotBefore):
		return fmt.Sprintf("the certificate in %s is not valid until %s: check this machine's clock", c.path, leaf.NotBefore.Format(time.DateOnly))
	case leaf.NotAfter.Sub(now) < min(warnAhead, leaf.NotAfter.Sub(leaf.NotBefore)/3):
		return fmt.Sprintf("the certificate in %s expires on %s: replace the file; no restart is needed", c.path, end)
	}
	return ""
}
