package cap

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	_ "crypto/sha1" // older agency signatures use it
	_ "crypto/sha256"
	_ "crypto/sha512"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
	"github.com/russellhaering/goxmldsig/etreeutils"
)

// A signature is the parts of one XML-DSig <Signature>.
type signature struct {
	info         *etree.Element // SignedInfo
	hash         crypto.Hash
	hashed       []byte // of SignedInfo in canonical form
	value        []byte
	certificates []*x509.Certificate
}

func parseSignature(e *etree.Element) (*signature, error) {
	s := &signature{info: signatureChild(e, "SignedInfo")}
	if s.info == nil {
		return nil, errors.New("the signature needs exactly one <SignedInfo>")
	}
	switch method := algorithm(signatureChild(s.info, "SignatureMethod")); method {
	case dsig.RSASHA1SignatureMethod, dsig.ECDSASHA1SignatureMethod:
		s.hash = crypto.SHA1
	case dsig.RSASHA256SignatureMethod, dsig.ECDSASHA256SignatureMethod:
		s.hash = crypto.SHA256
	case dsig.RSASHA384SignatureMethod, dsig.ECDSASHA384SignatureMethod:
		s.hash = crypto.SHA384
	case dsig.RSASHA512SignatureMethod, dsig.ECDSASHA512SignatureMethod:
		s.hash = crypto.SHA512
	default:
		return nil, unsupported(method)
	}
	canonicalizer, err := canonicalizerFor(signatureChild(s.info, "CanonicalizationMethod"))
	if err != nil {
		return nil, err
	}
	canonical, err := canonicalInPlace(canonicalizer, s.info)
	if err != nil {
		return nil, fmt.Errorf("<SignedInfo> has no canonical form: %w", err)
	}
	s.hashed = sum(s.hash, canonical)
	if s.value, err = binaryText(signatureChild(e, "SignatureValue")); err != nil {
		return nil, fmt.Errorf("<SignatureValue>: %w", err)
	}
	for _, data := range signatureChildren(signatureChild(e, "KeyInfo"), "X509Data") {
		for _, encoded := range signatureChildren(data, "X509Certificate") {
			// One that cannot be read vouches for nothing, and a trusted key may still match.
			der, _ := binaryText(encoded)
			if c, err := x509.ParseCertificate(der); err == nil && len(s.certificates) < maxCertificates {
				s.certificates = append(s.certificates, c)
			}
		}
	}
	return s, nil
}

// canonicalInPlace gives the canonical form of e with the namespaces of its ancestors.
func canonicalInPlace(canonicalizer dsig.Canonicalizer, e *etree.Element) ([]byte, error) {
	context, err := etreeutils.NSBuildParentContext(e)
	if err != nil {
		return nil, err
	}
	detached, err := etreeutils.NSDetatch(context, e)
	if err != nil {
		return nil, err
	}
	return canonicalizer.Canonicalize(detached)
}

func (s *signature) madeBy(c *x509.Certificate) bool {
	switch key := c.PublicKey.(type) {
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(key, s.hash, s.hashed, s.value) == nil
	case *ecdsa.PublicKey:
		// The standard puts the two numbers side by side; some signers use ASN.1.
		half := len(s.value) / 2
		return ecdsa.Verify(key, s.hashed, new(big.Int).SetBytes(s.value[:half]), new(big.Int).SetBytes(s.value[half:])) ||
			ecdsa.VerifyASN1(key, s.hashed, s.value)
	}
	return false
}

// A digest is what a <Reference> says that the alert hashes to.
type digest struct {
	canonicalizer dsig.Canonicalizer
	hash          crypto.Hash
	value         []byte
}

func parseDigest(reference *etree.Element) (d digest, err error) {
	d.canonicalizer = dsig.MakeC14N10RecCanonicalizer()
	for _, transform := range signatureChildren(signatureChild(reference, "Transforms"), "Transform") {
		if dsig.AlgorithmID(algorithm(transform)) != dsig.EnvelopedSignatureAltorithmId {
			if d.canonicalizer, err = canonicalizerFor(transform); err != nil {
				return d, err
			}
		}
	}
	switch method := algorithm(signatureChild(reference, "DigestMethod")); method {
	case signatureNamespace + "sha1":
		d.hash = crypto.SHA1
	case "http://www.w3.org/2001/04/xmlenc#sha256":
		d.hash = crypto.SHA256
	case "http://www.w3.org/2001/04/xmldsig-more#sha384":
		d.hash = crypto.SHA384
	case "http://www.w3.org/2001/04/xmlenc#sha512":
		d.hash = crypto.SHA512
	default:
		return d, unsupported(method)
	}
	if d.value, err = binaryText(signatureChild(reference, "DigestValue")); err != nil {
		return d, fmt.Errorf("<DigestValue>: %w", err)
	}
	return d, nil
}

func (d digest) matches(canonical []byte) bool { return bytes.Equal(d.value, sum(d.hash, canonical)) }

func sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

func canonicalizerFor(method *etree.Element) (dsig.Canonicalizer, error) {
	prefixes := ""
	if method != nil {
		if list := method.SelectElement("InclusiveNamespaces"); list != nil {
			prefixes = list.SelectAttrValue("PrefixList", "")
		}
	}
	switch dsig.AlgorithmID(algorithm(method)) {
	case dsig.CanonicalXML10ExclusiveAlgorithmId:
		return dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList(prefixes), nil
	case dsig.CanonicalXML10ExclusiveWithCommentsAlgorithmId:
		return dsig.MakeC14N10ExclusiveWithCommentsCanonicalizerWithPrefixList(prefixes), nil
	case dsig.CanonicalXML10RecAlgorithmId:
		return dsig.MakeC14N10RecCanonicalizer(), nil
	case dsig.CanonicalXML10WithCommentsAlgorithmId:
		return dsig.MakeC14N10WithCommentsCanonicalizer(), nil
	case dsig.CanonicalXML11AlgorithmId:
		return dsig.MakeC14N11Canonicalizer(), nil
	case dsig.CanonicalXML11WithCommentsAlgorithmId:
		return dsig.MakeC14N11WithCommentsCanonicalizer(), nil
	}
	return nil, unsupported(algorithm(method))
}

func unsupported(algorithm string) error {
	return fmt.Errorf("the signature uses the algorithm %.80q: %w", algorithm, errors.ErrUnsupported)
}

func algorithm(method *etree.Element) string {
	if method == nil {
		return ""
	}
	return method.SelectAttrValue("Algorithm", "")
}

func binaryText(e *etree.Element) ([]byte, error) {
	if e == nil {
		return nil, errors.New("there must be exactly one")
	}
	return decodeBase64(strings.TrimSpace(e.Text()))
}

// signatureChildren returns the children of this name in XML-DSig's namespace. The parent may be nil.
func signatureChildren(parent *etree.Element, name string) (children []*etree.Element) {
	if parent == nil {
		return nil
	}
	for child := range parent.ChildElementsSeq() {
		if child.Tag == name && child.NamespaceURI() == signatureNamespace {
			children = append(children, child)
		}
	}
	return children
}

// signatureChild returns nil unless there is exactly one such child.
func signatureChild(parent *etree.Element, name string) *etree.Element {
	if children := signatureChildren(parent, name); len(children) == 1 {
		return children[0]
	}
	return nil
}
