package issuing

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/site"
	"alertnet/internal/source"

	"alertnet/internal/model"
)

// Admit refuses raw CAP that would go round an issuer, or round approval. One such alert refuses all that came with it.
func (o *Office) Admit(ctx context.Context, who Person, documents []cap.Document) error {
	settings := o.settings()
	for _, d := range documents {
		if !o.unvouched(ctx, settings, d) {
			continue
		}
		err := who.checkIssuer("send in the name of " + settings.Sender)
		if settings.Approval {
			err = refusal.New(refusal.ErrForbidden, "an alert in the name of %s needs a second issuer's approval: compose it, or post it to /v1/drafts/ID/send", settings.Sender)
		}
		if err != nil {
			// A program on the raw port may never read its answer.
			o.withhold(ctx, d, "as raw CAP")
			return fmt.Errorf("nothing was stored, because of alert %.80q: %w", d.Alert.Identifier, err)
		}
	}
	return nil
}

// unvouched reports whether an alert is in the authority's name, with nothing to show that the authority sent it.
func (o *Office) unvouched(ctx context.Context, settings Settings, d cap.Document) bool {
	if !Owns(settings.Authority, d.Alert.Sender) {
		return false
	}
	if o.site.Query.CatchUp(ctx) == nil && o.site.Query.Has(alert.Identify(d.Alert).String()) {
		return false
	}
	if !d.Alert.Signed || len(settings.Chain) == 0 {
		return true
	}
	// Only what has gone out is ever signed. The issuer of our certificate vouches for others too, so it is left out.
	verdict, _ := cap.Verify(d.Bytes, settings.Chain[:1])
	return verdict != cap.Verified
}

// Sink returns the site as feeds and streams see it. They cannot be answered, so what needs approval is left out and reported.
func (o *Office) Sink() source.Sink { return sink{o.site, o} }

// A sink embeds the whole site, since a source asks what else its sink can do.
type sink struct {
	*site.Site
	office *Office
}

func (s sink) Submit(ctx context.Context, entry source.Entry) error {
	o := s.office
	if settings := o.settings(); settings.Approval {
		entry.Documents = slices.DeleteFunc(slices.Clone(entry.Documents), func(d cap.Document) bool {
			if !o.unvouched(ctx, settings, d) {
				return false
			}
			// A feed may still list what the network has long since pruned.
			if now := o.site.Host.Now(); !expired(d.Alert, now) && (!alert.IsEnding(d.Alert) || now.Sub(d.Alert.Sent) < keptFor) {
				o.withhold(ctx, d, "from a feed or a stream")
			}
			return true
		})
	}
	return s.Site.Submit(ctx, entry)
}

// withhold tells people, once, of an alert that was not stored, since it may be a true warning.
func (o *Office) withhold(ctx context.Context, d cap.Document, how string) {
	id := alert.Identify(d.Alert).String()
	summary := fmt.Sprintf("%q came to site %s %s in the authority's name, and was not stored: if it is true, an issuer must send it", titleOf(d.Alert), o.site.Host.ID, how)
	if !o.withheld.add(id, summary, o.site.Host.Now()) {
		return
	}
	var words []string
	for _, in := range d.Alert.Info {
		for _, area := range in.Area {
			words = append(words, area.AreaDesc)
		}
		words = append(words, in.Description, in.Instruction)
	}
	o.announce(notify.Bulletin{Kind: notify.Withheld, Subject: id, Summary: summary, Details: strings.TrimSpace(strings.Join(words, "\n"))})
	o.site.Host.Log.WithField("identifier", d.Alert.Identifier).Warn(summary)
	_ = o.site.Register.Journal(ctx, register.Act{Kind: model.KindDraft, Result: string(notify.Withheld), Summary: summary}) // The status has it too.
}
