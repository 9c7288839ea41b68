package pki

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"alertnet/internal/textfile"
)

const formatVersion = 1

var formatLine = regexp.MustCompile(`(?m)^# alertnode format (\d+)`)

// keyFile is the content of an authority's file or a bundle.
type keyFile struct {
	key   crypto.Signer
	own   *x509.Certificate   // the key's certificate
	links []*x509.Certificate // during a rotation: the new authority, signed by the old
	roots []*x509.Certificate
}

func (f keyFile) chain() []*x509.Certificate {
	return append([]*x509.Certificate{f.own}, f.links...)
}

func (f keyFile) encode(title string) ([]byte, error) {
	key, err := x509.MarshalPKCS8PrivateKey(f.key)
	if err != nil {
		return nil, err
	}
	certs := f.chain()
	for _, root := range f.roots {
		if !root.Equal(f.own) {
			certs = append(certs, root)
		}
	}
	return slices.Concat(
		fmt.Appendf(nil, "# alertnode format %d: %s. It holds a private key.\n", formatVersion, title),
		encodeCertificates(certs),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
	), nil
}

func encodeCertificates(certs []*x509.Certificate) (text []byte) {
	for _, cert := range certs {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return text
}

// decodeKeyFile takes the first certificate for the key's own, as TLS tools do.
func decodeKeyFile(data []byte) (f keyFile, err error) {
	data = textfile.Clean(data)
	if match := formatLine.FindSubmatch(data); match != nil && string(match[1]) != strconv.Itoa(formatVersion) {
		return f, fmt.Errorf("it has format %s and this program reads format %d: upgrade alertnode", match[1], formatVersion)
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		switch block.Type {
		case "CERTIFICATE":
			err = f.addCertificate(block.Bytes)
		case "PRIVATE KEY":
			var key any
			key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
			f.key, _ = key.(crypto.Signer)
		}
		if err != nil {
			return f, err
		}
	}
	switch {
	case f.own == nil:
		return f, errors.New("it holds no certificate")
	case f.key == nil:
		return f, errors.New("it holds no private key")
	case len(f.roots) == 0:
		return f, errors.New("it holds no authority's certificate")
	}
	public, ok := f.key.Public().(interface{ Equal(crypto.PublicKey) bool })
	if !ok || !public.Equal(f.own.PublicKey) {
		return f, errors.New("its key does not belong to its first certificate")
	}
	return f, nil
}

func (f *keyFile) addCertificate(der []byte) error {
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return err
	}
	selfSigned := cert.IsCA && cert.CheckSignatureFrom(cert) == nil
	if selfSigned {
		f.roots = append(f.roots, cert)
	}
	if f.own == nil {
		f.own = cert
	} else if !selfSigned {
		f.links = append(f.links, cert)
	}
	return nil
}
