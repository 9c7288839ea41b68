package notify

import (
	"errors"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"alertnet/internal/web"
)

const (
	// A shortened summary fits one SMS, with its ellipsis.
	shortSummaryBytes, shortTextBytes = 157, 200
	// refusedForGood is how often a notice is refused, whole and then shortened, before later ones go ahead of it.
	refusedForGood = 2
	// maxReasonBytes bounds what is read of a refusal's body.
	maxReasonBytes = 2048
)

// notAboutTheMessage lists the 4xx answers that object to the address, the credentials or the moment.
// Any other may be about what was sent: a firewall answers 403 to a text that it dislikes.
var notAboutTheMessage = []int{
	http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusProxyAuthRequired,
	http.StatusRequestTimeout, http.StatusGone, http.StatusTooEarly, http.StatusTooManyRequests,
}

// isRefusal reports whether a receiver objected to the message itself, and so may take another.
func isRefusal(err error) bool {
	var status web.StatusError
	return errors.As(err, new(rejectedError)) ||
		errors.As(err, &status) && status.Code/100 == 4 && !slices.Contains(notAboutTheMessage, status.Code)
}

// setBack decides how the notices of a failed message are tried next.
func setBack(parcels []parcel, err error) {
	for _, p := range parcels {
		p.deferred = p.deferred || errors.As(err, new(deferredError))
		if isRefusal(err) && len(parcels) == 1 {
			p.refusals, p.refusal = p.refusals+1, err
		}
		// It may have failed for its size, or for one of them.
		p.alone = p.alone || p.deferred || isRefusal(err) || len(parcels) > 1 && p.failures >= maxFailedTogether
	}
}

// pending returns the queue from the notice to try next. Those that are stuck let later ones by.
func (t *thread) pending() []*notice {
	return t.Queue[max(0, slices.IndexFunc(t.Queue, func(n *notice) bool { return !n.deferred && n.refusals < refusedForGood })):]
}

// passOver drops the refused notices that a delivered one has overtaken, and returns a reason if there were any.
// They are kept until then because a receiver that refuses everything has a fault that will be mended.
func (t *thread) passOver(sent *notice) (reason error) {
	earlier := slices.Clone(t.Queue[:max(0, slices.Index(t.Queue, sent))])
	t.drop(func(n *notice) bool {
		overtaken := n.refusals >= refusedForGood && slices.Contains(earlier, n)
		if overtaken {
			reason = n.refusal
		}
		return overtaken
	})
	return reason
}

// forgive has refused notices tried whole again, since the receivers' settings have changed.
func (l *ledger) forgive() {
	for receiver, tracks := range l.queued {
		for tr := range tracks {
			for _, n := range tr.Threads[receiver].Queue {
				n.refusals, n.refusal = 0, nil
			}
		}
	}
}

func (m message) shortened() message {
	d := &m.Data
	d.Summary, d.Description, d.Instruction = clip(d.Summary, shortSummaryBytes), "", clip(d.Instruction, shortTextBytes)
	d.Warnings, d.Shortened = d.Warnings[:min(1, len(d.Warnings))], true
	return m
}

var (
	word = regexp.MustCompile(`[\pL\pN]+`)
	// keyLike finds what may be a key among the words of a template.
	keyLike = regexp.MustCompile(`[\pL\pN]{12,}|[\pL\pN]*\pN[\pL\pN]*`)
)

// reasonOf quotes the body of a refusal. A service may echo the request in any
// escaping, so it goes word by word, and blanks any that is part of a secret or is long enough to encode one.
func reasonOf(response *http.Response, secrets string) string {
	if response.StatusCode/100 != 4 || strings.Contains(response.Header.Get("Content-Type"), "html") {
		return ""
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReasonBytes))
	text := strings.ToValidUTF8(string(body), "")
	if err != nil || len(body) == maxReasonBytes {
		// The last word may be half a secret.
		text = text[:max(0, strings.LastIndexAny(text, " ,"))]
	}
	hidden := word.FindAllString(strings.ToLower(secrets), -1)
	return oneLine(word.ReplaceAllStringFunc(text, func(found string) string {
		lower := strings.ToLower(found)
		if len(found) >= 20 || slices.ContainsFunc(hidden, func(h string) bool { return h == lower || len(h) >= 4 && strings.Contains(lower, h) }) {
			return "…"
		}
		return found
	}))
}
