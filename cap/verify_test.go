package cap

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

type identity struct {
	key         crypto.Signer
	certificate *x509.Certificate
}

// newIdentity makes a certificate for March 2026, with a new ECDSA key if key is nil.
func newIdentity(t *testing.T, name string, key crypto.Signer, issuer *identity) *identity {
	t.Helper()
	var err error
	if key == nil {
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		require.NoError(t, err)
	}
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: name}, IsCA: issuer == nil, BasicConstraintsValid: true,
		NotBefore: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), NotAfter: time.Date(2026, 4, 1, 0, 0, 0, 0, time.UTC),
	}
	if issuer == nil {
		issuer = &identity{key, template}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key)
	require.NoError(t, err)
	certificate, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	return &identity{key, certificate}
}

func (id *identity) sign(t *testing.T, text string) string {
	t.Helper()
	root, err := parseTree([]byte(text))
	require.NoError(t, err)
	signer, err := dsig.NewSigningContext(id.key, [][]byte{id.certificate.Raw})
	require.NoError(t, err)
	signed, err := signer.SignEnveloped(root)
	require.NoError(t, err)
	text, err = etree.NewDocumentWithRoot(signed).WriteToString()
	require.NoError(t, err)
	return text
}

func TestVerify(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	agency, stranger := newIdentity(t, "agency", key, nil), newIdentity(t, "stranger", nil, nil)
	signed := agency.sign(t, complete(t))
	withID := agency.sign(t, complete(t, "<alert ", `<alert ID="a" `))
	// carrying puts a genuine alert inside its own signature, and that in a forged alert.
	carrying := func(genuine string, edits ...string) string {
		signature := regexp.MustCompile(`(?s)<ds:Signature .*</ds:Signature>`).FindString(genuine)
		object := "<ds:Object>" + strings.Replace(genuine, signature, "", 1) + "</ds:Object></ds:Signature>"
		return complete(t, append(edits, "Severe", "Minor", "</alert>", strings.Replace(signature, "</ds:Signature>", object, 1)+"</alert>")...)
	}
	for name, c := range map[string]struct {
		text string
		want Verdict
	}{
		"signed":          {signed, Verified},
		"by ID":           {withID, Verified},
		"issued":          {newIdentity(t, "desk", nil, agency).sign(t, complete(t)), Verified},
		"CRLF":            {strings.ReplaceAll(signed, "\n", "\r\n"), Verified},
		"no certificate":  {regexp.MustCompile(`<ds:KeyInfo>.*</ds:KeyInfo>`).ReplaceAllString(signed, ""), Verified},
		"many elements":   {agency.sign(t, complete(t, "<note>", strings.Repeat("<code>a</code>", 2000)+"<note>")), Verified},
		"changed":         {strings.Replace(signed, "Severe", "Minor", 1), Failed},
		"added to":        {strings.Replace(signed, "</alert>", "<info/></alert>", 1), Failed},
		"changed digest":  {strings.Replace(signed, "<ds:DigestValue>", "<ds:DigestValue>AAAA", 1), Failed},
		"borrowed name":   {(&identity{stranger.key, agency.certificate}).sign(t, complete(t)), Failed},
		"sent too late":   {agency.sign(t, complete(t, "2026-03-01T04:05", "2026-05-01T04:05")), Failed},
		"carried":         {carrying(signed), Failed},
		"carried by ID":   {carrying(withID), Failed},
		"carried same ID": {carrying(withID, "<alert ", `<alert ID="a" `), Failed},
		"unsigned":        {complete(t), Unchecked},
		"stranger":        {stranger.sign(t, complete(t)), Unchecked},
		"beside a forged": {"<feed>" + bare(t) + signed + "</feed>", Unchecked},
		"not an alert":    {"<a/>", Unchecked},
	} {
		got, err := Verify([]byte(c.text), []*x509.Certificate{agency.certificate})
		assert.Equal(t, c.want, got, "%s: %v", name, err)
		assert.Equal(t, c.want == Verified, err == nil, name)
	}
	for name, text := range wrappers(signed) {
		result, err := Read([]byte(text), Options{})
		require.NoError(t, err)
		got, err := Verify(result.Documents[0].Bytes, []*x509.Certificate{agency.certificate})
		assert.Equal(t, Verified, got, "taken out of %s: %v", name, err)
	}
}

// Each alert is checked against the certificates that it carries. Some were
// re-indented after they were issued, which is undone where it can be.
func TestVerifyAgencySignatures(t *testing.T) {
	encoded := regexp.MustCompile(`X509Certificate>([^<]{100,})<`)
	var verified []string
	for _, e := range expectations(t, testenv.Corpus(t), "expected.jsonl") {
		var trusted []*x509.Certificate
		for _, match := range encoded.FindAllSubmatch(e.data, -1) {
			text, _ := unescape(string(match[1]))
			der, _ := decodeBase64(text)
			if c, err := x509.ParseCertificate(der); err == nil {
				trusted = append(trusted, c)
			}
		}
		if e.File == "wmo-capvalidator/bf-valid.xml" {
			e.data = regexp.MustCompile(`>\s+<`).ReplaceAll(e.data, []byte("><"))
		}
		if verdict, _ := Verify(e.data, trusted); verdict == Verified {
			verified = append(verified, e.File)
			verdict, _ = Verify([]byte(strings.Replace(string(e.data), "identifier>", "identifier>x", 1)), trusted)
			assert.Equal(t, Failed, verdict, e.File)
		}
	}
	assert.Subset(t, verified, []string{
		"google-cap-library/canada_signed.atom", "oasiscap/ipaws-5ea321f39fc226a7b44b6874.xml",
		"tannerryan-cap/PelmorexNAADS_WindWarning.xml", "wmo-capvalidator/bf-valid.xml",
	})
}
