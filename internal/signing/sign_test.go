package signing

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/testing/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey(curve elliptic.Curve) *ecdsa.PrivateKey {
	return must(ecdsa.GenerateKey(curve, rand.Reader))
}

// certified returns a signer whose certificate lasts a year. Without an issuer it vouches for itself.
func certified(name string, key crypto.Signer, issuer *Signer) *Signer {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true,
		KeyUsage:  x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		NotBefore: time.Now().AddDate(0, 0, -1), NotAfter: time.Now().AddDate(1, 0, 0),
	}
	parent, parentKey, above := template, key, []*x509.Certificate(nil)
	if issuer != nil {
		parent, parentKey, above = issuer.chain[0], issuer.key, issuer.chain
	}
	own := must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, parent, key.Public(), parentKey))))
	return &Signer{key: key, chain: append([]*x509.Certificate{own}, above...)}
}

func save(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func asPEM(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

func warning(sent time.Time) []byte {
	return must(cap.Write(&cap.Alert{
		Identifier: "1", Sender: "warnings@example.org", Sent: sent, Status: "Actual", MsgType: "Alert", Scope: "Public",
		Info: []cap.Info{{
			Event: "Flood", Urgency: "Immediate", Severity: "Severe", Certainty: "Observed",
			Description: "Dŵr 洪水 🌊 \u0085\u2028 a\r\nb\rc\td & <e> \"f\" 'g' &amp; ]]> </alert> 3 m",
		}},
	}))
}

func replace(document []byte, old, with string) []byte {
	return bytes.ReplaceAll(document, []byte(old), []byte(with))
}

func TestOthersVerifyTheSignature(t *testing.T) {
	t.Parallel()
	root := certified("Root", newKey(elliptic.P256()), nil)
	chained := certified("Llŷn & Co", newKey(elliptic.P384()), certified("Issuer", newKey(elliptic.P256()), root))
	plain := warning(time.Now())
	for name, c := range map[string]struct {
		signer   *Signer
		document []byte
	}{
		"RSA":         {certified("RSA", must(rsa.GenerateKey(rand.Reader, 2048)), nil), plain},
		"P-256":       {root, plain},
		"P-521":       {certified("P-521", newKey(elliptic.P521()), nil), plain},
		"chain":       {chained, plain},
		"BOM, CRLF":   {root, append([]byte("\uFEFF"), replace(plain, "\n", "\r\n")...)},
		"style sheet": {root, replace(plain, "<alert ", `<?xml-stylesheet href="a.xsl"?><!-- a --><alert xmlns:unused="urn:a" `)},
		"CDATA":       {root, replace(plain, "Flood", "<![CDATA[<Flood>]]><!-- a -->&#233;")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			signed, err := c.signer.Sign(c.document)
			require.NoError(t, err)
			changed := replace(signed, "3 m", "2 m")
			trusted := c.signer.chain[len(c.signer.chain)-1:]
			verdict, why := cap.Verify(signed, trusted)
			assert.Equal(t, cap.Verified, verdict, why)
			verdict, _ = cap.Verify(changed, trusted)
			assert.Equal(t, cap.Failed, verdict)

			id := func(document []byte) alert.ID {
				return alert.Identify(must(cap.Read(document, cap.Options{Strict: true})).Documents[0].Alert)
			}
			assert.Equal(t, id(c.document), id(signed))
			assert.Equal(t, signed, must(c.signer.Sign(signed)), "signing twice")

			xmlsec, anchor := testenv.Program(t, "xmlsec1"), save(t, asPEM("CERTIFICATE", trusted[0].Raw))
			output, err := exec.Command(xmlsec, "--verify", "--trusted-pem", anchor, save(t, signed)).CombinedOutput()
			assert.NoError(t, err, "%s", output)
			assert.Error(t, exec.Command(xmlsec, "--verify", "--trusted-pem", anchor, save(t, changed)).Run())

			schema := filepath.Join(testenv.Corpus(t), "schema", "cap12.xsd")
			output, err = exec.Command(testenv.Program(t, "xmllint"), "--noout", "--nonet", "--schema", schema, save(t, signed)).CombinedOutput()
			assert.NoError(t, err, "%s", output)
		})
	}
}

func TestAWarningGoesOutUnsignedWithoutAValidCertificate(t *testing.T) {
	t.Parallel()
	signer := certified("Valley", newKey(elliptic.P256()), nil)
	for _, sent := range []time.Time{time.Now().AddDate(2, 0, 0), time.Now().AddDate(-1, 0, 0)} {
		assert.Equal(t, warning(sent), must(signer.Sign(warning(sent))))
		assert.Contains(t, signer.Warning(sent), "warnings go out unsigned")
	}
	end := signer.chain[0].NotAfter
	assert.Empty(t, signer.Warning(end.AddDate(0, 0, -31)))
	assert.Contains(t, signer.Warning(end.AddDate(0, 0, -30)), "expires on "+end.Format(time.DateOnly))

	var none *Signer
	assert.Equal(t, []byte("anything"), must(none.Sign([]byte("anything"))))
	assert.Empty(t, none.Warning(end))
}

func TestWhatCannotBeSignedIsRefused(t *testing.T) {
	t.Parallel()
	signer, plain := certified("Valley", newKey(elliptic.P256()), nil), warning(time.Now())
	for want, document := range map[string][]byte{
		"empty":          nil,
		"CAP 1.1":        replace(plain, "cap:1.2", "cap:1.1"),
		"want one alert": append(slices.Clip(plain), "<!-- </alert> -->"...),
	} {
		_, err := signer.Sign(document)
		assert.ErrorContains(t, err, want)
	}
}

func TestKeysAreReadAsToolsSaveThem(t *testing.T) {
	t.Parallel()
	key, rsaKey := newKey(elliptic.P256()), must(rsa.GenerateKey(rand.Reader, 2048))
	root := certified("Root", rsaKey, nil)
	chain, der := certified("Valley", key, root).chain, must(x509.MarshalPKCS8PrivateKey(key))
	text := asPEM("PRIVATE KEY", der)
	for _, data := range [][]byte{
		text, der, append([]byte("\uFEFF"), replace(text, "\n", "\r\n")...),
		append(asPEM("CERTIFICATE", chain[0].Raw), asPEM("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(key)))...),
	} {
		_, err := Load(chain, save(t, data))
		assert.NoError(t, err)
	}
	other := asPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(rsaKey))
	_, err := Load(root.chain, save(t, other))
	assert.NoError(t, err)

	for want, data := range map[string][]byte{
		`is not the key of the certificate of "CN=Valley"`: other,
		"is encrypted":   asPEM("ENCRYPTED PRIVATE KEY", der),
		"decrypt it":     pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Headers: map[string]string{"Proc-Type": "4,ENCRYPTED"}, Bytes: der}),
		"is damaged":     text[:100],
		"no private key": asPEM("CERTIFICATE", chain[0].Raw),
	} {
		_, err := Load(chain, save(t, data))
		assert.ErrorContains(t, err, want)
	}
	assert.ErrorContains(t, CheckChain([]*x509.Certificate{chain[1], chain[0]}), "put the signing certificate first")
	assert.ErrorContains(t, CheckChain(certified("Weak", must(rsa.GenerateKey(rand.Reader, 1024)), nil).chain), "1024 bits")
}
