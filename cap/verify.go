package cap

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"
)

// Past these, the signatures of an alert, or the certificates of a signature, are not looked at.
const (
	maxSignatures   = 4
	maxCertificates = 8
)

// Verify checks the enveloped XML signatures of a document that holds one
// alert, such as Document.Bytes. One good signature is enough. Its certificate
// must be in trusted, or be issued by one that is, and must have been valid
// when the alert was sent. Nothing is fetched, so revocation is not checked.
//
// Verified covers all that Read gives for the alert. The error says why the
// verdict is anything else.
func Verify(document []byte, trusted []*x509.Certificate) (Verdict, error) {
	if len(trusted) == 0 {
		return Unchecked, errors.New("no certificate is trusted")
	}
	// The signature is checked on the very tree that the alert is built from,
	// so no second reading of the bytes can show something else.
	var s signedAlert
	r := reader{parsed: func(root *etree.Element, prolog []string) { s.root, s.prolog = root, prolog }}
	r.readAny(document)
	result, err := r.result()
	switch {
	case err != nil:
		return Unchecked, err
	case r.alerts > 1:
		return Unchecked, fmt.Errorf("the document holds %d alerts: verify each on its own", r.alerts)
	case !result.Documents[0].Alert.Signed:
		return Unchecked, errors.New("the alert is not signed")
	}
	s.sent, s.trusted = result.Documents[0].Alert.Sent, trusted
	s.signatures = signatureChildren(s.root, "Signature")

	verdict, why := Unchecked, errors.New("the alert is not signed")
	for _, signature := range s.signatures[:min(len(s.signatures), maxSignatures)] {
		if v, err := s.check(signature); v == Verified {
			return Verified, nil
		} else if verdict != Failed {
			verdict, why = v, err
		}
	}
	return verdict, why
}

// A signedAlert is an alert whose signatures are being checked.
//
// The canonical forms are goxmldsig's. Its own validator is not used: it stops
// at 1,000 elements, and takes neither XML's form of ECDSA nor a certificate
// chain, all of which agencies send.
type signedAlert struct {
	root       *etree.Element
	prolog     []string // the processing instructions before the alert
	signatures []*etree.Element
	sent       time.Time
	trusted    []*x509.Certificate
}

func (s *signedAlert) check(element *etree.Element) (Verdict, error) {
	signature, err := parseSignature(element)
	if errors.Is(err, errors.ErrUnsupported) {
		return Unchecked, err
	} else if err != nil {
		return Failed, err
	}
	signer, verdict, err := s.signer(signature)
	if err != nil {
		return verdict, err
	}
	if s.sent.Before(signer.NotBefore) || s.sent.After(signer.NotAfter) {
		return Failed, fmt.Errorf("the certificate of %q was not valid when the alert was sent", signer.Subject)
	}
	reference := s.referenceToAlert(signature.info)
	if reference == nil {
		return Failed, errors.New("the signature does not cover the whole alert")
	}
	return s.checkDigest(element, reference)
}

// signer returns the trusted certificate whose key made the signature.
func (s *signedAlert) signer(signature *signature) (*x509.Certificate, Verdict, error) {
	var vouched []*x509.Certificate
	for _, c := range signature.certificates {
		if slices.ContainsFunc(s.trusted, c.Equal) || s.issuedByTrusted(c, signature.certificates) {
			vouched = append(vouched, c)
		}
	}
	// The trusted ones are tried too, since a signature need not name its certificate.
	var signer *x509.Certificate
	for _, c := range slices.Concat(vouched, s.trusted) {
		if signature.madeBy(c) && (signer == nil || !s.sent.Before(c.NotBefore) && !s.sent.After(c.NotAfter)) {
			signer = c
		}
	}
	switch {
	case signer != nil:
		return signer, Verified, nil
	case len(vouched) > 0:
		return nil, Failed, fmt.Errorf("the signature was not made by %q, or was changed", vouched[0].Subject)
	case len(signature.certificates) > 0:
		return nil, Unchecked, fmt.Errorf("the signer, %q, is not trusted", signature.certificates[0].Subject)
	}
	return nil, Unchecked, errors.New("the signature names no certificate and matches none that is trusted")
}

func (s *signedAlert) issuedByTrusted(c *x509.Certificate, chain []*x509.Certificate) bool {
	options := x509.VerifyOptions{
		Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(),
		CurrentTime: s.sent, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for _, root := range s.trusted {
		options.Roots.AddCert(root)
	}
	for _, issuer := range chain {
		options.Intermediates.AddCert(issuer)
	}
	_, err := c.Verify(options)
	return err == nil
}

// referenceToAlert accepts only a reference to the root. One to some part of
// the document would let a signed alert vouch for a forged one around it.
func (s *signedAlert) referenceToAlert(info *etree.Element) *etree.Element {
	for _, reference := range signatureChildren(info, "Reference") {
		uri := reference.SelectAttrValue("URI", "")
		if uri == "" || uri == "#xpointer(/)" {
			return reference
		}
		for _, name := range []string{"Id", "ID", "id"} {
			if id := s.root.SelectAttrValue(name, ""); id != "" && uri == "#"+id {
				return reference
			}
		}
	}
	return nil
}

func (s *signedAlert) checkDigest(signature, reference *etree.Element) (Verdict, error) {
	digest, err := parseDigest(reference)
	if errors.Is(err, errors.ErrUnsupported) {
		return Unchecked, err
	} else if err != nil {
		return Failed, err
	}
	// A relay that adds its signature beside the issuer's signs the alert
	// without either. Nothing in a signature is read into the alert, so
	// leaving them all out is safe.
	choices := [][]*etree.Element{{signature}}
	if len(s.signatures) > 1 {
		choices = append(choices, s.signatures)
	}
	for _, without := range choices {
		alert := s.root.Copy()
		for _, element := range slices.Backward(without) {
			alert.RemoveChildAt(element.Index())
		}
		dropComments(alert)
		canonical, err := digest.canonicalizer.Canonicalize(alert)
		if err != nil {
			return Failed, fmt.Errorf("the alert has no canonical form: %w", err)
		}
		// A style sheet's instruction is signed too, unless it was added later.
		var prolog bytes.Buffer
		for _, instruction := range s.prolog {
			prolog.WriteString(instruction + "\n")
		}
		if digest.matches(canonical) || prolog.Len() > 0 && digest.matches(append(prolog.Bytes(), canonical...)) {
			return Verified, nil
		}
	}
	return Failed, errors.New("the alert was changed after it was signed")
}

// dropComments does what XML-DSig prescribes for a reference to its own document.
func dropComments(e *etree.Element) {
	for i, child := range slices.Backward(e.Child) {
		switch child := child.(type) {
		case *etree.Comment:
			e.Child[i] = etree.NewText("")
		case *etree.Element:
			dropComments(child)
		}
	}
}
