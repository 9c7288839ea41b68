package pki

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"alertnet/internal/atomicfile"
)

const (
	// KeyFile, in an authority's directory, is its secret.
	KeyFile = "authority.key"
	// CertificateFile, beside it, is what a browser or curl needs to trust the sites.
	CertificateFile = "ca.pem"

	// DefaultLifetime is a bundle's, and within what browsers accept.
	DefaultLifetime   = 730 * day
	authorityLifetime = 20 * 365 * day
	// backdate allows for a site whose clock is behind.
	backdate = day
	day      = 24 * time.Hour
)

var hostName = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$`)

// Authority is the directory that holds a network's signing key.
type Authority string

// Create makes a new authority, and never overwrites one.
func (a Authority) Create() error {
	if err := os.MkdirAll(string(a), 0o700); err != nil {
		return err
	}
	f, err := newRoot()
	if err != nil {
		return err
	}
	err = a.save(f, atomicfile.Create)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already holds an authority; use it, or choose another directory: %w", a, fs.ErrExist)
	}
	return err
}

// Rotate starts to replace the signing key. Bundles issued from now on work
// with both older and newer ones, so sites can get theirs one at a time. When
// all have, call Retire.
func (a Authority) Rotate() error {
	return a.change(func(old keyFile) (keyFile, error) {
		if len(old.roots) > 1 {
			return old, errors.New("a rotation is under way: give every site a new bundle, then retire the old key")
		}
		f, err := newRoot()
		if err != nil {
			return f, err
		}
		template := *f.own
		template.SerialNumber = nil
		link, err := sign(&template, f.key, old)
		f.links, f.roots = []*x509.Certificate{link}, append(f.roots, old.own)
		return f, err
	})
}

// Retire ends a rotation: bundles issued from now on do not trust the old key.
func (a Authority) Retire() error {
	return a.change(func(f keyFile) (keyFile, error) {
		if len(f.roots) == 1 {
			return f, errors.New("there is no old key to retire: rotate first")
		}
		f.links, f.roots = nil, []*x509.Certificate{f.own}
		return f, nil
	})
}

// Request describes a bundle to issue.
type Request struct {
	Holder
	// Hosts are the names and IP addresses, besides loopback, under which a
	// site serves HTTPS and raw CAP. Links between sites need none.
	Hosts []string
	// Lifetime is DefaultLifetime if zero, and ends with the authority's.
	Lifetime time.Duration
}

// Issue writes a bundle with a new key to path, and returns when it expires.
// It replaces an earlier bundle of the same holder, and no other file.
func (a Authority) Issue(path string, r Request) (expires time.Time, err error) {
	issuer, err := a.load()
	if err != nil {
		return expires, err
	}
	template, err := r.template(issuer.own.NotAfter)
	if err != nil {
		return expires, err
	}
	if existing, err := os.ReadFile(path); err == nil {
		if f, err := decodeKeyFile(existing); err != nil || f.own.IsCA || HolderOf(f.own) != r.Holder {
			return expires, fmt.Errorf("%s exists and is not a bundle of %s: remove it, or choose another name", path, r.Holder)
		}
	}
	f := keyFile{links: issuer.links, roots: issuer.roots}
	if f.key, err = newKey(); err != nil {
		return expires, err
	}
	if f.own, err = sign(template, f.key, issuer); err != nil {
		return expires, err
	}
	text, err := f.encode("the bundle of " + r.String())
	if err != nil {
		return expires, err
	}
	return f.own.NotAfter, atomicfile.Write(path, text, 0o600)
}

func (r Request) template(latest time.Time) (*x509.Certificate, error) {
	now := time.Now()
	switch {
	case r.Name == "" || r.Kind != Site && r.Kind != Client:
		return nil, errors.New("a bundle needs a site's ID or a client's name")
	case r.Lifetime < 0:
		return nil, fmt.Errorf("lifetime %s must be positive", r.Lifetime)
	case r.Kind == Client && len(r.Hosts) > 0:
		return nil, errors.New("a client's bundle takes no host names")
	case latest.Before(now):
		return nil, fmt.Errorf("the authority expired on %s: rotate it", latest.Format(time.DateOnly))
	}
	cert := &x509.Certificate{
		Subject:     pkix.Name{CommonName: string(r.Kind) + " " + r.Name},
		NotBefore:   now.Add(-backdate),
		NotAfter:    now.Add(min(cmp.Or(r.Lifetime, DefaultLifetime), latest.Sub(now))),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	cert.URIs = append(cert.URIs, r.uri())
	if r.Kind == Client {
		return cert, nil
	}
	cert.ExtKeyUsage = append(cert.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	for _, host := range append([]string{"localhost", "127.0.0.1", "::1"}, r.Hosts...) {
		if ip := net.ParseIP(host); ip != nil {
			cert.IPAddresses = append(cert.IPAddresses, ip)
		} else if hostName.MatchString(host) {
			cert.DNSNames = append(cert.DNSNames, host)
		} else {
			return nil, fmt.Errorf("host %q: want an IP address or an ASCII name such as north.example.org, without a port", host)
		}
	}
	return cert, nil
}

func (a Authority) path(name string) string { return filepath.Join(string(a), name) }

func (a Authority) load() (keyFile, error) {
	data, err := os.ReadFile(a.path(KeyFile))
	if err != nil {
		return keyFile{}, fmt.Errorf("no authority in %s: %w", a, err)
	}
	f, err := decodeKeyFile(data)
	if err == nil && !f.own.IsCA {
		err = errors.New("it is a bundle")
	}
	if err != nil {
		return f, fmt.Errorf("read authority %s: %w", a.path(KeyFile), err)
	}
	return f, nil
}

func (a Authority) save(f keyFile, write func(string, []byte, fs.FileMode) error) error {
	text, err := f.encode("a network's authority")
	if err != nil {
		return err
	}
	if err := write(a.path(KeyFile), text, 0o600); err != nil {
		return err
	}
	return atomicfile.Write(a.path(CertificateFile), encodeCertificates(f.roots), 0o644)
}

func (a Authority) change(edit func(keyFile) (keyFile, error)) error {
	return atomicfile.Locked(a.path(KeyFile), func() error {
		f, err := a.load()
		if err != nil {
			return err
		}
		if f, err = edit(f); err != nil {
			return err
		}
		return a.save(f, atomicfile.Write)
	})
}

func newKey() (crypto.Signer, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }

func newRoot() (keyFile, error) {
	key, err := newKey()
	if err != nil {
		return keyFile{}, err
	}
	now := time.Now()
	template := &x509.Certificate{
		// Chains are built by name, so no two keys may share one.
		Subject:               pkix.Name{CommonName: "alertnode authority " + rand.Text()[:8]},
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(authorityLifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
	}
	cert, err := sign(template, key, keyFile{key: key, own: template})
	return keyFile{key: key, own: cert, roots: []*x509.Certificate{cert}}, err
}

func sign(template *x509.Certificate, key crypto.Signer, issuer keyFile) (*x509.Certificate, error) {
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.own, key.Public(), issuer.key)
	if err != nil {
		return nil, fmt.Errorf("sign a certificate: %w", err)
	}
	return x509.ParseCertificate(der)
}
