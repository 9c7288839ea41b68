package e2e

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func (s *site) submit(status int, id, emergency string) (draft model.Submission) {
	var composed model.Composed
	s.post(http.StatusOK, "/v1/compose", model.Draft{Event: "Flood", Severity: "Minor", Headline: "Flood at " + id}, &composed)
	s.post(status, "/v1/drafts/"+id+"/send", model.Sending{CAP: composed.CAP, By: "ana", Emergency: emergency}, &draft)
	return draft
}

func TestADraftGoesOutOnceAcrossACut(t *testing.T) {
	slow(t)
	const authority = "authority: {sender: warnings@example.org, approval: true}\n"
	duty := newReceiver(t)
	n := mesh(t, 2, steady...).configure(authority + duty.yaml("events: [draft]")).start()
	twice, raced := n[0].submit(http.StatusCreated, "twice", ""), n[0].submit(http.StatusCreated, "raced", "")
	n[0].post(http.StatusForbidden, "/v1/alerts", twice.Message.CAP, nil)
	await(t, "the drafts to spread", func() bool { return len(get[model.Submissions](n[1], "/v1/drafts").Drafts) == 2 })
	duty.await(page{"draft.waiting", "", "1"})

	cut(n[1], n[0])
	shown, refused := n[1].command(1, "drafts", "approve", "--by", "ben", "twice")
	assert.Contains(t, shown, "Flood at twice")
	assert.Contains(t, refused, "--digest "+twice.Digest)
	n[0].command(0, "drafts", "approve", "--by", "cy", "--digest", twice.Digest, "twice")
	n[1].command(0, "drafts", "approve", "--by", "ben", "--digest", twice.Digest, "twice")
	n[1].command(0, "drafts", "approve", "--by", "ben", "--digest", raced.Digest, "raced")
	n[0].command(0, "drafts", "withdraw", "--by", "ana", "raced")
	urgent := n[0].submit(http.StatusCreated, "urgent", "Nobody answers")
	assert.True(t, urgent.Message.Alert.Undelivered)
	await(t, "the emergency to be told", func() bool {
		return slices.ContainsFunc(duty.received(), func(p page) bool { return p == page{"draft.emergency", "", "1"} })
	})

	n.heal()
	for _, s := range n {
		s.awaitWarning("although it was withdrawn by ana")
		await(t, "the emergency to spread", func() bool { return len(get[model.Submissions](s, "/v1/drafts").Drafts) == 3 })
		assert.Len(t, s.alerts(), 3)
		assert.Equal(t, model.Sent, get[model.Submission](s, "/v1/drafts/raced").State)
	}
	kill(n[1])
	n[1].configure("authority: {sender: warnings@example.org}\n").start()
	assert.Equal(t, urgent.Alert, n[1].submit(http.StatusOK, "urgent", "").Alert)
	n[0].awaitWarning("site 2 asks for no approval")
}
