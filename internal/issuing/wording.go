package issuing

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// A wording is what stays the same when one draft is composed twice.
type wording struct {
	Words string `json:"words"`
	// Sent and Times are in Unix seconds.
	Sent  int64   `json:"sent"`
	Times []int64 `json:"times,omitempty"`
}

func wordingOf(a *cap.Alert) wording {
	w, rest := wording{Sent: a.Sent.Unix()}, *a
	rest.Identifier, rest.Source, rest.Sent, rest.Info = "", "", time.Time{}, slices.Clone(a.Info)
	for i := range rest.Info {
		in := &rest.Info[i]
		for _, t := range []*time.Time{&in.Effective, &in.Onset, &in.Expires} {
			w.Times, *t = append(w.Times, t.Unix()), time.Time{}
		}
	}
	w.Words = alert.Identify(&rest).String()
	return w
}

// matches lets each time be the same by the clock, or as long after the sending, as "6h" is.
func (w wording) matches(other wording) bool {
	return w.Words == other.Words && slices.EqualFunc(w.Times, other.Times, func(a, b int64) bool { return a == b || a-w.Sent == b-other.Sent })
}

func digestOf(document []byte) string {
	sum := sha256.Sum256(document)
	return hex.EncodeToString(sum[:16])
}

func read(message string) (cap.Document, error) {
	if strings.TrimSpace(message) == "" {
		return cap.Document{}, invalid("cap is missing: give what /v1/compose returned")
	}
	result, err := cap.Read([]byte(message), cap.Options{})
	if err != nil {
		return cap.Document{}, invalid("cap: %v", err)
	}
	if len(result.Documents) != 1 || slices.ContainsFunc(result.Problems, func(p cap.Problem) bool { return p.Level == "error" }) {
		return cap.Document{}, invalid("cap: want exactly one alert, with no errors")
	}
	return result.Documents[0], nil
}

func titleOf(a *cap.Alert) string {
	title := a.MsgType + " " + a.Identifier
	if len(a.Info) > 0 {
		title = cmp.Or(a.Info[0].Headline, a.Info[0].Event, title)
	}
	if a.Status != "Actual" {
		title = "[" + strings.ToUpper(a.Status) + "] " + title
	}
	return alert.Clip(strings.Join(strings.Fields(title), " "), 200)
}

// expired reports whether a message has nothing left to say. An ending always has.
func expired(a *cap.Alert, now time.Time) bool {
	return len(a.Info) > 0 && !alert.IsEnding(a) && !slices.ContainsFunc(a.Info, func(in cap.Info) bool { return in.Expires.IsZero() || in.Expires.After(now) })
}
