package issuing

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/auth"
	"alertnet/internal/compose"
	"alertnet/internal/config"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/source"
	"alertnet/internal/testing/sitetest"
)

const ours = "floods@example.org"

var (
	ana, ben = Person{"ana", auth.Issuer, true}, Person{"ben", auth.Issuer, true}
	operator = Person{"cy", auth.Operator, true}
	flood    = model.Draft{Event: "Flood", Severity: "Severe", Headline: "Flood at the weir", Expires: "6h"}
)

type rig struct {
	*Office
	t        *testing.T
	lone     *sitetest.Site
	settings Settings
	told     chan notify.Bulletin
}

func start(t *testing.T, authority config.Authority) *rig {
	t.Parallel()
	r := &rig{t: t, lone: sitetest.Start(t), settings: Settings{Authority: authority}, told: make(chan notify.Bulletin, 100)}
	require.NoError(t, r.lone.Host.AwaitLevel(t.Context(), 2, "drafts need"))
	r.open()
	return r
}

func (r *rig) open() {
	r.lone.Query.SetAuthority(r.settings.Sender)
	r.Office = New(r.lone.Site, func() Settings { return r.settings }, func(b notify.Bulletin) { r.told <- b })
}

func (r *rig) compose(d model.Draft, at time.Time) (model.Sending, error) {
	var of cap.Document
	if d.Of != "" {
		of, _ = r.lone.Query.Document(r.t.Context(), d.Of)
	}
	built, err := compose.Composer{Site: "weir", Sender: r.settings.Sender}.Build(d, of.Alert, at)
	require.NoError(r.t, err)
	composed := compose.Describe(of.Alert, built)
	err = r.Preview(r.t.Context(), &composed)
	return model.Sending{CAP: composed.CAP, Basis: composed.Basis}, err
}

func (r *rig) sending(d model.Draft) model.Sending {
	asked, err := r.compose(d, time.Now())
	require.NoError(r.t, err)
	return asked
}

func (r *rig) send(id string, asked model.Sending) model.Submission {
	sent, _, err := r.Send(r.t.Context(), id, ana, asked)
	require.NoError(r.t, err)
	return sent
}

func (r *rig) alerts() int {
	status, err := r.lone.Status(r.t.Context())
	require.NoError(r.t, err)
	return status.Alerts
}

func TestOneIDGivesOneAlert(t *testing.T) {
	r := start(t, config.Authority{})
	var senders sync.WaitGroup
	for range 4 {
		asked := r.sending(flood)
		senders.Go(func() { _, _, _ = r.Send(t.Context(), "one", operator, asked) })
	}
	senders.Wait()
	first := r.send("one", r.sending(flood))
	r.lone.Restart()
	r.open()
	later, _ := r.compose(flood, time.Now().Add(time.Minute))
	assert.Equal(t, first.Alert, r.send("one", later).Alert)

	for _, change := range []func(*model.Draft){func(d *model.Draft) { d.Instruction = "Leave" }, func(d *model.Draft) { d.Expires = "7h" }} {
		other := flood
		change(&other)
		_, _, err := r.Send(t.Context(), "one", ana, r.sending(other))
		require.ErrorContains(t, err, "in other words")
	}
	assert.Equal(t, 1, r.alerts())
}

func TestOnlyAnotherIssuerApprovesAndOnlyThatText(t *testing.T) {
	r := start(t, config.Authority{Sender: ours, Approval: true})
	_, _, err := r.Send(t.Context(), "one", operator, r.sending(flood))
	require.ErrorIs(t, err, refusal.ErrForbidden)
	long := r.sending(flood)
	long.Draft = &model.Draft{Description: strings.Repeat("water ", 60_000)}
	waiting := r.send("one", long)
	assert.Equal(t, model.Waiting, waiting.State)
	assert.Equal(t, long.Draft, waiting.Draft)

	verdict := model.Verdict{Digest: waiting.Digest}
	for _, who := range []Person{operator, ana, {"ANA", auth.Admin, true}, {"ben", auth.Admin, false}} {
		_, err = r.Approve(t.Context(), "one", who, verdict)
		require.ErrorIs(t, err, refusal.ErrForbidden, who)
	}
	_, err = r.Approve(t.Context(), "one", ben, model.Verdict{Digest: "00"})
	require.ErrorIs(t, err, refusal.ErrConflict)
	assert.Zero(t, r.alerts())

	r.settings.Sign = func([]byte) ([]byte, error) { return nil, errors.New("the key is gone") }
	for range 2 {
		sent, err := r.Approve(t.Context(), "one", ben, verdict)
		require.NoError(t, err)
		assert.Equal(t, []string{model.Sent, "ben", waiting.Message.Alert.ID}, []string{sent.State, sent.DecidedBy, sent.Alert})
	}
	assert.Contains(t, strings.Join(r.Warnings(nil, true), "\n"), "went out unsigned")
	_, err = r.Withdraw(t.Context(), "one", ana, model.Verdict{})
	require.ErrorContains(t, err, "already gone out")
	assert.Equal(t, 1, r.alerts())
}

