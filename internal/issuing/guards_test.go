package issuing

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/compose"
	"alertnet/internal/config"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/signing"
	"alertnet/internal/source"
	"alertnet/internal/testing/sitetest"
)

func (r *rig) feed(messages ...string) {
	entry := source.Entry{Relayed: true}
	for _, message := range messages {
		d, err := read(message)
		require.NoError(r.t, err)
		entry.Documents = append(entry.Documents, d)
	}
	require.NoError(r.t, r.Sink().Submit(r.t.Context(), entry))
}

func (r *rig) live(id string) bool {
	shown, err := r.lone.Query.Alert(r.t.Context(), id)
	require.NoError(r.t, err)
	return shown.Live
}

func TestAFeedCannotEndOurWarning(t *testing.T) {
	r := start(t, config.Authority{Sender: ours})
	first := r.send("first", r.sending(flood))
	allClear := r.sending(model.Draft{Kind: compose.AllClear, Of: first.Alert}).CAP
	before, _, _ := strings.Cut(allClear, "<references>")
	_, after, _ := strings.Cut(allClear, "</references>")
	expiring := flood
	expiring.Parameters = []string{"expiredReferences=" + ours + "," + first.Message.Alert.Identifier + ",2026-01-01T00:00:00-00:00"}
	for name, forged := range map[string]string{
		"cancel":          r.sending(model.Draft{Kind: compose.Cancel, Of: first.Alert}).CAP,
		"update":          r.sending(model.Draft{Kind: compose.Update, Of: first.Alert, Severity: "Minor"}).CAP,
		"all-clear":       allClear,
		"expired":         r.sending(expiring).CAP,
		"no reference":    before + after,
		"same identifier": strings.Replace(first.Message.CAP, "Severe", "Minor", 1),
	} {
		r.feed(forged)
		require.True(t, r.live(first.Alert), name)
		require.Len(t, r.told, 1, name)
		assert.Equal(t, notify.Withheld, (<-r.told).Kind, name)
	}
	assert.Equal(t, 1, r.alerts())

	fed := sitetest.Flood("fed", "Severe", 50, 5)
	id := alert.Identify(fed.Alert).String()
	r.feed(first.Message.CAP, string(fed.Bytes))
	r.feed(r.sending(model.Draft{Kind: compose.Cancel, Of: id}).CAP)
	assert.False(t, r.live(id), "a feed may end what it brought")
	assert.Empty(t, r.told)

	drill := flood
	drill.Status = "Exercise"
	decoy, _ := read(r.sending(drill).CAP)
	r.feed(string(decoy.Bytes), strings.Replace(allClear, first.Message.Alert.Identifier+",", decoy.Alert.Identifier+",", 1))
	assert.Len(t, r.told, 1, "an exercise is no target for a real all-clear")
}

func TestOurSignedWarningIsOursThoughAFeedBringsItFirst(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	blank := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, blank, blank, key.Public(), key)
	require.NoError(t, err)
	chain, _ := x509.ParseCertificates(der)
	der, _ = x509.MarshalECPrivateKey(key)
	path := filepath.Join(t.TempDir(), "key")
	require.NoError(t, os.WriteFile(path, der, 0o600))
	signer, err := signing.Load(chain, path)
	require.NoError(t, err)

	r := start(t, config.Authority{Sender: ours, Approval: true, Chain: chain})
	signed, err := signer.Sign([]byte(r.sending(flood).CAP))
	require.NoError(t, err)
	r.feed(string(signed), strings.Replace(string(signed), "Severe", "Minor", 1))
	assert.Equal(t, 1, r.alerts())
	published, err := r.lone.Query.FeedItems(t.Context(), []string{ours})
	require.NoError(t, err)
	assert.Len(t, published, 1)
}

func TestAnEmergencyCannotBeKeptFromOtherSites(t *testing.T) {
	r := start(t, config.Authority{Sender: ours, Approval: true})
	padded, many := r.sending(flood), r.sending(flood)
	padded.Basis = strings.Repeat("<", register.MaxValue/5)
	block := many.CAP[strings.Index(many.CAP, "<info>"):strings.Index(many.CAP, "</alert>")]
	many.CAP = strings.Replace(many.CAP, block, strings.Repeat(block, maxBlocks+1), 1)
	for _, asked := range []model.Sending{padded, many} {
		asked.Emergency = "Nobody answers"
		_, _, err := r.Send(t.Context(), "one", ana, asked)
		require.ErrorIs(t, err, refusal.ErrInvalid)
	}

	r.send("one", r.sending(flood))
	told := r.tell(nil)
	assert.Equal(t, notify.DraftWaits, (<-r.told).Kind)
	// This is what arrives from a site that took the same ID as an emergency while it was cut off.
	s, _ := r.find("one")
	s.End = &end{State: model.Sent, By: "ana", Emergency: true}
	require.NoError(t, r.site.Register.Put(t.Context(), r.files.record(s.ID, s, s.End.act(s)), nil))
	r.tell(r.tell(told))
	require.Len(t, r.told, 1)
	assert.Equal(t, notify.Emergency, (<-r.told).Kind)
}

func TestAnApproverSeesWhatTheAuthorWasWarnedOf(t *testing.T) {
	r := start(t, config.Authority{Sender: ours, Approval: true, Profile: "cap-au", Languages: []string{"cy"}})
	claiming := flood
	claiming.Profile = "ipaws"
	shown := r.send("one", r.sending(claiming)).Message
	titles := map[string]bool{}
	for _, problem := range shown.Problems {
		titles[strings.Fields(problem.Message)[0]] = true
	}
	assert.Equal(t, map[string]bool{"CAP-AU": true, "IPAWS": true}, titles)
	assert.Contains(t, strings.Join(shown.Cautions, "\n"), "no text in cy")
}
