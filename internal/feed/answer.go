package feed

import (
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// maxStampLead is how far ahead a feed's time may be and still make later answers look stale.
const maxStampLead = 24 * time.Hour

// An edition is the times that a feed gives itself. Each is compared only with its own kind.
type edition struct {
	Updated  time.Time `json:"updated,omitzero"`
	Modified time.Time `json:"modified,omitzero"`
}

func (e edition) olderThan(newest edition) bool {
	return !e.Updated.IsZero() && e.Updated.Before(newest.Updated) || !e.Modified.IsZero() && e.Modified.Before(newest.Modified)
}

func (e edition) advance(by edition, now time.Time) edition {
	if by.Updated.After(e.Updated) && by.Updated.Sub(now) <= maxStampLead {
		e.Updated = by.Updated
	}
	if by.Modified.After(e.Modified) && by.Modified.Sub(now) <= maxStampLead {
		e.Modified = by.Modified
	}
	return e
}

// An answer is how far one poll's page can be believed.
type answer struct {
	edition
	// asked is when it was requested, and made is earlier by the time that it lay in a cache.
	asked, made time.Time
	// dated is the server's own Date.
	dated time.Time
	// stale means that the feed may have moved on, so it neither ends an alert nor brings one back.
	stale bool
	// doubt says why an alert's absence proves nothing.
	doubt error
}

func newAnswer(asked time.Time, header http.Header, e edition, doubt error) answer {
	a := answer{edition: e, asked: asked, made: asked, dated: parseStamp(header.Get("Date")), doubt: doubt}
	if age, err := strconv.ParseUint(strings.TrimSpace(header.Get("Age")), 10, 64); err == nil {
		a.made = asked.Add(-time.Duration(min(age, 1<<31)) * time.Second)
	}
	// Warnings 110 to 112 are a cache's admission that it could not ask the origin.
	if slices.ContainsFunc(header.Values("Warning"), func(w string) bool { return strings.HasPrefix(w, "11") }) {
		a.stale, a.doubt = true, errors.New("a cache served it stale")
	}
	return a
}

// A key names an alert through its revisions.
type key struct{ sender, identifier, status string }

func keyOf(a *cap.Alert) key {
	return key{a.Sender, a.Identifier, strings.Clone(a.Status)}
}

// replacedBy lists the sender's other alerts that an Update or Cancel names.
func replacedBy(a *cap.Alert) (keys []key) {
	if a.MsgType != "Update" && a.MsgType != "Cancel" {
		return nil
	}
	for _, r := range a.References {
		if r.Sender == a.Sender && r.Identifier != a.Identifier {
			keys = append(keys, key{a.Sender, strings.Clone(r.Identifier), strings.Clone(a.Status)})
		}
	}
	return keys
}

// A mark is what is remembered of a listed alert, so that its document can be freed.
type mark struct {
	key      key
	gist     alert.ID
	sent     time.Time
	replaces []key
}

func marksOf(documents []cap.Document) []mark {
	marks := make([]mark, len(documents))
	for i, d := range documents {
		marks[i] = mark{keyOf(d.Alert), gistOf(d.Alert), d.Alert.Sent, replacedBy(d.Alert)}
	}
	return marks
}

// gistOf identifies an alert apart from the times that some servers write afresh at each request.
func gistOf(a *cap.Alert) alert.ID {
	bare := *a
	bare.Sent, bare.Info = time.Time{}, slices.Clone(a.Info)
	for i := range bare.Info {
		in := &bare.Info[i]
		in.Expires = time.Time{}
		if in.Effective.Equal(a.Sent) {
			in.Effective = time.Time{}
		}
		if in.Onset.Equal(a.Sent) {
			in.Onset = time.Time{}
		}
	}
	return alert.Identify(&bare)
}

// A listing is all that a feed lists, as far as it has been read.
type listing struct {
	marks []mark
	// unreadSince is when the newest link that is still unread appeared.
	unreadSince time.Time
}