func TestADraftThatIsOverCannotBeApproved(t *testing.T) {
	r := start(t, config.Authority{Sender: ours, Approval: true})
	digests := map[string]string{}
	for _, id := range []string{"rejected", "withdrew", "lapsed"} {
		digests[id] = r.send(id, r.sending(flood)).Digest
	}
	_, err := r.Reject(t.Context(), "rejected", ben, model.Verdict{Reason: "Wrong bank"})
	require.NoError(t, err)
	_, err = r.Withdraw(t.Context(), "withdrew", ana, model.Verdict{})
	require.NoError(t, err)
	old, _ := r.find("lapsed")
	old.Submitted = old.Submitted.Add(-maxWait - time.Minute)
	require.NoError(t, r.site.Register.Put(t.Context(), r.files.record(old.ID, old, end{}.act(old)), nil))
	for id, digest := range digests {
		_, err = r.Approve(t.Context(), id, ben, model.Verdict{Digest: digest})
		require.ErrorIs(t, err, refusal.ErrConflict)
		require.ErrorContains(t, err, id)
	}
	stale, _ := r.compose(flood, time.Now().Add(-7*time.Hour))
	_, _, err = r.Send(t.Context(), "expired", ana, stale)
	require.ErrorContains(t, err, "expired")
	assert.Zero(t, r.alerts())
}

func TestAFollowUpIsCheckedAsItGoesOut(t *testing.T) {
	r := start(t, config.Authority{Sender: ours})
	first := r.send("first", r.sending(flood)).Alert
	allClear := r.sending(model.Draft{Kind: compose.AllClear, Of: first})
	r.settings.Approval = true
	waiting := r.send("waits", allClear)
	r.settings.Approval = false
	d, _ := read(allClear.CAP)
	lookout, err := r.site.Alerts.Post(t.Context(), d.Alert.References)
	require.NoError(t, err)
	r.send("unrelated", r.sending(flood))
	assert.False(t, lookout.Stirred())

	raised := r.send("raise", r.sending(model.Draft{Kind: compose.Update, Of: first, Severity: "Extreme"})).Alert
	assert.True(t, lookout.Stirred())
	for _, asked := range []model.Sending{allClear, {CAP: allClear.CAP}, r.sending(model.Draft{Kind: compose.AllClear, Of: first})} {
		_, _, err = r.Send(t.Context(), "clear", ana, asked)
		require.ErrorIs(t, err, refusal.ErrConflict)
		require.ErrorContains(t, err, "Extreme")
	}
	_, err = r.Approve(t.Context(), "waits", ben, model.Verdict{Digest: waiting.Digest})
	require.ErrorContains(t, err, "Extreme")

	update := r.sending(model.Draft{Kind: compose.Update, Of: raised, Instruction: "Leave"})
	r.send("clear", r.sending(model.Draft{Kind: compose.AllClear, Of: raised}))
	_, _, err = r.Send(t.Context(), "late", ana, update)
	require.ErrorContains(t, err, "has been ended")
}

func TestOthersAlertsCannotBeFollowedUp(t *testing.T) {
	r := start(t, config.Authority{})
	relayed := sitetest.Flood("relayed", "Severe", 50, 5)
	require.NoError(t, r.Sink().Submit(t.Context(), source.Entry{Documents: []cap.Document{relayed}, Relayed: true}))
	posted := r.lone.Send(sitetest.Flood("posted", "Severe", 51, 5))
	check := func(id string, followable bool) {
		shown, _ := r.lone.Query.Alert(t.Context(), id)
		assert.Equal(t, followable, shown.Followable)
		asked, err := r.compose(model.Draft{Kind: compose.Cancel, Of: id}, time.Now())
		if assert.Equal(t, followable, err == nil, err); !followable {
			_, _, err = r.Send(t.Context(), "cancel", ana, asked)
			require.ErrorContains(t, err, "close its incident")
		}
	}
	check(alert.Identify(relayed.Alert).String(), false)
	check(posted, true)
	r.lone.Query.SetAuthority("warnings@example.org")
	check(posted, false)
}

func TestRawCAPIsNoWayRound(t *testing.T) {
	r := start(t, config.Authority{Sender: ours})
	raw := []cap.Document{sitetest.Flood("raw", "Severe", 50, 5)}
	require.NoError(t, r.Admit(t.Context(), ana, raw))
	require.ErrorIs(t, r.Admit(t.Context(), operator, raw), refusal.ErrForbidden)
	assert.Equal(t, notify.Withheld, (<-r.told).Kind)
	sent, _ := read(r.send("one", r.sending(flood)).Message.CAP)

	r.settings.Approval = true
	for _, sender := range []string{ours, "FLOODS@example.org", "floods @example.org", "floods@example.org\u200b"} {
		raw[0].Alert.Sender = sender
		require.ErrorIs(t, r.Admit(t.Context(), ana, raw), refusal.ErrForbidden, sender)
	}
	require.NoError(t, r.Admit(t.Context(), operator, []cap.Document{sent}))
	fed := sitetest.Flood("fed", "Severe", 50, 5)
	require.NoError(t, r.Sink().Submit(t.Context(), source.Entry{Documents: []cap.Document{sent, fed}, Relayed: true}))
	assert.Equal(t, 1, r.alerts())
	assert.Contains(t, strings.Join(r.Warnings(nil, true), "\n"), "Flood at fed")
	r.lone.Send(fed)
	require.NoError(t, r.site.Query.CatchUp(t.Context()))
	assert.NotContains(t, strings.Join(r.Warnings(nil, true), "\n"), "Flood at fed", "the network has since brought it")
}
