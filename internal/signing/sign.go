package signing

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"

	"alertnet/cap"
)

const sha256Method = "http://www.w3.org/2001/04/xmlenc#sha256"

var lastEndTag = regexp.MustCompile(`^</([^:>]+:)?alert\s*>\s*$`)

// Sign adds a signature to one CAP 1.2 alert in UTF-8, such as cap.Write gives, and changes no other byte.
//
// The document comes back as it is if the Signer is nil, if the alert is signed
// already, or if the certificate was not valid when the alert was sent. The
// warning must go out all the same, and a signature that fails would make it look forged.
func (s *Signer) Sign(document []byte) ([]byte, error) {
	if s == nil {
		return document, nil
	}
	signed, err := s.sign(document)
	if err != nil {
		return nil, fmt.Errorf("sign the alert: %w", err)
	}
	return signed, nil
}

func (s *Signer) sign(document []byte) ([]byte, error) {
	result, err := cap.Read(document, cap.Options{Strict: true})
	if err != nil {
		return nil, err
	}
	alert, end := result.Documents[0].Alert, bytes.LastIndex(document, []byte("</"))
	switch {
	case alert.Signed || !s.validAt(alert.Sent):
		return document, nil
	case alert.Version != "1.2":
		return nil, fmt.Errorf("the schema of CAP %s has no place for a signature", alert.Version)
	case end < 0 || !lastEndTag.Match(document[end:]):
		return nil, errors.New("want one alert in UTF-8, with nothing after </alert>")
	}
	digest, err := digestOf(document)
	if err != nil {
		return nil, err
	}
	signature, err := s.signature(digest)
	if err != nil {
		return nil, err
	}
	signed := slices.Concat(document[:end], signature, document[end:])
	if verdict, why := cap.Verify(signed, s.chain[:1]); verdict != cap.Verified {
		return nil, why
	}
	return signed, nil
}

// digestOf covers the alert and any instruction before it, such as a style sheet's.
func digestOf(document []byte) ([]byte, error) {
	tree := etree.NewDocument()
	if err := tree.ReadFromBytes(document); err != nil {
		return nil, err
	}
	hash := sha256.New()
	for _, token := range tree.Child {
		if p, is := token.(*etree.ProcInst); is && p.Target != "xml" {
			fmt.Fprintf(hash, "<?%s %s?>\n", p.Target, p.Inst)
		}
	}
	form, err := canonical(tree.Root())
	hash.Write(form)
	return hash.Sum(nil), err
}

func canonical(e *etree.Element) ([]byte, error) {
	return dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(e.Copy())
}

// signature builds the element itself, since goxmldsig's signer writes ECDSA in a form that other verifiers refuse.
func (s *Signer) signature(digest []byte) ([]byte, error) {
	method := dsig.RSASHA256SignatureMethod
	if _, is := s.key.(*ecdsa.PrivateKey); is {
		method = dsig.ECDSASHA256SignatureMethod
	}
	exclusive := dsig.CanonicalXML10ExclusiveAlgorithmId.String()
	root := etree.NewElement("Signature")
	root.CreateAttr("xmlns", dsig.Namespace)
	info := root.CreateElement("SignedInfo")
	info.CreateAttr("xmlns", dsig.Namespace) // as it has in canonical form, on its own
	info.CreateElement("CanonicalizationMethod").CreateAttr("Algorithm", exclusive)
	info.CreateElement("SignatureMethod").CreateAttr("Algorithm", method)
	reference := info.CreateElement("Reference")
	reference.CreateAttr("URI", "")
	transforms := reference.CreateElement("Transforms")
	transforms.CreateElement("Transform").CreateAttr("Algorithm", dsig.EnvelopedSignatureAltorithmId.String())
	transforms.CreateElement("Transform").CreateAttr("Algorithm", exclusive)
	reference.CreateElement("DigestMethod").CreateAttr("Algorithm", sha256Method)
	addBinary(reference, "DigestValue", digest)

	form, err := canonical(info)
	if err != nil {
		return nil, err
	}
	value, err := s.value(sha256.Sum256(form))
	if err != nil {
		return nil, err
	}
	addBinary(root, "SignatureValue", value)
	certificates := root.CreateElement("KeyInfo").CreateElement("X509Data")
	for _, certificate := range s.chain {
		addBinary(certificates, "X509Certificate", certificate.Raw)
	}
	return canonical(root)
}

func (s *Signer) value(hashed [sha256.Size]byte) ([]byte, error) {
	key, is := s.key.(*ecdsa.PrivateKey)
	if !is {
		return s.key.Sign(rand.Reader, hashed[:], crypto.SHA256)
	}
	first, second, err := ecdsa.Sign(rand.Reader, key, hashed[:])
	if err != nil {
		return nil, err
	}
	// XML-DSig puts the two numbers side by side, each padded to the curve's size.
	size := (key.Params().BitSize + 7) / 8
	return append(first.FillBytes(make([]byte, size)), second.FillBytes(make([]byte, size))...), nil
}

func addBinary(parent *etree.Element, name string, data []byte) {
	parent.CreateElement(name).SetText(base64.StdEncoding.EncodeToString(data))
}
