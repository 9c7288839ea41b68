// Package signing puts an authority's enveloped XML signature on its alerts.
package signing

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"alertnet/internal/textfile"
)

const (
	warnAhead   = 30 * 24 * time.Hour
	minRSABits  = 2048
	maxKeyBytes = 1 << 20
	// maxChain is as many certificates as cap.Verify looks at.
	maxChain = 8
)

// A Signer is a key and its certificates. A nil one signs nothing. It is safe for concurrent use.
type Signer struct {
	key   crypto.Signer
	chain []*x509.Certificate
}

// CheckChain says why the certificates cannot sign, whatever their dates. The signer's own comes first.
func CheckChain(chain []*x509.Certificate) error {
	if len(chain) == 0 || len(chain) > maxChain {
		return fmt.Errorf("it holds %d certificates: want 1 to %d", len(chain), maxChain)
	}
	own := chain[0]
	for _, other := range chain[1:] {
		if !other.Equal(own) && other.CheckSignatureFrom(own) == nil {
			return fmt.Errorf("it begins with an issuer, %q: put the signing certificate first", own.Subject)
		}
	}
	switch key := own.PublicKey.(type) {
	case *ecdsa.PublicKey:
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits {
			return fmt.Errorf("its RSA key has %d bits: want at least %d", bits, minRSABits)
		}
	default:
		return fmt.Errorf("its key is %s: want RSA or ECDSA", own.PublicKeyAlgorithm)
	}
	return nil
}

// Load reads the private key of the chain's first certificate. An expired
// certificate is no error, since the site must still start: see Warning.
func Load(chain []*x509.Certificate, keyPath string) (*Signer, error) {
	if err := CheckChain(chain); err != nil {
		return nil, fmt.Errorf("the certificate file: %w", err)
	}
	file, err := os.Open(keyPath)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxKeyBytes))
	if err != nil {
		return nil, err
	}
	key, err := decodeKey(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", keyPath, err)
	}
	if public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool }); !ok || !public.Equal(chain[0].PublicKey) {
		return nil, fmt.Errorf("%s is not the key of the certificate of %q", keyPath, chain[0].Subject)
	}
	return &Signer{key: key, chain: chain}, nil
}

func decodeKey(data []byte) (crypto.Signer, error) {
	text := textfile.Clean(data)
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if strings.Contains(block.Type+block.Headers["Proc-Type"], "ENCRYPTED") {
			return nil, errors.New("the key is encrypted, and a site must start unattended: decrypt it with 'openssl pkey -in FILE -out key.pem'")
		}
		if key := parseKey(block.Bytes); key != nil {
			return key, nil
		}
	}
	if key := parseKey(data); key != nil {
		return key, nil
	}
	if bytes.Contains(text, []byte("PRIVATE KEY-")) {
		return nil, errors.New("the private key is damaged, or is neither RSA nor ECDSA on a NIST curve")
	}
	return nil, errors.New("it holds no private key in PEM or DER")
}

func parseKey(der []byte) crypto.Signer {
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		signer, _ := key.(crypto.Signer)
		return signer
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	return nil
}

func (s *Signer) validAt(t time.Time) bool {
	return !t.Before(s.chain[0].NotBefore) && !t.After(s.chain[0].NotAfter)
}

// Warning says what someone should do about the certificates' dates, or is empty.
func (s *Signer) Warning(now time.Time) string {
	if s == nil {
		return ""
	}
	const renew = "renew authority.certificate and reload"
	own := s.chain[0]
	switch {
	case now.After(own.NotAfter):
		return fmt.Sprintf("the signing certificate expired on %s, so warnings go out unsigned: %s", own.NotAfter.Format(time.DateOnly), renew)
	case now.Before(own.NotBefore):
		return fmt.Sprintf("the signing certificate is not valid until %s, so warnings go out unsigned: check this machine's clock", own.NotBefore.Format(time.RFC3339))
	case own.NotAfter.Sub(now) <= warnAhead:
		return fmt.Sprintf("the signing certificate expires on %s: %s", own.NotAfter.Format(time.DateOnly), renew)
	}
	for _, issuer := range s.chain[1:] {
		if issuer.NotAfter.Sub(now) <= warnAhead {
			return fmt.Sprintf("the signing certificate's issuer, %q, is valid only until %s: %s", issuer.Subject, issuer.NotAfter.Format(time.DateOnly), renew)
		}
	}
	return ""
}
