package issuing

import (
	"context"
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/incident"
	"alertnet/internal/site"
	"alertnet/internal/source"
)

// Sink returns the site as feeds and streams see it. They cannot be answered, so what an issuer must send is left out and reported.
func (o *Office) Sink() source.Sink { return sink{o.site, o} }

// A sink embeds the whole site, since a source asks what else its sink can do.
type sink struct {
	*site.Site
	office *Office
}

func (s sink) Submit(ctx context.Context, entry source.Entry) error {
	o, settings := s.office, s.office.settings()
	var own, others []cap.Document
	for _, d := range entry.Documents {
		switch a := d.Alert; {
		case Owns(settings.Authority, a.Sender) && signedBy(settings, d):
			own = append(own, d)
		case !o.unvouched(ctx, settings, d), !settings.Approval && !s.mayEndOurs(ctx, a, entry.Documents):
			others = append(others, d)
		default:
			// A feed may still list what the network has long since pruned.
			if now := s.Host.Now(); !expired(a, now) && (!alert.IsEnding(a) || now.Sub(a.Sent) < keptFor) {
				o.withhold(ctx, d, "from a feed or a stream")
			}
		}
	}
	// A feed can be ahead of the network. Stored as relayed, our own warning would be missing from our public feed.
	if len(own) > 0 {
		if err := s.Site.Submit(ctx, source.Entry{Documents: own}); err != nil {
			return err
		}
	}
	entry.Documents = others
	return s.Site.Submit(ctx, entry)
}

// mayEndOurs reports whether a message could end or replace a warning that the network itself sent.
// Another system of the authority's may still follow up what it has sent through a feed.
func (s sink) mayEndOurs(ctx context.Context, a *cap.Alert, batch []cap.Document) bool {
	if named := s.namesOurs(a); named || !alert.IsEnding(a) {
		return named
	}
	// An ending with no target ends whatever its sender has in its area.
	held, _, _ := s.Query.Followed(ctx, a) // If they cannot be read, it has none.
	for _, id := range held {
		if d, err := s.Query.Document(ctx, id.String()); err == nil && follows(a, d.Alert) {
			return false
		}
	}
	return !slices.ContainsFunc(batch, func(d cap.Document) bool {
		return follows(a, d.Alert) && !alert.IsEnding(d.Alert) && !s.namesOurs(d.Alert)
	})
}

// follows reports whether a message is sure to be joined to an earlier one.
func follows(a, earlier *cap.Alert) bool {
	alike := earlier.Sender == a.Sender && earlier.Status == a.Status && (earlier.MsgType == "Alert" || earlier.MsgType == "Update")
	return alike && !earlier.Sent.After(a.Sent) && slices.ContainsFunc(a.References, func(r cap.Reference) bool {
		return r.Sender == earlier.Sender && r.Identifier == earlier.Identifier && !earlier.Sent.After(r.Sent)
	})
}

func (s sink) namesOurs(a *cap.Alert) bool {
	return s.Query.NamesOwn(append(incident.AllReferences(a), cap.Reference{Sender: s.office.settings().Sender, Identifier: a.Identifier}))
}
