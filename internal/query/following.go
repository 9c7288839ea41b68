package query

import (
	"context"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/incident"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

// maxChain bounds the messages that are read to find how a warning stands.
const maxChain = 4096

// SetAuthority names the only sender whose alerts may be followed up, or none.
func (q *Reader) SetAuthority(sender string) { q.authority.Store(&sender) }

// CheckFollowable refuses an alert whose follow-up would speak in another's name.
func (q *Reader) CheckFollowable(id alert.ID) error {
	found, err := q.lookUp(id.String())
	if err != nil {
		return err
	}
	r, parsed, err := q.load(found.Position)
	if err != nil {
		return err
	}
	if why := q.whyNotOurs(r, parsed); why != "" {
		return refusal.New(refusal.ErrInvalid, "alert %s %s, so a follow-up would speak in the name of %.80q: close its incident instead, with Close or 'alertnode incident close %s'",
			id, why, parsed.Sender, found.Incident)
	}
	return nil
}

func (q *Reader) whyNotOurs(r store.Record, a *cap.Alert) string {
	_, digest := alertlog.PayloadOf(r.Event)
	switch ours := q.authority.Load(); {
	case ours != nil && *ours != "" && strings.EqualFold(a.Sender, *ours):
		// It is ours even if a feed brought it here before the network did.
		return ""
	case incident.IsRelayed(digest):
		return "came from a feed or a stream"
	case ours != nil && *ours != "":
		return "is not from " + *ours
	}
	return ""
}

// Followed returns the alerts held that a message references, and the last words of their warnings: what nothing has yet ended.
func (q *Reader) Followed(ctx context.Context, a *cap.Alert) (targets []alert.ID, last []incident.Alert, err error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, nil, err
	}
	q.board.RLock()
	defer q.board.RUnlock()
	for _, r := range a.References {
		targets = append(targets, q.board.Index.Named(r)...)
	}
	seen := map[alert.ID]bool{}
	for next := slices.Clone(targets); len(next) > 0 && len(seen) < maxChain; next = next[1:] {
		if seen[next[0]] {
			continue
		}
		seen[next[0]] = true
		found, held := q.board.Index.Alert(next[0], q.host.Now())
		if next = append(append(next, found.EndedBy...), found.Rivals...); held && len(found.EndedBy) == 0 {
			last = append(last, found)
		}
	}
	return targets, last, nil
}

// NamesOwn reports whether a reference names an alert that came from no feed or stream.
func (q *Reader) NamesOwn(references []cap.Reference) bool {
	var named []alert.ID
	q.board.RLock()
	for _, r := range references {
		named = append(named, q.board.Index.Named(r)...)
	}
	q.board.RUnlock()
	return slices.ContainsFunc(named, func(id alert.ID) bool {
		found, err := q.lookUp(id.String())
		if err != nil {
			return false // It has just been pruned.
		}
		r, _, err := q.load(found.Position)
		return err != nil || !wasRelayed(r)
	})
}

// Has reports whether the site holds an alert, as far as the board has got.
func (q *Reader) Has(id string) bool {
	_, err := q.lookUp(id)
	return err == nil
}

// CatchUp returns once Has knows all that the site had acknowledged.
func (q *Reader) CatchUp(ctx context.Context) error { return q.board.CatchUp(ctx) }
