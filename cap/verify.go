package cap

import (
	"crypto/x509"
	"errors"
)

func Verify(document []byte, trusted []*x509.Certificate) (Verdict, error) {
	return Unchecked, errors.ErrUnsupported
}
